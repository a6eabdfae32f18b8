"""Holds the code that several layouts use. No module in this folder is a layout itself."""
