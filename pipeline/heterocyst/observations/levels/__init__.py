"""Reads measured levels, which only a model gives a meaning: time courses of its observables, and values of cells."""
