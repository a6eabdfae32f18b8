"""Comparing counts with a simulation."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import wasserstein_distance

import heterocyst as hc
from support import cli, refusal, table, write


def test_compare_gives_the_wasserstein_distance_and_what_chance_would(tmp_path):
    def intervals(ensemble):
        return [len(gap) for pattern in ensemble.patterns()["pattern"] for gap in pattern.split("H")[1:-1]]

    simulated = intervals(hc.simulate(replicates=100, hours=24, every=24, out=tmp_path / "wild_type"))
    same = intervals(hc.simulate(replicates=8, hours=24, every=24, seed=1))
    rows = [f"Wild type,{name},24 h,{n}" for name, each in (("same", same), ("longer", np.add(same, 2))) for n in each]
    path = write(tmp_path / "counts.csv", "\n".join(["strain,sample,time,interval", *rows]))
    alike, longer = table(cli("compare", path, tmp_path / "wild_type", "--out", tmp_path / "out")).itertuples()
    assert alike.distance == pytest.approx(wasserstein_distance(same, simulated))
    assert alike.distance < alike.sampling_distance_95 and longer.distance > 3 * longer.sampling_distance_95
    assert (tmp_path / "out" / "comparison.png").stat().st_size > 10_000

    window = table(cli("compare", path, tmp_path / "wild_type", "--shortest", 1, "--longest", 12))
    within = [[n for n in each if 1 <= n <= 12] for each in (same, simulated)]
    assert window["distance"][0] == pytest.approx(wasserstein_distance(*within))
    assert "not sampled at 30 h" in refusal("compare", write(path, "time,gap\n30,4"), tmp_path / "wild_type")
    assert "'patS'" in refusal("compare", write(path, "strain,time,gap\npatS,24,4"), tmp_path / "wild_type")


def test_several_sources_are_compared_and_drawn_row_by_row(tmp_path):
    ensemble = hc.simulate(replicates=4, hours=24, every=12)
    size = write(tmp_path / "size.csv", "strain,time,quantity,value\nother,24,interval_count,9")
    short, long = (pd.DataFrame({"interval": lengths}) for lengths in ([3, 3, 5], [20, 22]))
    found = hc.compare([{"file": short, "time_h": 12}, size, long], ensemble, time=24)
    alone = [hc.compare(each, ensemble, time=time)["distance"].item() for each, time in ((short, 12), (long, 24))]
    assert found["distance"].tolist() == alone and "left out 1 of its samples" in "".join(found.attrs["notes"])
    axes = Figure().subplots()
    hc.draw_comparison(found.query("time_h == 24"), ax=axes)
    assert {round(bar.get_center()[0]): bar.get_height() for bar in axes.patches if bar.get_height()} == {
        20: 50,
        22: 50,
    }
    found.to_parquet(tmp_path / "table.parquet")
    assert hc.draw_comparison(pd.read_parquet(tmp_path / "table.parquet")).axes
    with pytest.raises(hc.HeterocystError, match="without `reset_index`"):
        hc.draw_comparison(found[1:].reset_index(drop=True))


def test_compare_says_what_it_ignores_and_what_to_type(tmp_path):
    ensembles = {"wild_type": hc.simulate(replicates=2, cells=20, hours=24, every=24)}
    counts = pd.DataFrame({"strain": "WT", "time": 24, "interval": [9, 11, 8]})
    with pytest.raises(hc.HeterocystError, match=r'--match WT=wild_type .* match=\{"WT": "wild_type"\}'):
        hc.compare(counts, ensembles)
    found = hc.compare(counts, ensembles, match={"WT": "wild_type"}, time=12, out=tmp_path)
    assert "12 h, is ignored" in found.attrs["notes"][-1]
    assert "ignored" not in "".join(hc.compare(counts, ensembles["wild_type"], time=24).attrs["notes"])
    with pytest.raises(hc.HeterocystError, match="A CSV file does not store them"):
        hc.draw_comparison(pd.read_csv(tmp_path / "comparison.csv"))
