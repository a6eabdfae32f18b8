"""Compares a lab's strains with a control, with the biological replicate as the unit. Nothing here writes a file."""
