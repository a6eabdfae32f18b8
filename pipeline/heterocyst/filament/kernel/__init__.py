"""The kernel, which steps a filament on either engine. Numba compiles it once for each integrator and precision.

Start with loop.py. The functions work on vectors of cells (simd.py) in memory that Python owns (state.py).
"""
