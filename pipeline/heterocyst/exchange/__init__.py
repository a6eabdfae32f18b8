"""Exports models for other tools: SBML of a cell and of a filament, SED-ML, and COMBINE archives."""
