"""Reads Antimony and SBML files into a Network. translation.py is the entry point."""
