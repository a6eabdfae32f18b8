"""libRoadRunner's global options do not affect a simulation, and are left as they were."""

import pytest

import heterocyst as hc
from support import make_model


def test_libroadrunners_global_options_neither_matter_nor_change(tmp_path, engine):
    from roadrunner import Config, Logger

    model = make_model(tmp_path, f"A = 3; B = 0; A => B; A; B => A; 2*B*B^0/{engine}; {engine} = 1")
    level = Logger.getLevel()
    Config.setValue(Config.LOADSBMLOPTIONS_CONSERVED_MOIETIES, True)
    Logger.setLevel(Logger.LOG_ERROR)
    try:
        final = hc.simulate(model, engine=engine, replicates=1, cells=1, hours=9).states().iloc[-1]
        assert Config.getValue(Config.LOADSBMLOPTIONS_CONSERVED_MOIETIES) and Logger.getLevel() == Logger.LOG_ERROR
    finally:
        Config.setValue(Config.LOADSBMLOPTIONS_CONSERVED_MOIETIES, False)
        Logger.setLevel(level)
    assert final[["A", "B"]].tolist() == pytest.approx([2, 1], rel=1e-4)
