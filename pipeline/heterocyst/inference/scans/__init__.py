"""Parameter scans, and local and global sensitivity analysis."""
