"""The Python interface as a whole, and the notebook that shows it."""

import inspect

import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.filament.settings import Settings
from support import ROOT, make_model


def test_simulate_has_every_setting_with_its_default():
    arguments = inspect.signature(hc.simulate).parameters
    others = {"model", "protocol", "observables", "out", "threads"}
    defaults = {name: arguments[name].default for name in arguments.keys() - others}
    assert defaults == Settings().model_dump()


@pytest.mark.parametrize("name", Settings.model_fields)
def test_simulate_checks_every_setting(name):
    with pytest.raises(hc.HeterocystError, match=rf"simulate \({name}\): should be"):
        hc.simulate(**{name: -1})


def test_a_misspelt_keyword_gets_a_suggestion():
    with pytest.raises(hc.HeterocystError, match=r"unknown key 'replicats'\. Did you mean 'replicates'"):
        hc.simulate(replicats=3)


def test_a_changed_model_reaches_cell_stability_and_export(tmp_path):
    model = make_model(tmp_path, 'species X = 0; => X; a; X => ; X; a = 1; a is "<b>"').with_parameters(a=3)
    assert hc.cell(model, hours=2, points=3)["X"].tolist() == pytest.approx(3 * (1 - np.exp([0, -1, -2])))
    states, growth = hc.stability(model)
    assert [states["value"][0], growth["chain"][0]] == pytest.approx([3, -1])
    files = hc.export(model, tmp_path / "out", cells=2)
    assert files["cell.xml"] == (tmp_path / "out" / "cell.xml").read_bytes()
    assert hc.load_model(tmp_path / "out" / "cell.yaml").parameters == {"a": 3}
    assert "&lt;b&gt;" in model._repr_html_() and "a = 3" in hc.simulate(model, replicates=1, hours=1)._repr_html_()


@pytest.mark.long
def test_the_notebook_goes_from_a_model_to_a_posterior(tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / "tour.ipynb", 4)
    check = "assert posterior.summary.eval('lowest < 18000 < highest')[0] and posterior.summary['width'][0] < 0.6"
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [kind for cell in notebook.cells for output in cell.get("outputs", ()) for kind in output.get("data", ())]
    assert shown.count("image/png") >= 4 and shown.count("text/html") >= 3


OF_ENSEMBLES = [
    *("statistics", "histograms", "cell_statistics"),
    *("draw_filament", "draw_kymograph", "draw_tree", "draw_histograms", "draw_statistics"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    hc.simulate(replicates=2, cells=8, hours=2, out=(path := tmp_path_factory.mktemp("ensemble")))
    return str(path)


@pytest.mark.parametrize("name", OF_ENSEMBLES)
def test_a_folder_stands_for_its_ensemble(name, folder):
    assert getattr(hc, name)(folder) is not None


@pytest.mark.parametrize("name", [*OF_ENSEMBLES, "draw_scan", "draw_posterior", "draw_predictive"])
def test_an_argument_of_the_wrong_kind_is_told_what_is_wanted(name, folder):
    for wrong in (hc.statistics(folder), {"WT": None}, [folder]):
        with pytest.raises(hc.HeterocystError, match=f"{name}: needs .* returned"):
            getattr(hc, name)(wrong)


def test_one_time_needs_no_list(folder):
    assert [axes.get_title() for axes in hc.draw_histograms({"WT": folder}, times=1).axes] == ["WT, 1 h"]
    assert [each.get_text() for each in hc.draw_filament(folder, times=1).axes[0].get_yticklabels()] == ["1 h"]


def test_a_gene_taken_for_its_product_is_told_how_to_make_a_knockout(wild_type):
    with pytest.raises(hc.HeterocystError, match=r"'PatS'\? .* only its initial value.* knockout.* k, .* a_p\.$"):
        wild_type.with_parameters(patS=0)


@pytest.mark.filterwarnings("ignore:.*(ended worse|cannot produce|bound of)")
def test_a_fit_names_a_data_frame_and_gives_advice_that_works(capsys):
    counts = pd.DataFrame({"strain": "WT", "time": 24, "interval": [9, 11, 8]})
    advice = r'observations=\[\{"file": \.\.\., "conditions": \{"WT": "wild_type"\}\}\]'
    with pytest.raises(hc.HeterocystError, match=f"^the DataFrame: no simulated .*{advice}"):
        hc.fit(observations=counts, parameters={"a_f": [500, 4000]})
    observations = [{"file": counts, "conditions": {"WT": "wild_type"}}]
    hc.fit(observations=observations, parameters={"a_f": [500, 4000]}, generations=1, replicates=2, cells=40)
    printed = capsys.readouterr().err
    assert ".csv" not in printed and "Keeping generation 1, the last. The lowest losses above are noisy" in printed
    with pytest.raises(hc.HeterocystError, match=r"counts\.csv: a config is wanted"):
        hc.fit("counts.csv")
