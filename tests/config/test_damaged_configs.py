"""A damaged config gives a study or our own error."""

import shutil

from damage import read_damaged
from heterocyst.config.study import load_study
from support import ROOT

CONFIG = b"""model: munoz_garcia_2016.yaml
replicates: 4
hours: 24
every: 6
step: 0.02
conditions:
  a: {a_p: 0.1 * a_p, rho: 0.06}
observations: [{file: counts.csv, condition: a, longest: 20}]
fit: {parameters: {k: [50, 200]}}
"""


def test_damaged_configs(tmp_path):
    shutil.copytree(ROOT / "models", tmp_path, dirs_exist_ok=True)
    (tmp_path / "counts.csv").write_text("time,gap\n24,3\n")
    read_damaged(tmp_path / "config.yaml", CONFIG, lambda path: load_study([path]))
