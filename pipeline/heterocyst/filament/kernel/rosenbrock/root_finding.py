"""Notices that a step has passed a switch in a formula, and estimates where."""

from heterocyst.filament.kernel.rosenbrock.workspace import get, put, table
from heterocyst.filament.kernel.simd import Lanes, at_least, at_most, count_true, floor, inline, subroutine, where
from heterocyst.filament.memory.records import Solver

# Rows of `sides` before the guards' own: the share of the step before the first crossing, and whether it jumps
REACH, JUMPED, FIRST_GUARD = range(3)
CLEAR = 2.0  # a reach past the step's end


@subroutine
def note_sides(solver: Solver, like: Lanes) -> None:
    put(solver.roots.rows, REACH, like * 0.0 + CLEAR)
    put(solver.roots.rows, JUMPED, like * 0.0)
    for guard in range(solver.roots.count):
        put(solver.roots.rows, FIRST_GUARD + guard, get(solver.switches.outputs, guard))


@inline
def _side(distance: Lanes, whole: bool) -> Lanes:
    return floor(distance) if whole else at_most(at_least(floor(distance), -1.0), 0.0)


@subroutine
def note_crossings(solver: Solver, share: float) -> None:
    """At a point that lies this share into the step."""
    for guard in range(solver.roots.count):
        start, now, whole = (
            get(solver.roots.rows, FIRST_GUARD + guard),
            get(solver.switches.outputs, guard),
            table(solver.roots.whole),
        )
        before, after = _side(start, whole[guard] != 0), _side(now, whole[guard] != 0)
        crossed = (after > before) | (after < before)
        if count_true(crossed):
            reach = (where(after > before, before + 1.0, before) - start) / (now - start)
            reach = where(reach <= 1.0, reach, 0.5) * share
            put(solver.roots.rows, REACH, at_most(get(solver.roots.rows, REACH), where(crossed, reach, CLEAR)))
            if guard < solver.roots.jumps:
                put(solver.roots.rows, JUMPED, where(crossed, 1.0, get(solver.roots.rows, JUMPED)))
