"""Assigns the rows of tables to groups, collects the counts of each group, and converts them to samples."""
