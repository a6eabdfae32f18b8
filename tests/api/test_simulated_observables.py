"""Observables from `simulate` to `statistics`: closed forms, storage and the command."""

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import heterocyst as hc
from heterocyst.analysis import summaries
from random_models.observables import correlation
from support import DATA, cli, make_model

SMALL = {"cells": 12, "hours": 2, "keep": 0}
SOME = {"HetR": "mean(HetR)", "high": "quantile(HetR, 0.9, size > 3)", "neighbours": "correlation(HetR, 1)"}


def by_time(ensemble, column="value"):
    return hc.statistics(ensemble).pivot(index="time_h", columns="quantity", values=column)


@pytest.mark.parametrize("engine", ["vector", "reference"])
def test_names_mean_what_they_do_in_the_network(tmp_path, engine):
    """Time is in minutes in the network. The protocol has a pre-culture, marks one cell and changes a parameter."""
    network = """
        compartment cell = 4; substanceOnly species N in cell = 8; species C in cell = 3
        C => ; cell * C / 60; k = 2; label = 0; twice = 2 * label; age = 0; minutes := time; glow := k * C
    """
    description = "time_unit: minute\nreadings: {age: age}\nobservables: {amount: sum(N), level: mean(C)}"
    protocol = [{"at": -1, "set": {"C": 3}}, {"at": 1, "set": {"k": 5}}, {"at": 1, "cells": [0], "set": {"label": 1}}]
    expected = {
        "median(glow) / level": [2, 5, 5],
        "k * time": [1, 5, 7.5],
        "mean(minutes)": [30, 60, 90],
        "mean(age)": [1.5, 2, 2.5],
        "sum(twice) / cells": [0, 0.5, 0.5],
        "mean(N, label)": [np.nan, 8, 8],
        "count(heterocyst) + 3": [3, 3, 3],
    }
    observables = {f"o{number}": text for number, text in enumerate(expected)}
    settings = {"replicates": 2, "cells": 4, "hours": 1.5, "every": 0.5, "keep": 0, "engine": engine}
    model = make_model(tmp_path, network, description)
    found = by_time(hc.simulate(model, protocol=protocol, observables=observables, **settings))
    np.testing.assert_allclose(found[[*observables]].T, [*expected.values()], rtol=1e-5)
    np.testing.assert_allclose(found["level"], 3 * np.exp(-1 - found.index), rtol=0.02)
    assert found["amount"].tolist() == [32] * 3


def test_counted_molecules_are_poisson_within_their_standard_errors(tmp_path):
    model = make_model(tmp_path, "species X = 0; => X; 4; X => ; X", "noise: {strength: 1, species: [X], method: ssa}")
    mean = 4 * (1 - np.exp(-1))
    expected = {"mean(X)": mean, "variance(X) / mean(X)": 1, "fraction(X == 0)": np.exp(-mean), "correlation(X, 1)": 0}
    observables = {f"o{number}": text for number, text in enumerate(expected)}
    ensemble = hc.simulate(model, observables=observables, replicates=50, cells=100, hours=1, keep=0)
    values, errors = (by_time(ensemble, column).loc[1, [*observables]] for column in ("value", "standard_error"))
    assert (abs(values - [*expected.values()]) < 4 * errors).all()
    assert errors["o0"] == pytest.approx(np.sqrt(mean / 5000), rel=0.3)


def test_a_filament_that_has_died_has_a_count_and_no_mean(tmp_path):
    model = make_model(tmp_path, "species X = 1; X => ; X", "death: {chance: 20}")
    observables = {"n": "count()", "m": "mean(X)", "q": "median(X)", "r": "correlation(X, 1)"}
    found = by_time(hc.simulate(model, observables=observables, replicates=2, **SMALL))
    np.testing.assert_array_equal(found[[*observables]], [[0, np.nan, np.nan, np.nan]] * 2)


def test_observables_change_no_other_result_and_no_other_file(wild_type):
    plain, observed = (hc.simulate(wild_type, observables=o, replicates=3, **SMALL | {"keep": 1}) for o in ({}, SOME))
    pd.testing.assert_frame_equal(plain.states(), observed.states())
    pd.testing.assert_frame_equal(by_time(plain), by_time(observed).drop(columns=[*SOME]))
    assert (plain.provenance["format"], observed.provenance["format"]) == (2, 3)
    assert "observables" not in plain.provenance["description"]


def test_batches_join_only_with_the_same_observables(wild_type, tmp_path, monkeypatch):
    def batch(name, first, count, observables=SOME):
        hc.simulate(
            wild_type, observables=observables, out=tmp_path / name, first_replicate=first, replicates=count, **SMALL
        )
        return tmp_path / name

    whole, first = hc.statistics(batch("whole", 0, 5)), batch("first", 0, 2)
    monkeypatch.setattr(summaries, "_BYTES_AT_ONCE", 1)  # one pass for each time
    pd.testing.assert_frame_equal(hc.statistics(hc.open_ensemble(batch("second", 2, 3), first)), whole)
    for other in {}, dict(reversed(SOME.items())):
        with pytest.raises(hc.HeterocystError, match="not a further batch"):
            hc.open_ensemble(first, batch("other", 2, 1, other))


def test_format_3_as_it_was_first_written():
    stored = hc.open_ensemble(DATA / "format_3")
    cells = stored.states().query("time_h == 1")
    level = cells["HetR"]
    expected = {
        "HetR": level.mean(),
        "noise": level.std(ddof=0) / level.mean(),
        "high": level.quantile(0.9),
        "neighbours": correlation(cells, level, 1),
        "scaled": level.sum() / 2 / 3000,
        "large": (cells["size_um"] > 3).sum() / 2,
    }
    assert by_time(stored).loc[1, [*stored.observables]].to_dict() == pytest.approx(expected)


@pytest.mark.long
def test_the_command_takes_observables(tmp_path):
    options = ["--replicates=1", "--cells=5", "--hours=1", "--observable", "n = count(heterocyst == 0) / cells"]
    cli("simulate", "--out", tmp_path, *options)
    assert pq.read_schema(tmp_path / "ensemble.parquet").names[-1] == "observed"
    assert hc.statistics(tmp_path).iloc[-1].tolist()[:3] == [1, "n", 1]


def test_a_cell_without_a_finite_value_is_reported_but_an_empty_subset_is_not(tmp_path):
    model = make_model(tmp_path, "species X = 1; X => ; X; place = 0", "readings: {place: position}")
    faulty = {"infinite": "mean(X / place)", "no_number": "median(ln(place - 1))"}
    sound = {"empty": "median(X, place > 99)", "subset": "mean(X / place, place > 0)", "ranked": "median(1 / place)"}
    size = {"observables": faulty | sound, "replicates": 2, "cells": 3, "hours": 1}
    with pytest.warns(UserWarning, match="not a finite number") as caught:
        assert by_time(hc.simulate(model, **size))["ranked"].tolist() == [1]
    assert [str(each.message).split()[2] for each in caught] == [*faulty]
    with pytest.warns(UserWarning, match="not a finite number"):
        hc.scan(model, {"X": [1]}, **size)


def test_an_observable_named_like_a_column_of_compare_overwrites_nothing(tmp_path):
    names = ["distance", "sample", "X_error", "X"]
    model = make_model(tmp_path, "species Y = 1; Y => ; Y", "").with_observables(dict.fromkeys(names, "mean(Y)"))
    measured = pd.DataFrame({"time": 1, "quantity": names, "value": [1, 2, 3, 4], "standard_error": 0.5})
    row = hc.compare(measured, hc.simulate(model, replicates=2, cells=1, hours=1)).iloc[0]
    assert row[["distance value", "sample value", "X_error value", "X", "X_error"]].tolist() == [1, 2, 3, 4, 0.5]
    assert np.isnan(row["distance"])
