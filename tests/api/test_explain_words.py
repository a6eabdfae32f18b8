"""The descriptions of changes, and the sentences on each strain."""

import math

import pytest

import heterocyst as hc
from heterocyst.api.explanation.descriptions import Descriptions
from heterocyst.api.explanation.sentences import verdict
from heterocyst.common.shipped import STUDY
from heterocyst.inference.explanation.results import Candidate, Fit, Measurement, Ranking, Skipped

NETWORK = """model m
  J0: -> X; make + leak*Y
  J1: X -> Y; turn*X/(half + X)
  J2: Y -> ; lose*Y
  Z' = -fade*Z
  X = 0; Y = 0; Z = start
  make = 1; leak = 1; turn = 1; half = 1; lose = 1; fade = 1; start = 1; hop = 1; grow = 1; spread = 0.1; unused = 1
  size = 2; speed := grow*X
"""
DESCRIPTION = """network: m.ant
transport: [{species: Y, rate: hop}]
growth: {rate: speed, initial_size: {mean: 1}, division_size: {mean: size, sd: spread}}
"""


@pytest.fixture(scope="module")
def words(wild_type):
    return Descriptions(wild_type)


def words_for(folder, names=""):
    (folder / "m.ant").write_text(f"{NETWORK}{names}\nend")
    (folder / "m.yaml").write_text(DESCRIPTION)
    return Descriptions(hc.load_model(folder / "m.yaml"))


@pytest.mark.parametrize(
    ("old", "new", "change"),
    [
        (100, 21, "falls to about a fifth"),
        (100, 52, "falls to about half"),
        (100, 3.2, "falls to about 3%"),
        (100, 0, "falls to zero"),
        (100, 91, "falls by about 9%"),
        (100, 142, "rises by about 40%"),
        (100, 210, "about doubles"),
        (100, 1345, "rises about 13-fold"),
        (0, 1234, "rises from 0 to about 1,200 nM/h"),
        (-2, 1, "rises from -2 to about 1 nM/h"),
    ],
)
def test_a_change_is_put_in_words(words, old, new, change):
    assert words.of("a_p", old, new) == f"PatS production {change}"


@pytest.mark.parametrize(
    ("old", "new", "interval", "change"),
    [
        (100, 42, (0, math.inf), "changes by an unknown amount"),
        (100, 214, (111, math.inf), "rises by at least 11%"),
        (100, 40, (0, 66), "falls to at most 66%"),
        (100, 0, (0, 15), "falls to zero"),
        (100, 21, (10, 30), "falls to about a fifth"),
        (0, 1e4, (80, math.inf), "rises from 0 to at least 80 nM/h"),
        (-1, -9, (-math.inf, -4), "falls from -1 to at most -4 nM/h"),
    ],
)
def test_an_open_interval_is_told_by_its_bound(words, old, new, interval, change):
    assert words.of("a_p", old, new, interval) == f"PatS production {change}"


@pytest.mark.parametrize("file", sorted((STUDY / "models").glob("*.ant")), ids=lambda file: file.stem)
def test_each_shipped_parameter_has_a_name_of_its_own(file):
    model = hc.load_model(file.stem)
    described = Descriptions(model)
    for name in model.parameters:
        text = described.of(name, 1, 0)
        assert text.startswith("the ") or text.split()[1] == "production"
        assert "parameter" not in text and "(" not in text


def test_a_parameter_without_a_name_is_described_by_its_role(tmp_path):
    described = words_for(tmp_path)
    expected = {
        "make": "the parameter make in the production of X",
        "turn": "the conversion of X to Y",
        "half": "the parameter half in the conversion of X to Y",
        "lose": "the removal of Y",
        "fade": "the parameter fade in the rate of change of Z",
        "start": "the level of Z at the start",
        "hop": "the transport of Y between cells",
        "grow": "the growth rate",
        "spread": "the spread of the size at which a cell divides",
        "unused": "the parameter unused",
    }
    assert {name: described.of(name, 1, 0).removesuffix(" falls to zero") for name in expected} == expected


def test_only_a_name_that_can_be_a_subject_is_used(tmp_path):
    names = 'make is "Rate of synthesis"; lose is "This is from Table 2. It was fitted."; hop is "k"; grow is "k"'
    described = words_for(tmp_path, names)
    assert described.of("make", 1, 0) == "the rate of synthesis falls to zero"
    assert described.of("lose", 1, 0) == "the removal of Y falls to zero"
    assert described.of("hop", 1, 0) == "k (hop) falls to zero"


def candidate(name, probability, fits=True, tied=False, values=(100, 20, 10, 30)):
    fit = Fit(0.5, fits, "the mean interval", 48, 4.0, 7.25)
    return Candidate(name, *([math.nan] * 4 if name == "none" else values), 10 * probability, probability, fit, tied)


def test_tied_candidates_come_with_the_measurement_that_separates_them(words):
    rival = candidate("alpha_p", 0.4, tied=True, values=(2, 8, 4, math.inf))
    measurement = Measurement("alpha_p", "the mean level of PatS", 24, "", 12, 40, 5, "nM")
    ranking = Ranking((candidate("a_p", 0.6, tied=True), rival, candidate("none", 0, False)), (measurement,))
    best, tie, advice = verdict("patS", ranking, words)
    assert "PatS production falls to about a fifth (a_p × 0.2, 95% interval 0.1 to 0.3, probability 0.60)" in best
    assert tie == "The counts cannot rule out that the decay of PatS rises at least 2-fold (alpha_p)."
    assert advice == (
        "To tell a change in PatS production (a_p) from a change in the decay of PatS (alpha_p), measure the mean "
        "level of PatS at 24 h: they predict 12 nM and 40 nM, which are 5 standard errors apart."
    )


def test_a_rival_that_no_measurement_separates_is_named(words):
    tied = tuple(candidate(name, 0.3, tied=True) for name in ("a_p", "a_n", "d_n"))
    sentences = verdict("m", Ranking(tied, (Measurement("a_n", "the mean interval", 24, "", 12, 40, 5),)), words)
    assert sentences[-1] == "No measurement that was tried would tell a_p from d_n."


def test_a_skipped_value_is_named_only_if_a_plausible_candidate_reaches_it(words):
    fast = candidate("rho", 0.9, tied=True, values=(0.05, 0.3, 0.2, math.inf))
    unlikely = candidate("d_p", 0, values=(10, 10, 0, math.inf))
    skipped = tuple(Skipped(*each, "too slow.") for each in (("rho", 0), ("rho", 0.8), ("d_p", 160)))
    gaps = [each for each in verdict("m", Ranking((fast, unlikely), (), skipped), words) if "not simulated" in each]
    assert gaps == ["The counts may also allow rho = 0.8, which was not simulated: too slow."]


def test_a_strain_like_the_control_needs_no_change(words):
    ranking = Ranking((candidate("none", 0.9, tied=True), candidate("a_p", 0.1)), ())
    assert verdict("same", ranking, words) == ["No change is needed to explain same (probability 0.90)."]


def test_a_strain_that_nothing_fits_is_told_what_the_closest_misses(words):
    switched_on = candidate("b_p", 1, False, True, (0, 50, 20, math.inf))
    text = " ".join(verdict("odd", Ranking((switched_on, candidate("none", 0, False)), ()), words))
    assert text.startswith("No single change fits odd.")
    assert "b_p = 50, 95% interval 20 or more" in text
    assert "7.25 cells for the mean interval at 48 h, against 4 cells measured" in text


def test_an_unlikely_candidate_is_not_offered_merely_because_it_fits(words):
    ranking = Ranking((candidate("a_p", 1, False, True), candidate("b_h", 0), candidate("none", 0, False)), ())
    sentences = verdict("odd", ranking, words)
    assert sentences[1].startswith("It does not fit") and sentences[2] == "No other likely candidate fits them either."
