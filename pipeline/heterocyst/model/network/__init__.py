"""Represents the reaction network of one cell, and derives what follows from its equations alone."""
