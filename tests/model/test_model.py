"""Changing a model's values: what follows a change, and what is refused."""

import copy
import json
import pickle

import numpy as np
import pytest

import heterocyst as hc
from support import finish, make_model, start_filament


def test_initial_assignments_are_redone_after_an_override(tmp_path, engine):
    model = make_model(tmp_path, "rho = 6; alpha = 2; R = rho/alpha; Q = 2*R; species X = Q; => X; R; S := Q + 1")
    for changes, final in [({}, 9), ({"rho": 12}, 18), ({"rho": 12, "R": 1}, 3), ({"rho": 12, "X": "Q + 1"}, 19)]:
        changed = model.with_parameters(changes)
        assert finish(start_filament(changed, engine=engine, cells=1, hours=1)).item() == pytest.approx(final, rel=1e-5)


def test_a_change_sees_the_new_value_of_others_and_its_own_old_one(wild_type):
    changed = wild_type.with_parameters(b_h="a_h", a_h="2 * a_h").parameters
    assert (changed["b_h"], changed["a_h"]) == (3000, 3000)
    assert wild_type.parameters["a_h"] == 1500


@pytest.mark.parametrize(
    "changes", [{"rho": "0.05*FixedN/(20+FixedN)"}, {"a_p": "HetR"}, {"a_p": "3000*(1 - heterocyst)"}]
)
def test_a_change_never_freezes_a_species(wild_type, changes):
    with pytest.raises(hc.HeterocystError, match=r"changes over time.*Give a number"):
        wild_type.with_parameters(changes)


def test_a_starting_value_may_follow_another(wild_type):
    assert wild_type.with_parameters(PatS="2 * HetR").values["PatS"] == 18.8


def test_a_parameter_declared_signed_may_be_negative(tmp_path):
    model = make_model(tmp_path, "species X = 4; X => ; X^n; n = -1", "signed: [n]")
    assert finish(start_filament(model, cells=1, hours=1)).item() == pytest.approx(np.sqrt(14), rel=1e-3)


def test_parameters_refuse_a_change_in_place_and_are_a_dict_otherwise(wild_type):
    for change in ("p['a_p'] = 0", "p.update(a_p=0)", "del p['a_p']", "p |= {'a_p': 0}"):
        with pytest.raises(hc.HeterocystError, match="with_parameters"):
            exec(change, {"p": wild_type.parameters})
    given = wild_type.parameters
    for other in (given.copy(), copy.deepcopy(given), pickle.loads(pickle.dumps(given)), json.loads(json.dumps(given))):
        assert other == given
        other["a_p"] = 0
