"""Chooses the links that cover the cells with paths at the least cost of links, turns and ends.

The method is min-sum belief propagation, as for weighted b-matching (Huang and Jebara 2007), with a cost for each pair
of links that meet in a cell. Its time is proportional to the number of cells.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from heterocyst.tracing.paths import Paths, angle_between

# Costs are negative log-likelihoods. A link saves two ends, so alone it is chosen if it and its turns cost less.
END_COST = 9.5
# Turning angles are a mixture of the field's own gentle curves and of rare sharp bends.
BEND_SD = np.radians(26)
# A choice is clear if every other choice costs this much more for each link in which it differs.
MARGIN = 2.0
KEPT_FRACTION = 0.25
# A cover with closed rings is solved again at most this many times.
RING_ROUNDS = 5
RULED_OUT = 4 * END_COST

DAMPING = 0.3
ITERATIONS = 60
TOLERANCE = 0.01
# Where the messages do not converge, a link's state counts only if it held for this many iterations.
SETTLED = 10


@dataclass
class _Cells:
    """The cells that have the same number of candidate links. The last axis of each array runs over the cells."""

    ends: np.ndarray  # their ends of the links, as indices into pairs.ravel()
    angles: np.ndarray  # the turning angle for each two of those links


class PathCover:
    """The candidate links between cells, of which each cell can take at most two."""

    def __init__(self, points: np.ndarray, pairs: np.ndarray, bend_cost: float) -> None:
        self._points, self._pairs, self._bend_cost = points, pairs, bend_cost
        owner = pairs.ravel()
        outward = points[pairs[:, ::-1].ravel()] - points[owner]
        by_owner = np.argsort(owner, kind="stable")
        degrees = np.bincount(owner)[owner[by_owner]]
        self._groups = []
        for degree in np.unique(degrees):
            ends = by_owner[degrees == degree].reshape(-1, degree).T
            first, second = np.triu_indices(degree, 1)
            self._groups.append(_Cells(ends, angle_between(-outward[ends[first]], outward[ends[second]])))

    def solve(self, costs: np.ndarray, turn_sd: float) -> tuple[np.ndarray, np.ndarray]:
        """Returns which links the cheapest cover takes, and which it leaves. A tie is in neither.

        A ring has no ends to pay for, so a spiral would be cheaper as rings. The worst link of each ring is therefore
        ruled out, and the problem solved again.
        """
        costs = costs.copy()
        for _ in range(RING_ROUNDS):
            taken, left = self._propagate(costs, turn_sd)
            paths = Paths(self._points, self._pairs[taken])
            links = np.flatnonzero(taken)[paths.is_kept]
            turns = _turn_costs(paths.turns(), turn_sd, self._bend_cost)[paths.links].sum(axis=1)
            worst = links[paths.worst_of_rings(costs[links] + turns)]
            if not len(worst):
                break
            costs[worst] = RULED_OUT
        return taken, left

    def _propagate(self, costs: np.ndarray, turn_sd: float) -> tuple[np.ndarray, np.ndarray]:
        state_costs = [_state_costs(cells, turn_sd, self._bend_cost) for cells in self._groups]
        # The message of each end is what its cell pays for taking the link rather than leaving it.
        messages = np.zeros(2 * len(self._pairs))
        taken, left = np.ones((2, len(self._pairs)), bool)
        for iteration in range(ITERATIONS):
            offers = (costs[:, None] + messages.reshape(-1, 2)[:, ::-1]).ravel()
            change = -messages
            for cells, own_costs in zip(self._groups, state_costs, strict=True):
                uses, having, lacking = _states(len(cells.ends))
                totals = own_costs + uses @ offers[cells.ends]
                change[cells.ends] += totals[having].min(axis=1) - totals[lacking].min(axis=1) - offers[cells.ends]
            messages += (1 - DAMPING) * change
            beliefs = costs + messages[::2] + messages[1::2]
            converged = np.abs(change).max(initial=0) < TOLERANCE
            if converged or iteration >= ITERATIONS - SETTLED:
                taken &= beliefs < -TOLERANCE
                left &= beliefs > TOLERANCE
            if converged:
                break
        return taken, left

    def clear_links(self, costs: np.ndarray, turn_sd: float) -> tuple[np.ndarray, np.ndarray]:
        """Returns which links to keep, and which are unclear.

        The problem is solved again with each link's cost moved by the margin against its first result. A link that
        withstands only a fraction of the margin is kept if it has a rival, since the rival is then reported as unclear.
        """
        taken, left = self.solve(costs, turn_sd)
        against = np.where(taken, MARGIN, -MARGIN)
        still_taken, still_left = self.solve(costs + against, turn_sd)
        rivals = ~taken & ~(left & still_left)
        if rivals.any():
            contested = np.isin(self._pairs, self._pairs[rivals]).any(axis=1)
            still_taken |= contested & self.solve(costs + against * KEPT_FRACTION, turn_sd)[0]
        return taken & still_taken, rivals | (taken & ~still_taken)


@functools.cache
def _states(degree: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lists a cell's choices of zero, one or two links: the links of each, and for each link those with and without."""
    choices = [choice for size in range(3) for choice in itertools.combinations(range(degree), size)]
    uses = np.array([[link in choice for link in range(degree)] for choice in choices])
    having, lacking = (np.nonzero(table.T)[1].reshape(degree, -1) for table in (uses, ~uses))
    return uses.astype(float), having, lacking


def _turn_costs(angles: np.ndarray, turn_sd: float, bend_cost: float) -> np.ndarray:
    return np.minimum((angles / turn_sd) ** 2 / 2, bend_cost + (angles / BEND_SD) ** 2 / 2)


def _state_costs(cells: _Cells, turn_sd: float, bend_cost: float) -> np.ndarray:
    """Returns the cost of the ends or the turn in each choice of `_states`."""
    turns = _turn_costs(cells.angles, turn_sd, bend_cost)
    return np.vstack([np.full(cells.ends.shape[1], 2 * END_COST), np.full(cells.ends.shape, END_COST), turns])
