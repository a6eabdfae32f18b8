"""This package holds what scans, fits and posteriors share: a parameter space, and a runner for many simulations."""
