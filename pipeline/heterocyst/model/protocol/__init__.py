"""Reads protocols, which are timed changes to a model, and works out what they do to a network."""
