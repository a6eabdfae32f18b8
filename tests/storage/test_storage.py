"""A stored ensemble is read in full or refused, and every later release can read it."""

import json

import pandas as pd
import pyarrow.parquet as pq
import pytest

import heterocyst as hc
from support import DATA, cli, make_model, refusal, table, write

SMALL = {"replicates": 3, "cells": 30, "hours": 24, "every": 12}
OPTIONS = [f"--{key}={value}" for key, value in SMALL.items()]


def test_format_1_opens_whole():
    """The files in tests/data/format_1 were written by the first release, and must never be changed."""
    ensemble = hc.open_ensemble(DATA / "format_1")
    for name, found in (
        ("statistics", hc.statistics(ensemble)),
        ("patterns", ensemble.patterns()),
        ("states", ensemble.states()),
    ):
        pd.testing.assert_frame_equal(found, pd.read_csv(DATA / "format_1" / f"{name}.csv"), check_dtype=False)
    assert ensemble.provenance["changes"] == {"a_p": 0}
    assert "<sbml" in ensemble.provenance["sbml"] and "libroadrunner" in ensemble.provenance["versions"]


def test_states_and_patterns_agree(tmp_path):
    ensemble = hc.simulate(out=tmp_path, keep=2, **SMALL)
    letters = (
        ensemble.states()
        .groupby(["replicate", "time_h"])["is_heterocyst"]
        .agg(lambda x: "".join("VH"[flag] for flag in x))
    )
    patterns = ensemble.patterns().query("replicate < 2").set_index(["replicate", "time_h"])["pattern"]
    assert letters[patterns.index].tolist() == patterns.tolist()
    with pytest.raises(hc.HeterocystError, match="replicate 2 has not kept"):
        ensemble.states(2)


def test_a_newer_format_is_refused(tmp_path):
    stored = pq.read_table(DATA / "format_1" / "ensemble.parquet")
    pq.write_table(
        stored.replace_schema_metadata({"heterocyst": json.dumps({"format": 4})}), tmp_path / "ensemble.parquet"
    )
    assert "stored in format 4" in refusal("statistics", tmp_path)


@pytest.mark.parametrize("length", [0, 3, 1000, -1])
def test_a_truncated_ensemble_is_refused(tmp_path, length):
    (tmp_path / "ensemble.parquet").write_bytes((DATA / "format_1" / "ensemble.parquet").read_bytes()[:length])
    with pytest.raises(hc.HeterocystError, match="cut short"):
        hc.open_ensemble(tmp_path)


def test_a_flipped_bit_in_the_data_is_noticed(tmp_path):
    source = DATA / "format_1" / "ensemble.parquet"
    file = pq.ParquetFile(source)
    column = file.metadata.row_group(file.num_row_groups - 1).column(3)
    damaged = bytearray(source.read_bytes())
    damaged[column.data_page_offset + column.total_compressed_size - 5] ^= 1
    (tmp_path / "ensemble.parquet").write_bytes(damaged)
    with pytest.raises(hc.HeterocystError, match="damaged"):
        hc.statistics(hc.open_ensemble(tmp_path))


@pytest.mark.parametrize("second", [{}, {"first_replicate": 3, "seed": 1}])
def test_batches_that_overlap_or_differ_are_not_pooled(tmp_path, second):
    hc.simulate(out=tmp_path / "a", **SMALL)
    hc.simulate(out=tmp_path / "b", **SMALL | second)
    with pytest.raises(hc.HeterocystError, match="not a further batch"):
        hc.open_ensemble(tmp_path / "a", tmp_path / "b")


def test_out_replaces_only_our_own_ensemble(tmp_path):
    notes = write(tmp_path / "notes.txt", "mine")
    cli("simulate", "--out", tmp_path, *OPTIONS)
    cli("simulate", "--out", tmp_path, *OPTIONS, "--set", "a_h=0")
    result = table(cli("statistics", tmp_path))
    assert list(result) == ["time_h", "quantity", "value", "standard_error"]
    assert result.query("quantity == 'interval_mean'")["value"].isna().all()
    foreign = write(tmp_path / "ensemble.parquet", "also mine")
    assert "already there" in refusal("simulate", "--out", tmp_path, *OPTIONS)
    assert "cannot be written" in refusal("simulate", "--out", notes, *OPTIONS)
    assert (notes.read_text(), foreign.read_text()) == ("mine", "also mine")


def test_many_rows_of_short_patterns_are_written_in_several_groups(tmp_path):
    """Three cells that commit together give each filament two intervals of 0, from the same time on."""
    rule = "differentiation: {flag: het, signal: S, reset_level: {mean: 0.5}, unbroken_hours: 50}"
    model = make_model(tmp_path, "S = 1; S' = 0; het = 0", rule)
    ensemble = hc.simulate(model, out=tmp_path, replicates=15, cells=3, hours=187.5, every=0.025, keep=0)
    found = hc.histograms(ensemble)
    assert found["time_h"].min() == 50 and set(found["count"]) == {30}
    assert pq.ParquetFile(tmp_path / "ensemble.parquet").num_row_groups > 1


def test_a_stored_replicate_that_is_split_between_row_groups(tmp_path):
    whole = hc.simulate(out=tmp_path / "whole", keep=0, **SMALL | {"every": 2})
    (tmp_path / "split").mkdir()
    stored = pq.read_table(tmp_path / "whole" / "ensemble.parquet")
    pq.write_table(stored, tmp_path / "split" / "ensemble.parquet", row_group_size=7)
    for tabulate in (hc.histograms, hc.statistics):
        pd.testing.assert_frame_equal(tabulate(hc.open_ensemble(tmp_path / "split")), tabulate(whole))


def test_only_our_own_file_is_said_to_need_deleting(tmp_path):
    counts = write(tmp_path / "counts.csv", "time,interval\n24,3")
    pd.read_csv(counts).to_excel(tmp_path / "b.xlsx"), pd.read_csv(counts).to_parquet(tmp_path / "ensemble.parquet")
    for foreign in tmp_path / "b.xlsx", tmp_path:
        with pytest.raises(hc.HeterocystError, match="not an ensemble") as error:
            hc.compare(counts, foreign)
        assert "delete" not in str(error.value).lower()


@pytest.mark.parametrize("release", ["format_1", "format_2"])
def test_a_batch_from_before_a_setting_was_added_joins_just_those_with_its_default(tmp_path, release):
    stored = pq.read_table(DATA / release / "ensemble.parquet")
    provenance = json.loads(stored.schema.metadata[b"heterocyst"])

    def joined(**settings):
        later = provenance | {"settings": provenance["settings"] | {"first_replicate": 100} | settings}
        pq.write_table(stored.replace_schema_metadata({"heterocyst": json.dumps(later)}), tmp_path / "later")
        return hc.open_ensemble(DATA / release, tmp_path / "later").provenance["settings"]["replicates"]

    assert joined() == joined(integrator="auto") == 2 * provenance["settings"]["replicates"]
    with pytest.raises(hc.HeterocystError, match="not a further batch"):
        joined(integrator="euler")
