"""Sparse LU factorisation in a fixed order, without pivoting. A pivot that fails only makes the step shorter."""

from heterocyst.filament.kernel.rosenbrock.workspace import add, get, put, table
from heterocyst.filament.kernel.simd import Lanes, subroutine
from heterocyst.filament.memory.records import Solver


@subroutine
def factorise(solver: Solver, shift: Lanes) -> None:
    """LU of shift - J, in place of the -J in `matrix`. The diagonal holds each pivot's inverse."""
    order, starts, diagonals = (
        table(solver.sparsity.order),
        table(solver.sparsity.starts),
        table(solver.sparsity.diagonals),
    )
    columns, matrix, dense = table(solver.sparsity.columns), solver.matrix, solver.scratch
    for place in range(solver.size):
        row = order[place]
        for slot in range(starts[row], starts[row + 1]):
            put(dense, columns[slot], get(matrix, slot))
        for slot in range(starts[row], diagonals[row]):
            above = columns[slot]
            factor = get(dense, above) * get(matrix, diagonals[above])
            put(dense, above, factor)
            for other in range(diagonals[above] + 1, starts[above + 1]):
                add(dense, columns[other], factor * get(matrix, other) * -1.0)
        put(dense, row, 1.0 / (get(dense, row) + shift))
        for slot in range(starts[row], starts[row + 1]):
            put(matrix, slot, get(dense, columns[slot]))


@subroutine
def solve(solver: Solver, rows: int) -> None:
    """In place, for the right-hand side at the address `rows`."""
    order, starts, diagonals = (
        table(solver.sparsity.order),
        table(solver.sparsity.starts),
        table(solver.sparsity.diagonals),
    )
    columns, matrix = table(solver.sparsity.columns), solver.matrix
    for place in range(solver.size):
        row = order[place]
        total = get(rows, row)
        for slot in range(starts[row], diagonals[row]):
            total = total - get(matrix, slot) * get(rows, columns[slot])
        put(rows, row, total)
    for place in range(solver.size - 1, -1, -1):
        row = order[place]
        total = get(rows, row)
        for slot in range(diagonals[row] + 1, starts[row + 1]):
            total = total - get(matrix, slot) * get(rows, columns[slot])
        put(rows, row, total * get(matrix, diagonals[row]))
