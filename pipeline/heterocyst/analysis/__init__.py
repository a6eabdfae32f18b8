"""This package computes statistics of simulated and observed patterns, and compares them.

It also judges claims, and analyses a model's sensitivity, linear stability and interactions. It simulates no filaments.
"""
