"""Turns a label mask, or the positions of cells, into ordered filaments whose heterocysts are marked."""
