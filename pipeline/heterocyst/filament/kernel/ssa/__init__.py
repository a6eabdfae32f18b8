"""Exact stochastic simulation of counted species, where nothing continuous follows the counts. Start with step.py."""
