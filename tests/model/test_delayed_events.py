"""Delayed events and equalities in triggers, on each engine, against what the definition says."""

import numpy as np
import pytest

import heterocyst as hc
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.model.fingerprint import plain
from heterocyst.model.sbml.translation import read_network
from support import make_model

DIVIDES_AT_1 = "growth: {rate: 0.5, initial_size: {mean: 1.5}, division_size: {mean: 2}}"
PULSES = "y = 0; n = 0; at {delay} after sin(2*pi*time) > 0.5, {options}: y = time, n = n + 1"
FIRST = 1 / 12  # the time at which the trigger of PULSES first turns true


@pytest.fixture(params=["reference", "vector"])
def run(request, tmp_path):
    def states(network, description="", protocol=None, **settings):
        settings = {"replicates": 1, "cells": 1, "hours": 4, "keep": 1, "keep_every": 1} | settings
        model = make_model(tmp_path, network, description)
        return hc.simulate(model, engine=request.param, protocol=protocol, **settings).states()

    return states


@pytest.mark.parametrize(
    ("delay", "options", "y", "n"),
    [
        (2.5, "fromTrigger = true", FIRST + 1, 1),
        (2.5, "fromTrigger = false", FIRST + 3.5, 2),
        (0.5, "persistent = false", 0, 0),
        (0.25, "persistent = false", FIRST + 3, 4),
        ("piecewise(3.8, time < 1, 0.1)", "fromTrigger = true", FIRST, 1),
    ],
)
def test_several_firings_can_be_pending(run, delay, options, y, n):
    last = run(PULSES.format(delay=delay, options=options)).iloc[-1]
    assert (last.y, last.n) == pytest.approx((y, n), abs=1e-6)


@pytest.mark.parametrize(("priority", "expected"), [(1, 3), (3, 4)])
def test_due_firings_take_their_turn_by_their_current_priority(run, priority, expected):
    network = f"""X = 1; p = 0; at time >= 0.5: p = {priority}
        at 1.7 after time >= 0.3, priority = p, fromTrigger = false: X = X + 1
        at time >= 2, priority = 2, fromTrigger = false: X = 2*X"""
    assert run(network).X.iloc[-1] == expected


@pytest.mark.parametrize("relation", [">", ">="])
def test_a_firing_comes_before_a_step_and_the_stored_state(run, relation):
    network = f"X = 1; at 1 after time {relation} 1, fromTrigger = false: X = X + 1"
    assert run(network, "", [{"at": 2, "set": {"X": "3 * X"}}]).X.tolist() == [1, 1, 6, 6, 6]


def test_a_delay_is_in_the_unit_of_the_network_and_may_start_before_0_h(run):
    network = "X = 0; go = 0; d = 30; at 5*d after go > 0: X = time"
    protocol = [{"at": -2, "set": {"go": 0}}, {"at": -1, "set": {"go": 1}}, {"at": 0, "set": {"d": 1}}]
    assert run(network, "time_unit: minute", protocol).X.tolist() == pytest.approx([0, 0, -60, -60, -60])


@pytest.mark.parametrize(("persistent", "expected"), [("true", 1), ("false", 0)])
def test_both_daughters_inherit_a_pending_firing(run, persistent, expected):
    network = f"n = 0; old = 0; at 1 after old > 0.5, persistent = {persistent}: n = n + 1"
    states = run(network, DIVIDES_AT_1 + "\nreadings: {old: age}", hours=2)
    assert states.query("time_h == 2").n.tolist() == [expected] * 2


def test_the_firings_of_a_dead_cell_go_to_no_other(run):
    network = "y = 0; X = 0; risk = 0; at 2 + X/4 after time > 0.5: y = X"
    protocol = [{"at": 0, "cells": [cell], "set": {"X": cell + 1}} for cell in range(3)]
    protocol += [{"at": 1, "cells": [1], "set": {"risk": 1000}}]
    states = run(network, "death: {chance: risk}", protocol, cells=3)
    assert [states.query(f"time_h == {hours}").y.tolist() for hours in (3, 4)] == [[1, 0], [1, 3]]


def test_each_counted_molecule_matures_after_the_delay(run):
    network = """species New = 0; => New; 3; made = 0; mature = 0
        at New > 0.5, priority = 1, fromTrigger = false: New = 0, made = made + 1
        at 1 after New > 0.5, fromTrigger = false: mature = mature + 1"""
    states = run(network, "noise: {method: ssa, strength: 1, species: [New]}", cells=5)
    made, mature = (states.pivot(index="time_h", columns="cell", values=name).to_numpy() for name in ("made", "mature"))
    assert made[-2].sum() > 20
    assert np.array_equal(mature[1:], made[:-1])


def test_a_delay_that_is_0_apart_from_rounding_is_no_error(run):
    assert run("when = 0; at 1.3 - time after time > 1.3: when = time").when.iloc[-1] == pytest.approx(1.3)


@pytest.mark.parametrize("delay", ["1 - 2*time", "1/n"])
def test_a_negative_or_infinite_delay_is_an_error(run, delay):
    with pytest.raises(hc.HeterocystError, match=r"delay of (the event )?ripen"):
        run(f"n = 0; ripen: at {delay} after time > 1: n = 1")


def test_a_kept_value_of_a_split_amount_gets_a_warning(tmp_path):
    network = "substanceOnly species G = 8; ripen: at 1 after time > 0.5{}: G = G + 1"
    with pytest.warns(HeterocystWarning, match="ripen keeps a value of G"):
        make_model(tmp_path, network.format(""), DIVIDES_AT_1)
    assert not make_model(tmp_path, network.format(", fromTrigger = false"), DIVIDES_AT_1).warnings


def test_a_delay_in_another_unit_than_the_time_is_refused(tmp_path):
    sbml = """<sbml xmlns="http://www.sbml.org/sbml/level2" level="2" version="1"><model id="m">
        <listOfUnitDefinitions><unitDefinition id="ms"><listOfUnits><unit kind="second" scale="-3"/></listOfUnits>
        </unitDefinition></listOfUnitDefinitions>
        <listOfParameters><parameter id="n" value="0" constant="false"/></listOfParameters>
        <listOfEvents><event id="ripen" timeUnits="{unit}">
        <trigger>{math}<apply><gt/><ci>n</ci><cn>1</cn></apply></math></trigger><delay>{math}<cn>2</cn></math></delay>
        <listOfEventAssignments><eventAssignment variable="n">{math}<cn>1</cn></math></eventAssignment>
        </listOfEventAssignments></event></listOfEvents></model></sbml>"""
    math = '<math xmlns="http://www.w3.org/1998/Math/MathML">'
    assert read_network(tmp_path / "m.xml", text=sbml.format(unit="second", math=math)).events[0].delay == 2
    with pytest.raises(hc.UnsupportedError, match=r"timeUnits of its own is not supported \(ripen\)"):
        read_network(tmp_path / "m.xml", text=sbml.format(unit="ms", math=math))


def test_only_a_real_delay_counts_in_a_fingerprint(tmp_path):
    none, zero, one = (
        plain(make_model(tmp_path, f"X = 0; at {delay} time > 1: X = 1").network.events[0])
        for delay in ("", "0 after", "1 after")
    )
    assert none == zero
    assert "delay" not in none
    assert one == none | {"delay": 1}


@pytest.mark.parametrize(
    ("trigger", "warning", "firings", "last"),
    [
        ("time - 2.3 == 0", "It fires", 1, 2.3),
        ("0 == 2.3 - time", "It fires", 1, 2.3),
        ("1e6 - k*time == 1e6 - 7", "It fires", 1, 7 / 3),
        ("time/k + 5 == 2*time", "It fires", 1, 3),
        ("k*(time - 2.31)/7 == 0", "It fires", 1, 2.31),
        ("time^2 == 5", "not linear", 1, 5**0.5),
        ("rem(time, 1.1) == 0", "not linear", 3, 3.3),
    ],
)
def test_an_equality_of_the_time_fires_where_it_holds(run, trigger, warning, firings, last):
    with pytest.warns(HeterocystWarning, match=warning):
        states = run(f"n = 0; when = 0; k = 3; at {trigger}: n = n + 1, when = time")
    assert (states.n.iloc[-1], states.when.iloc[-1]) == pytest.approx((firings, last), rel=1e-4)


def test_an_inequality_of_the_time_turns_true_after_its_moment(run):
    assert run("when = 0; at time != 2.3: when = time").when.iloc[-1] == pytest.approx(2.3)


def test_an_equality_of_a_continuous_variable_gets_a_warning(tmp_path):
    with pytest.warns(HeterocystWarning, match="waits for x to equal"):
        make_model(tmp_path, "x = 0; x' = 1; n = 0; at x == 2.3: n = 1")
    assert not make_model(tmp_path, "x = 0; x' = 1; n = 0; at floor(x) == 2 && n == 0: n = 1").warnings
