"""Reads a lab's counts from the files that people keep, and pairs them with simulated conditions.

`reader.py` runs the stages in order. `files/` opens a file as sheets of text, `tables/` cuts each sheet into plain
tables, and `choice.py` picks one of the `layouts/` for each table, which converts it to tidy records. `groups/`
arranges those by biological replicate, and makes the samples of `samples.py`. `tidy.py` writes and reads the records
as they are. All stages use the parsers in `parsing/`. `matching.py` then assigns each sample to a condition.
"""
