"""Cells are put in filament order, and every unclear place is reported."""

import numpy as np
import pytest

from heterocyst.tracing.chains import link_centroids, link_mask
from tracing.fields import discs, generate, same_filaments


def line(count, start=(0, 0), step=(1, 0)):
    return np.array(start, float) + np.arange(count)[:, None] * np.array(step)


def assert_clear(chains, filaments):
    assert same_filaments(chains.filaments, filaments)
    assert len(chains.cuts) == 0


@pytest.mark.parametrize("count", range(5))
def test_a_few_cells_in_line(count):
    assert_clear(link_centroids(line(count)), [range(count)] if count else [])
    assert_clear(link_mask(np.kron(np.arange(count + 1)[None], np.ones((8, 8), int))), [range(count)] if count else [])


@pytest.mark.parametrize("seed", range(3))
def test_curved_filaments(seed):
    field = generate(seed, "curved")
    assert_clear(link_mask(field.consecutive_mask), field.filaments)
    assert_clear(link_centroids(field.centroids), field.filaments)


def test_the_order_of_rows_rotation_and_scale_do_not_matter():
    points = discs(0).centroids
    order = np.random.default_rng(0).permutation(len(points))
    moved = link_centroids(points[order] @ np.array([[0.6, 0.8], [-0.8, 0.6]]) * 1e-6 + 3)
    assert same_filaments([order[cells] for cells in moved.filaments], link_centroids(points).filaments)


def test_the_nearest_cell_may_be_in_the_other_filament():
    chains = link_centroids(np.vstack([line(20), line(12, (4.2, 0.7))]))
    assert same_filaments(chains.filaments, [range(20), range(20, 32)])


def test_a_helix():
    turn = np.arange(40) / 2
    assert_clear(link_centroids(np.column_stack([np.cos(turn), np.sin(turn), turn / 4])), [range(40)])


def test_a_missing_cell_is_a_cut_but_two_large_cells_are_not():
    chains = link_centroids(np.delete(line(21), 10, axis=0))
    assert same_filaments(chains.filaments, [range(10), range(10, 20)])
    assert chains.cuts.tolist() == [[9, 10]]
    lengths = np.array([1] * 20 + [1.6] * 2 + [1] * 20)
    assert_clear(link_centroids(np.column_stack([np.cumsum(lengths) - lengths / 2, 0 * lengths])), [range(42)])


@pytest.mark.parametrize("kind", ["crossing", "rings", "missing"])
def test_unclear_fields_are_reported(kind):
    field = generate(0, kind)
    for chains in link_mask(field.consecutive_mask), link_centroids(field.centroids):
        assert len(chains.cuts)
        assert sorted(np.concatenate(chains.filaments)) == list(range(len(field.labels)))


def test_a_repeated_point_is_reported():
    chains = link_centroids(line(10)[[*range(10), 4]])
    assert same_filaments(chains.filaments, [range(10), [10]])
    assert chains.cuts.tolist() == [[4, 10]]


def test_a_cloud_is_reported():
    assert len(link_centroids(np.random.default_rng(0).random((200, 2))).cuts) > 20


def test_a_hairpin_of_long_cells_is_never_split_silently():
    field = generate(7039, "u_turns")
    chains = link_mask(field.consecutive_mask)
    assert same_filaments(chains.filaments, field.filaments) or len(chains.cuts)


def test_long_heterocysts_are_no_gaps_and_do_not_hide_one():
    is_heterocyst = np.isin(np.arange(50), [5, 15, 16, 28, 40])
    lengths = 1.0 + is_heterocyst
    points = np.column_stack([np.cumsum(lengths) - lengths / 2, 0 * lengths])
    assert_clear(link_centroids(points, is_heterocyst), [range(50)])
    for missing in 22, 29:
        chains = link_centroids(np.delete(points, missing, axis=0), np.delete(is_heterocyst, missing))
        assert chains.cuts.tolist() == [[missing - 1, missing]]


def test_a_missing_cell_among_uneven_cells_is_reported():
    field = generate(1039, "missing")
    chains = link_centroids(field.centroids, field.is_heterocyst)
    assert same_filaments(chains.filaments, field.filaments)
    assert len(chains.cuts)


def test_a_tight_spiral_is_not_taken_for_rings():
    radii = np.sqrt(9 + np.arange(90) * 1.1 / np.pi)  # the turns are 1.1 cells apart
    angles = 2 * np.pi * radii / 1.1
    chains = link_centroids(radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
    assert same_filaments(chains.filaments, [range(90)])


def test_the_halves_of_an_x_are_cut():
    x = np.arange(-10, 11) * 0.9
    half = np.column_stack([x, 0.4 + np.abs(x) / 2])
    chains = link_centroids(np.vstack([half, -half]))
    assert max(map(len, chains.filaments)) <= 11
