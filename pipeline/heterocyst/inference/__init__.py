"""Parameter studies, which simulate a model at many sets of parameter values.

The subpackages `scans`, `fitting` and `posterior` do not import each other. What they share is in `runner`.
"""
