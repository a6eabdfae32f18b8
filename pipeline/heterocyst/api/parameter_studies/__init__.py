"""This package is the interface to parameter studies: scans, Sobol analyses, fits and posteriors.

The public functions are in `scans`, `fits` and `posteriors`. Each turns its `arguments` into a study, and hands that
to `execution`, which writes the `outputs`. The workflow runs the same functions of `execution`, in shards.
"""
