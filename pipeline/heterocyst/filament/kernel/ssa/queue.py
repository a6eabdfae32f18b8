"""The cells in the order of their next firings, as a tournament tree (Knuth 1998, section 5.4.1).

Node 1 is the root, node n has the children 2n and 2n + 1, and the cells are the leaves. A node holds the least key
below it. A key is the bits of a time, which sort as times do if they are not negative, with the cell's number in place
of the last few. That shortens a wait by a fraction of about 1e-16 times the firings in the step.
"""

import math
from typing import NamedTuple

from heterocyst.filament.kernel.simd import Pointer, from_bits, inline, pick, to_bits


class Queue(NamedTuple):
    nodes: Pointer
    leaves: int  # a power of two, so that every path has the same length


@inline
def empty_queue(nodes: Pointer, cells: int) -> Queue:
    """`nodes` needs room for four integers a cell. Every cell must be put in before the queue is built."""
    leaves = 1
    while leaves < cells:
        leaves *= 2
    queue = Queue(nodes, leaves)
    for cell in range(cells, leaves):
        nodes[leaves + cell] = to_bits(math.inf)
    return queue


@inline
def put_time(queue: Queue, cell: int, time: float) -> int:
    """Returns the key."""
    key = to_bits(time) & -queue.leaves | cell
    queue.nodes[queue.leaves + cell] = key
    return key


@inline
def build(queue: Queue) -> None:
    nodes = queue.nodes
    for node in range(queue.leaves - 1, 0, -1):
        nodes[node] = min(nodes[2 * node], nodes[2 * node + 1])


@inline
def earliest(queue: Queue) -> tuple[float, int]:
    """The time and the cell."""
    key = queue.nodes[1]
    return from_bits(key & -queue.leaves), key & (queue.leaves - 1)


@inline
def reschedule(queue: Queue, cell: int, time: float) -> None:
    nodes, node, key = queue.nodes, queue.leaves + cell, put_time(queue, cell, time)
    while node > 1:
        key = pick(nodes[node ^ 1] < key, nodes[node ^ 1], key)
        node >>= 1
        nodes[node] = key
