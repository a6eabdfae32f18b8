"""Engines compile a network's formulas, and give the drift and the noise of each variable in a block of cells."""
