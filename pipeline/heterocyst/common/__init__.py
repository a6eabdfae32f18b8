"""Holds what every layer shares: errors, warnings, limits, file handling and the cache."""
