"""Formulas as expression trees: arithmetic on them, their derivatives, and MathML."""
