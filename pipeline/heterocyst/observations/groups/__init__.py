"""Holds the counts of each group as tidy records, arranges them by biological replicate, and makes samples of them."""
