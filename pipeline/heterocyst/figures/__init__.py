"""Draws figures and movies from tables and stored ensembles, and writes the report. Nothing here simulates."""
