"""A damaged model file gives a model or our own error."""

import shutil

import heterocyst as hc
from damage import read_damaged
from heterocyst.model.sbml.translation import read_network
from support import ROOT, local_parameters


def test_damaged_descriptions(tmp_path):
    shutil.copytree(ROOT / "models", tmp_path, dirs_exist_ok=True)
    read_damaged(tmp_path / "description.yaml", (tmp_path / "casanova_ferrer_2022.yaml").read_bytes(), hc.load_model)


def test_damaged_antimony(tmp_path):
    text = b"species X = 1, Y = 2\nk = 3; r := k/2\nJ: X + Y -> 2 X; r*X*Y - X^2\nZ = 0; Z' = ln(Y)\n"
    read_damaged(tmp_path / "cell.ant", text, read_network)


def test_damaged_sbml(tmp_path):
    read_damaged(tmp_path / "cell.xml", local_parameters((3, 2)).encode(), read_network)
