"""The Python interface as a whole, and the notebook that shows it."""

import inspect

import nbclient
import nbformat
import numpy as np
import pytest

import heterocyst as hc
from support import ROOT, make_model


@pytest.mark.parametrize("name", hc.__all__)
def test_each_public_name_is_explained(name):
    assert getattr(hc, name).__doc__ and getattr(hc, name).__module__.startswith("heterocyst.")
    assert name in "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    if inspect.isfunction(function := getattr(hc, name)):
        assert inspect.signature(function).return_annotation is not inspect.Signature.empty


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
