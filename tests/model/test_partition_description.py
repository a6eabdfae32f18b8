"""What the daughters get of each name, and which entries of `partition` are refused."""

import pytest

import heterocyst as hc
from heterocyst.model.conditions.application import under_condition
from heterocyst.model.fingerprint import fingerprint
from support import make_model

NETWORK = """
compartment V = 2, W = 1; V' = 0
species C in W = 3, D in V = 4; substanceOnly species A in W = 8, $Held in W = 1
=> C; k*twice; at time > 1: Held = 2
k = 5; twice = 2*k; total := A + C; flag = 0; L = 1; drawn = 1; kept = 1; s = 0; start = 6
"""
ROLES = """
readings: {L: size}
traits: {drawn: {mean: 1}, kept: {mean: 1, inherited: true}}
differentiation: {flag: flag, chance: 0}
noise: {strength: s, species: [C]}
"""


def dividing(folder, partition=""):
    sizes = "rate: 1, dilutes: true, initial_size: {mean: 1}, division_size: {mean: 2}"
    return make_model(folder, NETWORK, f"growth: {{{sizes}, partition: {{{partition}}}}}{ROLES}")


@pytest.mark.parametrize(
    ("entries", "split", "values", "diluted"),
    [
        ("", "A", {}, "CD"),
        ("A: copy", "", {}, "CDA"),
        ("A: 0, C: split", "C", {"A": 0}, "D"),
        ("V: split", "AV", {"D": 4}, "CD"),
        ("D: D / 2", "A", {"D": 2}, "CD"),
        ("C: A + total + L", "A", {"C": 20}, "CD"),
        ("k: k + 1, C: twice, kept: C", "A", {"k": 6, "C": 12, "kept": 12}, "CD"),
    ],
)
def test_the_partition_of_each_name(tmp_path, entries, split, values, diluted):
    model = dividing(tmp_path, entries)
    partition = model.coupling.partition
    assert ({*partition.split}, {*partition.diluted}) == ({*split}, {*diluted})
    assert {name: model.value(formula) for name, formula in partition.formulas.items()} == values
    assert partition.concentrations == (("D",) if "D" in values else ())
    assert {*split, *values} <= {*model.coupling.network.variables}


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ("twise: 0", "Did you mean 'twice'"),
        ("A: spilt", "Did you mean 'split'"),
        ("A: A / twise", "Did you mean 'twice'"),
        ("A: A ^ 2", "cannot read"),
        ("A: \"'x'\"", "quotes"),
        ("A: [1]", "should be copy, split, a number or a formula"),
        ("A: -1", "must not be negative"),
        ("A: 1 / 0", "finite"),
        ("A: C, C: A", "set from each other"),
        ("total: split", "computed by a rule"),
        ("flag: 0", "the filament sets flag"),
        ("L: copy", "the filament sets L"),
        ("drawn: split", "inherited: true"),
        ("W: split", "size of a compartment"),
        ("s: split", "noise.strength"),
        ("k: split, twice: split", "twice is worked out from k"),
    ],
)
def test_an_impossible_entry_is_refused_with_its_line(tmp_path, entries, message):
    with pytest.raises(hc.HeterocystError, match=rf"model.yaml, line 2 \(growth.partition.*{message}"):
        dividing(tmp_path, entries)


def test_a_step_may_change_what_a_formula_reads_but_not_what_a_split_constant_follows(tmp_path):
    assert under_condition(dividing(tmp_path, "C: start"), [{"at": 1, "set": {"start": 0}}], "here").protocol
    with pytest.raises(hc.HeterocystError, match="twice is worked out from k"):
        under_condition(dividing(tmp_path, "twice: split"), [{"at": 1, "set": {"k": 0}}], "here")


def test_the_fingerprint_follows_the_partition(tmp_path):
    default, split, copy = (fingerprint(dividing(tmp_path, entries)) for entries in ("", "A: split", "A: copy"))
    assert default == split != copy


def test_a_model_without_the_keys_keeps_the_fingerprint_that_stored_ensembles_have(tmp_path):
    description = (
        "noise: {strength: 1, species: [X]}\ngrowth: {rate: 1, initial_size: {mean: 1}, division_size: {mean: 2}}"
    )
    assert fingerprint(make_model(tmp_path, "species X = 1; X => ; X", description)) == "bdf96383409a65cf"
