"""This package reads and checks the files of a study: its config, its figures and its claims.

It must stay quick to import, because the Snakefile reads the config in every job.
"""
