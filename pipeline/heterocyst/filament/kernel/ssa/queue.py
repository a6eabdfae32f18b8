"""The cells in the order of their next firings, as a tournament tree (Knuth 1998, section 5.2.3).

Node 1 is the root, node n has the children 2n and 2n + 1, and the cells are the leaves. A node is a pair of integers:
the earliest time below it, and the cell that has it. The bits of times that are not negative sort as the times do.
"""

import math
from typing import NamedTuple

from heterocyst.filament.kernel.simd import Pointer, from_bits, inline, pick, to_bits


class Queue(NamedTuple):
    nodes: Pointer
    leaves: int  # a power of two, so that every path has the same length


@inline
def empty_queue(nodes: Pointer, cells: int) -> Queue:
    """`nodes` needs room for eight integers a cell. Every cell must be put in before the queue is built."""
    leaves = 1
    while leaves < cells:
        leaves *= 2
    queue = Queue(nodes, leaves)
    for cell in range(cells, leaves):
        put_time(queue, cell, math.inf)
    return queue


@inline
def put_time(queue: Queue, cell: int, time: float) -> None:
    place = 2 * (queue.leaves + cell)
    queue.nodes[place], queue.nodes[place + 1] = to_bits(time), cell


@inline
def build(queue: Queue) -> None:
    nodes = queue.nodes
    for node in range(queue.leaves - 1, 0, -1):
        winner = 4 * node + 2 * (nodes[4 * node + 2] < nodes[4 * node])
        nodes[2 * node], nodes[2 * node + 1] = nodes[winner], nodes[winner + 1]


@inline
def earliest(queue: Queue) -> tuple[float, int]:
    """The time and the cell."""
    return from_bits(queue.nodes[2]), queue.nodes[3]


@inline
def reschedule(queue: Queue, cell: int, time: float) -> None:
    nodes, place, best = queue.nodes, 2 * (queue.leaves + cell), to_bits(time)
    nodes[place] = best
    while place > 2:
        rival = place ^ 2
        loses = nodes[rival] < best
        best, cell = pick(loses, nodes[rival], best), pick(loses, nodes[rival + 1], cell)
        place = (place >> 1) & -2
        nodes[place], nodes[place + 1] = best, cell
