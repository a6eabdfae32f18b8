"""Draws strains against a control for a paper: histograms of the intervals, and SuperPlots of the replicates."""
