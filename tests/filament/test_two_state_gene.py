"""The shipped example with few molecules does what its files say."""

import numpy as np
import pytest

import heterocyst as hc
from support import ROOT


@pytest.fixture(scope="module")
def model():
    return hc.load_model(ROOT / "models" / "two_state_gene.yaml")


def test_the_means_at_rest_are_those_of_the_rate_equations(model):
    cells, p = 4000, model.parameters
    ensemble = hc.simulate(model.with_parameters(rho=0, d_p=0), replicates=1, cells=cells, hours=20, keep_every=20)
    last = ensemble.states().query("time_h == 20")[["Active", "mRNA", "Protein"]]
    expected = np.cumprod([p["k_on"] / (p["k_on"] + p["k_off"]), p["k_m"] / p["alpha_m"], p["k_p"] / p["alpha_p"]])
    assert (abs(last.mean() - expected) < 4.5 * last.sem()).all()


def test_daughters_copy_the_gene_and_share_the_protein(model):
    stable = model.with_parameters(Protein=100, k_p=0, alpha_p=0)
    last = hc.simulate(stable, replicates=1, cells=10, hours=24).states().query("time_h == 24")
    assert len(last) >= 20
    assert (last["Active"] + last["Inactive"] == 1).all()
    assert last["Protein"].sum() == 1000
