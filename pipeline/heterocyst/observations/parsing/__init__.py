"""Interprets the text of a single header, label or cell. Every stage of reading uses these parsers."""
