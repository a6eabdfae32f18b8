"""Choosing an integrator and a step, and estimating their error on the user's own filament."""
