"""The Python interface as a whole, and the notebook that shows it."""

import inspect

import nbclient
import nbformat
import numpy as np
import pytest

import heterocyst as hc
from heterocyst.filament.settings import Settings
from support import ROOT, make_model


def test_simulate_has_every_setting_with_its_default():
    arguments = inspect.signature(hc.simulate).parameters
    defaults = {name: arguments[name].default for name in arguments.keys() - {"model", "protocol", "out", "threads"}}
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
