"""Reads and checks the description file, which gives names of the network their roles in a filament."""
