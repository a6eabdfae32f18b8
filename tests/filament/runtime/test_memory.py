"""A filament's memory is freed as soon as it has run."""

import gc
import weakref

import heterocyst as hc
from heterocyst.filament.runtime import filament


def test_no_cells_wait_for_the_garbage_collector_after_a_protocol(wild_type, monkeypatch):
    arrays, zeros = [], filament.aligned_zeros

    def watched(*shape):
        arrays.append(weakref.ref((cells := zeros(*shape)).base))
        return cells

    monkeypatch.setattr(filament, "aligned_zeros", watched)
    protocol = [{"at": 1, "cells": "10%", "set": {"HetR": "2 * HetR"}}]
    gc.disable()
    try:
        hc.simulate(wild_type, replicates=3, cells=100, hours=2, keep=0, protocol=protocol)
        assert len(arrays) >= 3
        assert not any(array() is not None for array in arrays)
    finally:
        gc.enable()
