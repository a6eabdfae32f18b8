"""The channels of the reactions that fire, and what `method: ssa` refuses before it runs."""

import numpy as np
import pytest

import heterocyst as hc
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.model.conditions.application import under_condition
from heterocyst.model.network.turnover import turnover
from support import make_model

SSA = "noise: {method: ssa, strength: s, species: [A]}\n"
NAMES = "species A = 5, B = 7; s = 1; v = 2; share = 0.25; flag = 0; "


@pytest.mark.parametrize(
    ("law", "rates"),
    [
        ("2*A - 3*B", [10, 21]),
        ("v*A + -v*B", [10, 14]),
        ("v*(A - B/4)/(1 + A + B)", [10 / 13, 3.5 / 13]),
        ("A*(1 - B/(A*4))", [5, 7 / 4]),
        ("(1 - share)*(A - B)", [3.75, 5.25]),
        ("(1 - v)*(A - B)", [7, 5]),
        ("(A - B)/(share - v)", [4, 5 / 1.75]),
        ("piecewise(A - B, time < 1, 0)", [5, 7]),
        ("v*A", [10]),
        ("v*A*(1 - flag)", [10]),
        ("v", [2]),
    ],
)
def test_the_directions_of_a_law_give_its_rate_and_its_langevin_noise(tmp_path, law, rates):
    model = make_model(tmp_path, f"{NAMES} J: A -> B; {law}", SSA + "differentiation: {flag: flag, chance: 0}")
    channels, (reaction,) = model.jumps.channels, model.network.reactions
    found = [model.value(channel.rate) for channel in channels]
    assert found == pytest.approx(rates)
    assert np.dot(found, [channel.changes["B"] for channel in channels]) == pytest.approx(model.value(reaction.rate))
    assert sum(found) == pytest.approx(model.value(turnover(model.network, reaction, "flag")))


def test_only_reactions_that_change_a_counted_species_fire(tmp_path):
    network = "compartment V = 4; species A in V = 1, B in V = 0; s = 0.5; J: 2 A => B; A; K: A => A + B; 3*A"
    model = make_model(tmp_path, network, SSA + "time_unit: minute\ntransport: [{species: B, rate: 1, arrives_as: A}]")
    (channel,) = model.jumps.channels
    assert (channel.label, model.value(channel.rate), channel.changes) == ("J", 60, {"A": -2, "B": 1})
    assert (model.value(channel.effects["A"]), model.molecule("A")) == (-0.5, 0.125)
    assert [model.value(drift) for drift in model.jumps.continuous.drifts.values()] == [0, 45]
    assert model.is_hop(model.description.transport[0]) and not model.noisy
    assert not model.with_parameters(s=0).jumps.channels


@pytest.mark.parametrize(
    ("network", "more", "message"),
    [
        ("J: 2 A -> B; v*ln(A/B)", "", "`2 A => B; FORWARD_RATE` and `B => 2 A; BACKWARD_RATE`"),
        ("J: -> A; v - share", "", "`=> A; FORWARD_RATE` and `A => ; BACKWARD_RATE`"),
        ("J: => 1.5 A; v", "", "J changes A by 1.5 molecules"),
        ("J: => n A; v; n := B", "", "stoichiometry of A in J can change"),
        ("A' = 1", "", r"line 2 \(noise.species.0\): .* A has a rate rule"),
        ("J: => A; v", "signed: [A]", "cannot be `signed`"),
        ("J: => A; v; A = -1", "", "A is -1"),
    ],
)
def test_what_cannot_be_counted_is_refused(tmp_path, network, more, message):
    with pytest.raises(hc.HeterocystError, match=message):
        make_model(tmp_path, NAMES.replace("A = 5", "A" if "A = " in network else "A = 5") + network, SSA + more)


def test_changes_are_checked_too(tmp_path):
    model = make_model(tmp_path, NAMES + "J: => n A; v; n = 3", SSA)
    assert under_condition(model, [{"at": 1, "set": {"s": 2, "n": 4}}], "here").phases[0].molecule("A") == 2
    assert not under_condition(model, [{"at": 0, "set": {"s": 0}}], "here").counted
    for condition, message in [
        ({"n": 2.5}, "by 2.5 molecules"),
        ([{"at": 1, "set": {"n": 2.5}}], "by 2.5 molecules"),
        ([{"at": 1, "cells": [0], "set": {"n": 2}}], "stoichiometry of A in J"),
        ([{"at": 1, "set": {"s": 0}}], "on or off"),
        ([{"at": -1, "set": {"s": 0}}, {"at": 0, "set": {"s": 1}}], "on or off"),
    ]:
        with pytest.raises(hc.HeterocystError, match=message):
            under_condition(model, condition, "here")


def test_an_initial_value_far_below_one_molecule_gets_a_warning(tmp_path):
    with pytest.warns(HeterocystWarning, match="A starts at 5e-15 molecules"):
        make_model(tmp_path, "compartment V = 1e-15; species A in V = 5; s = 1; A => ; A*V", SSA)
