"""Locates the discontinuities of a network as the roots of root functions (see Shampine and Thompson 2000).

A step in which a root function changes sign is rejected. The next one ends just short of the secant estimate of the
root, with bisection as a safeguard. Once a step is within the tolerance, it may cross the root.
"""

from heterocyst.filament.kernel.rosenbrock.workspace import get, put, table
from heterocyst.filament.kernel.simd import Lanes, at_least, at_most, count_true, floor, inline, subroutine, where
from heterocyst.filament.memory.records import Solver

# The rows of `solver.roots.rows`: the fraction of the step that lies before the first root, whether a rate or a trigger
# jumps at any root, and then each root function at the start of the step
_FRACTION, _JUMPS, _FIRST_FUNCTION = range(3)
_NO_ROOT = 2.0  # a fraction past the end of the step

# Fractions of the estimated distance to a root. It is safe to come close to a jump at once, but not to a pole.
_APPROACH_JUMP, _APPROACH_POLE = 0.999, 0.8
_BISECTION = 0.5
_MIN_FACTOR, _MAX_FACTOR = 1e-4, 0.999  # of the rejected step
STEP_AFTER_ROOT = 4.0  # times the tolerance

_RESOLUTION = 1e-12  # the tolerance of an isolated root, as a fraction of the time
# Where roots keep coming, as on a sliding surface, the tolerance grows with each rejected step.
_CHATTER_GROWTH = 1.25
_CHATTER_HEADROOM = 1000  # it starts this many times below the resolution, so that an isolated root is not affected
_CHATTER_RESET = 100  # it starts again after a quiet time, unless it is within this factor of its limit


@subroutine
def begin_root_search(solver: Solver, like: Lanes) -> None:
    """Stores the root functions at the start of a step."""
    rows = solver.roots.rows
    put(rows, _FRACTION, like * 0.0 + _NO_ROOT)
    put(rows, _JUMPS, like * 0.0)
    for number in range(solver.roots.count):
        put(rows, _FIRST_FUNCTION + number, get(solver.switches.outputs, number))


@inline
def _interval(value: Lanes, whole: bool) -> Lanes:
    """Which interval between roots a value lies in: its floor if each whole number is a root, or else -1 or 0."""
    return floor(value) if whole else at_most(at_least(floor(value), -1.0), 0.0)


@subroutine
def detect_roots(solver: Solver, step_fraction: float) -> None:
    """Looks for changes of sign between the start of the step and this fraction of it, and interpolates linearly."""
    rows = solver.roots.rows
    for number in range(solver.roots.count):
        start, now = get(rows, _FIRST_FUNCTION + number), get(solver.switches.outputs, number)
        whole = table(solver.roots.whole)[number] != 0
        before, after = _interval(start, whole), _interval(now, whole)
        crossed = (after > before) | (after < before)
        if count_true(crossed):
            secant = (where(after > before, before + 1.0, before) - start) / (now - start)
            fraction = where(secant <= 1.0, secant, _BISECTION) * step_fraction
            put(rows, _FRACTION, at_most(get(rows, _FRACTION), where(crossed, fraction, _NO_ROOT)))
            if number < solver.roots.jumps:
                put(rows, _JUMPS, where(crossed, 1.0, get(rows, _JUMPS)))


@inline
def has_root(solver: Solver) -> Lanes:
    """Whether the last attempt at a step crossed a root."""
    return get(solver.roots.rows, _FRACTION) < _NO_ROOT


@inline
def has_jump(solver: Solver) -> Lanes:
    return get(solver.roots.rows, _JUMPS) > 0.0


@inline
def step_towards_root(solver: Solver, hours: Lanes, overshot_before: Lanes, tolerance: Lanes) -> Lanes:
    """The step to try after one of `hours` crossed a root. If the one before did too, it is at least halved."""
    zero = hours * 0.0
    fraction = get(solver.roots.rows, _FRACTION) * where(has_jump(solver), _APPROACH_JUMP, zero + _APPROACH_POLE)
    fraction = at_least(at_most(fraction, where(overshot_before, _BISECTION, zero + 1.0)), _MIN_FACTOR)
    return at_least(at_most(hours * fraction, hours * _MAX_FACTOR), tolerance)


@inline
def tolerance_limits(solver: Solver, start: float, end: float, dt: float) -> tuple[float, float, float]:
    """In hours: the tolerance of an isolated root, and the least and the most that chattering makes of it."""
    resolution = _RESOLUTION * max(end, -start)
    return resolution, resolution / _CHATTER_HEADROOM, dt * solver.tolerance**0.25 / 2


@inline
def adapt_to_chattering(
    tolerance: Lanes, reset_at: Lanes, elapsed: Lanes, overshot: Lanes, least: float, most: float
) -> tuple[Lanes, Lanes]:
    """The next tolerance, and the time at which it was last reset. At its limit, fixed steps follow the average."""
    resets = (elapsed > reset_at + most) & (tolerance < most / _CHATTER_RESET)
    grown = where(overshot, at_most(tolerance * _CHATTER_GROWTH, most), tolerance)
    return where(resets, least, grown), where(resets, elapsed, reset_at)
