"""This package holds parameter scans, and local and global sensitivity analysis."""
