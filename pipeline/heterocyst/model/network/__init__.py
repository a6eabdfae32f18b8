"""The reaction network of one cell, and what follows from its equations alone."""
