"""A damaged ensemble either can be read or raises our own error."""

import heterocyst as hc
from damage import read_damaged
from support import DATA


def read_ensemble(path):
    ensemble = hc.open_ensemble(path)
    return hc.statistics(ensemble), ensemble.states()


def test_damaged_ensembles(tmp_path):
    read_damaged(tmp_path / "ensemble.parquet", (DATA / "format_1" / "ensemble.parquet").read_bytes(), read_ensemble)
