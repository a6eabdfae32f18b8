"""The page of `heterocyst explore`: a server on this machine alone, and what it serves."""
