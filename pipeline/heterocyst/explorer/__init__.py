"""The page of `heterocyst explore`: a local web server, the answers that it gives, and the files in `page`."""
