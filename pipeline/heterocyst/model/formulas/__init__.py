"""Represents formulas as expression trees, differentiates them, and converts them to and from MathML."""
