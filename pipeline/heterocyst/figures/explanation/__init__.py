"""Draws the candidates that could explain a strain: their ranking, and their predictions over the data."""
