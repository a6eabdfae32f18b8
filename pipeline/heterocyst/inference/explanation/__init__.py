"""Ranks changes in single parameters by how well they explain the difference of a strain from its control."""
