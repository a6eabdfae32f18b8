"""Choosing an integrator and a step, and estimating their error on the user's own filament.

first_choice.py proposes a method, refinement.py refines it until its estimated error is small, and restarts.py changes
it for a replicate that stops.
"""
