"""Protocols: timed changes to a model, in all cells or in some."""
