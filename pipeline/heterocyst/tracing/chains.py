"""Orders cells into filaments, from their centroids or from a label mask, and cuts where the order is unclear."""

from dataclasses import dataclass

import numpy as np

from heterocyst.tracing.contacts import measure_shapes
from heterocyst.tracing.cuts import crossing_links, facing_ends, near_pairs, rebounding_links
from heterocyst.tracing.link_costs import CentroidCosts, MaskCosts
from heterocyst.tracing.path_cover import BEND_SD, END_COST, MARGIN, PathCover
from heterocyst.tracing.paths import Paths

FITTING_ROUNDS = 2
LEAST_TURN_SD = np.radians(10)
# The SD of a normal distribution is this multiple of its median absolute value.
SD_PER_MEDIAN = 1.48
# A field in which more than this fraction of the cells stay alone does not show filaments.
MOST_LONE_CELLS = 0.75


@dataclass(frozen=True)
class Chains:
    """Cells in filament order."""

    filaments: list[np.ndarray]
    """The indices of each filament's cells, in order. Every cell occurs once."""
    cuts: np.ndarray
    """The pairs of cells that may be neighbours, but were left unlinked because the order is unclear."""


def link_centroids(points: np.ndarray, is_heterocyst: np.ndarray | None = None) -> Chains:
    """Orders the rows of finite coordinates, in two or three dimensions. Heterocysts may be longer than other cells."""
    points = np.asarray(points, float)
    is_heterocyst = np.zeros(len(points), bool) if is_heterocyst is None else is_heterocyst
    # Sorting makes the result independent of the order of the rows.
    distinct, rows, place = np.unique(points, axis=0, return_index=True, return_inverse=True)
    chains = _unlinked(len(distinct))
    if len(distinct) > 1:
        centred = distinct - distinct[0]
        chains = _link(CentroidCosts(centred / np.abs(centred).max(), is_heterocyst[rows]))
    repeated = np.setdiff1d(np.arange(len(points)), rows)
    return Chains(
        [rows[filament] for filament in chains.filaments] + list(repeated[:, None]),
        np.vstack([rows[chains.cuts], np.column_stack([rows[place[repeated]], repeated])]),
    )


def link_mask(labels: np.ndarray) -> Chains:
    """Orders the cells of a mask whose labels run from 1, on a background of 0. A cell's index is its label less 1."""
    shapes = measure_shapes(labels)
    chains = _link(MaskCosts(labels, shapes)) if len(shapes.labels) > 1 else _unlinked(len(shapes.labels))
    indices = shapes.labels - 1
    return Chains([indices[filament] for filament in chains.filaments], indices[chains.cuts])


def _link(field: CentroidCosts | MaskCosts) -> Chains:
    """Fits the costs to the field, takes the links that are clear, and cuts at crossings, gaps and rings."""
    turn_sd = BEND_SD
    for _ in range(FITTING_ROUNDS):
        candidates, costs = _candidates(field)
        cover = PathCover(field.points, field.pairs[candidates], field.bend_cost)
        taken = candidates[cover.solve(costs, turn_sd)[0]]
        paths = Paths(field.points, field.pairs[taken])
        if len(paths.links):
            field.fit(paths, taken)
        if len(turns := paths.turns()[paths.degrees == 2]):
            turn_sd = np.clip(SD_PER_MEDIAN * np.median(turns), LEAST_TURN_SD, BEND_SD)

    candidates, costs = _candidates(field)
    pairs = field.pairs[candidates]
    clear, unclear = PathCover(field.points, pairs, field.bend_cost).clear_links(costs, turn_sd)
    paths = Paths(field.points, pairs[clear])
    if len(paths.links):
        crossing = crossing_links(paths, field.clearance()) | rebounding_links(paths, field.spacing)
        paths = Paths(field.points, paths.links[~crossing & ~field.skips(paths)])
    paths = Paths(field.points, paths.links[~paths.worst_of_rings(paths.lengths)])

    # Two ends that only a sharp turn keeps apart may still be one filament.
    adjacent_ends = (costs < field.adjacent_cost) & (paths.degrees[pairs] < 2).all(axis=1)
    suspected = [pairs[clear | unclear | adjacent_ends], facing_ends(paths, field.spacing, field.is_speck)]
    if np.mean(paths.degrees == 0) > MOST_LONE_CELLS:
        suspected.append(near_pairs(field.points, 2))
    cuts = np.unique(np.vstack(suspected), axis=0)
    return Chains(paths.ordered(), cuts[(paths.neighbours[cuts[:, 0]] != cuts[:, 1:]).all(axis=1)])


def _candidates(field: CentroidCosts | MaskCosts) -> tuple[np.ndarray, np.ndarray]:
    """Returns the indices and costs of the pairs that are cheap enough to matter."""
    costs = field.costs()
    candidates = np.flatnonzero(costs < 2 * END_COST + MARGIN)
    return candidates, costs[candidates]


def _unlinked(count: int) -> Chains:
    return Chains(list(np.arange(count)[:, None]), np.empty((0, 2), int))
