"""The memory that Python shares with the kernel: its layout, and the values that a model puts in it."""
