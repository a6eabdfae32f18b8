"""Posteriors by approximate Bayesian computation, with model choice and experimental design."""
