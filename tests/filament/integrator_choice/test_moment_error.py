"""The estimate of the error of means and variances."""

import numpy as np
import pytest

import heterocyst as hc
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.filament.integrator_choice.moment_error import _sum_parts


@pytest.mark.parametrize("squared_parts", [1, 4])
def test_sums_over_the_parts_of_filaments_that_may_have_fewer_cells_than_parts(squared_parts):
    states = [np.random.default_rng(cells).normal(size=(2, cells)) for cells in (9, 0, 2, 4)]
    cells, sums, squares = np.zeros((4, 4, 1)), np.zeros((4, 4, 2)), np.zeros((4, squared_parts, 2))
    _sum_parts(states, cells, sums, squares)
    assert cells[..., 0].tolist() == [[2, 2, 2, 3], [0, 0, 0, 0], [0, 1, 0, 1], [1, 1, 1, 1]]
    for time, state in enumerate(states):
        parts = np.split(state, np.cumsum(cells[time, :-1, 0], dtype=int), axis=1)
        np.testing.assert_allclose(sums[time], [part.sum(axis=1) for part in parts])
        squared = parts if squared_parts > 1 else [state]
        np.testing.assert_allclose(squares[time], [np.square(part).sum(axis=1) for part in squared])


def test_a_species_of_less_than_a_molecule_gets_a_warning_and_no_shorter_step():
    """With so little HetR, PatS stays at a fraction of a molecule. The pilot run alone asks for 1/13 of the step."""
    model = hc.load_model().with_parameters(alpha_h=100)
    with pytest.warns(HeterocystWarning, match="the mean of PatS may be off"):
        ensemble = hc.simulate(model, replicates=1)
    assert ensemble.states()["PatS"].mean() < model.parameters["expression_noise"]
    assert ensemble.patterns()["step_h"].iloc[0] > 0.025 / 16
