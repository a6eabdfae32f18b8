"""Reads a lab's counts from the files that people keep, and pairs them with simulated conditions.

`reader.py` runs the stages in order. `files/` opens a file as sheets of text, `tables/` cuts each sheet into plain
tables, `choice.py` picks one of the `layouts/` for each table, and `groups/` collects the counts into the samples of
`samples.py`. All stages use the parsers in `parsing/`. `matching.py` then assigns each sample to a condition.
"""
