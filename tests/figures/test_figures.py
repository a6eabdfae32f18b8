"""Pictures hold the data, and cope with filaments that have no pattern."""

import imageio_ffmpeg
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import heterocyst as hc
from heterocyst.analysis.statistics import profiles
from heterocyst.figures.history import History
from heterocyst.figures.lineages import draw_kymograph
from heterocyst.figures.movie import write_movie
from heterocyst.figures.posteriors import draw_predictive
from heterocyst.figures.report import recording
from heterocyst.figures.responses import draw_profiles
from heterocyst.figures.style import rendered, styled
from support import make_model


@pytest.fixture(scope="module")
def ensemble():
    return hc.simulate(replicates=6, cells=20, hours=24)


def test_cells_are_drawn_at_their_lengths_with_heterocysts_outlined(ensemble):
    cells = ensemble.states(0).query("time_h == 24")
    vegetative, heterocysts = hc.draw_filament(ensemble, [24]).axes[0].collections
    for drawn, chosen in ((vegetative, ~cells["is_heterocyst"]), (heterocysts, cells["is_heterocyst"])):
        assert [np.ptp(path.vertices[:, 0]) for path in drawn.get_paths()] == pytest.approx(
            cells["size_um"][chosen].tolist()
        )
    assert heterocysts.get_edgecolor()[0, :3] == pytest.approx([1, 0.82, 0.12], abs=0.01)
    assert np.corrcoef(vegetative.get_facecolor()[:, 1], cells["HetR"][~cells["is_heterocyst"]])[0, 1] > 0.95


def test_lines_and_bars_are_the_tables(ensemble):
    line = hc.draw_statistics(ensemble, ["cells"]).axes[0].lines[0]
    np.testing.assert_array_equal(line.get_ydata(), hc.statistics(ensemble).query("quantity == 'cells'")["value"])
    bars = hc.draw_histograms(ensemble, [24]).axes[0].patches
    expected = 100 * hc.histograms(ensemble).query("time_h == 24")["fraction"]
    assert [bar.get_height() for bar in bars] == pytest.approx(expected.tolist())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", ["no heterocysts", "only heterocysts", "one cell without fate or growth"])
def test_filaments_without_a_pattern_draw_cleanly(wild_type, tmp_path, case):
    model = {
        "no heterocysts": wild_type.with_parameters(a_h=0),
        "only heterocysts": wild_type.with_parameters(heterocyst=1),
    }.get(case) or make_model(tmp_path, "species X = 0; X => ; X")
    ensemble = hc.simulate(model, replicates=2, cells=1 if "one" in case else 10, hours=3)
    history, named = History.of(ensemble), {r"$\frac$": ensemble}
    with styled():
        around = draw_profiles({"a": profiles(ensemble.cell_states(), list(history.units))}, history.units)
        pictures = [hc.draw_filament(ensemble), hc.draw_histograms(named), hc.draw_statistics(named), around]
        assert all(rendered(picture, "png", 30) for picture in [*pictures, draw_kymograph(history)])
    assert any("no intervals" in text.get_text() for text in pictures[2].axes[0].texts)
    write_movie(history, "a", tmp_path / "a.mp4")
    assert b"ftyp" in (tmp_path / "a.mp4").read_bytes()[:12]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("poisoned", "empty_rows"), [(-2, 2), (1, 1)])
def test_a_filament_that_has_died_is_shown_as_empty(tmp_path, poisoned, empty_rows):
    model = make_model(tmp_path, "species X = 1; X => ; X; k = 0", "death: {chance: k}")
    ensemble = hc.simulate(model, protocol=[{"at": poisoned, "set": {"k": 100}}], replicates=1, cells=10, hours=2)
    axes, history = hc.draw_filament(ensemble, [0, 2]).axes[0], History.of(ensemble)
    assert [label.get_text() for label in axes.get_yticklabels()] == ["0 h", "2 h"]
    assert [text.get_text() for text in axes.texts] == ["all cells have died"] * empty_rows
    assert [draw(ensemble).axes[0].get_ylim() for draw in (hc.draw_kymograph, hc.draw_tree)] == [(2, 0)] * 2
    assert recording("a", history, 10**6)["counts"] == [10 * (poisoned > 0)] * 3 + [0, 0]
    write_movie(history, "a", tmp_path / "a.mp4")
    assert b"ftyp" in (tmp_path / "a.mp4").read_bytes()[:12]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "draw", [hc.draw_filament, hc.draw_histograms, hc.draw_statistics, hc.draw_kymograph, hc.draw_tree]
)
def test_a_drawing_uses_the_given_axes_title_and_limits(ensemble, draw):
    look = {"title": "A title", "xlabel": "across", "ylim": (1, 17)}
    whole = Figure()
    left, right = whole.subplots(1, 2)
    for target in ({"ax": right}, {"figure": Figure()}, {}):
        found = draw(ensemble, **target, **look)
        assert found is target.get("figure", whole if target else found)
        assert {"A title", "across"} <= {text.get_text() for text in found.findobj(Text)}
        assert any(axes.get_ylim() == (1, 17) for axes in found.axes) and rendered(found, "png", 30)
    assert not left.has_data() and left.get_ylim() == (0, 1)


def test_labels_read_as_a_biologist_writes_them(ensemble):
    named = {"wild_type": ensemble, "patS": ensemble, 0.5: ensemble, "a*b*c": ensemble}
    axes = Figure().add_subplot()
    hc.draw_statistics(named, "cells", ax=axes, labels={"patS": "Δ*patS*, $5"}, colours={0.5: (0, 0, 1)})
    assert [text.get_text() for text in axes.get_legend().texts] == [
        "wild type",
        r"Δ$\mathit{patS}$, \$5",
        "0.5",
        "a*b*c",
    ]
    assert axes.lines[2].get_color() == "#0000ff" and rendered(axes.figure, "png", 30)
    with pytest.raises(hc.HeterocystError, match="should be a colour"):
        hc.draw_statistics(ensemble, colours=["sunset"])


def test_a_break_is_a_gap_in_the_movie(tmp_path):
    model = make_model(tmp_path, "species X = 1; X' = 0")
    lengths = []
    for cuts in ([], [{"at": 0, "cut": [2, 4]}]):
        ensemble = hc.simulate(model, protocol=cuts, replicates=1, cells=6, hours=1)
        write_movie(History.of(ensemble), "", tmp_path / "movie.mp4")
        about, *_, last = imageio_ffmpeg.read_frames(str(tmp_path / "movie.mp4"))
        row = np.frombuffer(last, np.uint8).reshape(-1, about["size"][0], 3)[70].max(axis=1) > 60
        lengths.append((row.sum(), np.ptp(np.flatnonzero(row))))
    assert lengths[1][0] == pytest.approx(lengths[0][0], abs=4)
    assert lengths[1][1] - lengths[0][1] == pytest.approx(2 * 3 * 4.5, abs=2)  # two gaps of 3 µm


def test_the_first_time_and_the_length_can_be_chosen(ensemble):
    assert hc.draw_statistics(ensemble, "cells", from_h=20).axes[0].lines[0].get_xdata().min() == 20
    assert hc.draw_filament(ensemble, 24, length_um=30).axes[0].get_xlim()[1] == 30
    with pytest.raises(hc.HeterocystError, match="ends before 30 h"):
        hc.draw_statistics(ensemble, from_h=30)


def test_the_ticks_of_a_heat_map_are_the_scanned_values():
    grid = pd.DataFrame([(a, b) for a in (0, 12000) for b in (0, 1, 2)], columns=["a_n", "b"])
    axes = hc.draw_scan(grid.assign(time_h=24, quantity="interval_mean", value=range(6), standard_error=0)).axes[0]
    assert [[*axes.get_xticks()], [*axes.get_yticks()]] == [[0, 12000], [0, 1, 2]]


def test_the_predicted_band_covers_the_whole_of_the_outer_bins():
    bins = pd.DataFrame({"interval": [0, 1, 2], "observed": 0.3, "lowest": 0.2, "highest": 0.4})
    axes = draw_predictive(bins.assign(number=1, sample="WT", time_h=24, quantity="fraction")).axes[0]
    edges = axes.collections[0].get_paths()[0].vertices[:, 0]
    assert (edges.min(), edges.max()) == (-0.5, 2.5)
