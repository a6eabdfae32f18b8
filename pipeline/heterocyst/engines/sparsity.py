"""An order of elimination that keeps a sparse matrix sparse, and the layout of its LU factors."""

import heapq
import itertools
from collections.abc import Sequence

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError


def factor_tables(size: int, entries: Sequence[tuple[int, int]], source: str) -> dict[str, list[int]]:
    """Row r has the slots from starts[r] to starts[r + 1], with their columns in the order of elimination."""
    order, filled = _eliminate(size, entries, source)
    rank = {row: place for place, row in enumerate(order)}
    places = [(row, column) for row in range(size) for column in sorted(filled[row], key=rank.__getitem__)]
    slots = {place: slot for slot, place in enumerate(places)}
    return {
        "order": order,
        "starts": [0, *itertools.accumulate(map(len, filled))],
        "diagonals": [slots[row, row] for row in range(size)],
        "columns": [column for _, column in places],
        "entry_rows": [row for row, _ in entries],
        "entry_columns": [column for _, column in entries],
        "entry_slots": [slots[entry] for entry in entries],
    }


def _eliminate(size: int, entries: Sequence[tuple[int, int]], source: str) -> tuple[list[int], list[set[int]]]:
    """The ordering of Markowitz (1957): the next pivot is the diagonal entry that can cause the least fill-in."""
    filled = [{row} for row in range(size)]
    rights: list[set[int]] = [set() for _ in range(size)]
    belows: list[set[int]] = [set() for _ in range(size)]

    def fill(row: int, column: int) -> None:
        if row != column:
            filled[row].add(column)
            rights[row].add(column)
            belows[column].add(row)

    def cost(pivot: int) -> int:
        return len(rights[pivot]) * len(belows[pivot])

    for entry in entries:
        fill(*entry)
    waiting = sorted((cost(pivot), pivot) for pivot in range(size))
    order: dict[int, None] = {}
    work = 0
    while waiting:
        queued_at, pivot = heapq.heappop(waiting)
        if pivot in order or queued_at != cost(pivot):
            continue
        order[pivot], work = None, work + queued_at
        if work > limits.ELIMINATIONS:
            raise HeterocystError(
                f"{source}: its variables are so densely coupled that an implicit step is past the limit of "
                f"{limits.ELIMINATIONS:,} operations. Simplify it."
            )
        for row, column in itertools.product(belows[pivot], rights[pivot]):
            fill(row, column)
        for other in belows[pivot] | rights[pivot]:
            rights[other].discard(pivot)
            belows[other].discard(pivot)
            heapq.heappush(waiting, (cost(other), other))
    return list(order), filled
