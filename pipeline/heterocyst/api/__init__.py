"""The Python interface, which `heterocyst` exports."""

from heterocyst.analysis.single_cells import cell_statistics
from heterocyst.analysis.statistics import histograms, statistics
from heterocyst.api.counts import compare, observed
from heterocyst.api.ensembles import (
    draw_filament,
    draw_histograms,
    draw_kymograph,
    draw_statistics,
    draw_tree,
    load_model,
    open_ensemble,
    simulate,
)
from heterocyst.model.model import Model
from heterocyst.storage.reader import Ensemble

__all__ = [
    "Ensemble",
    "Model",
    "cell_statistics",
    "compare",
    "draw_filament",
    "draw_histograms",
    "draw_kymograph",
    "draw_statistics",
    "draw_tree",
    "histograms",
    "load_model",
    "observed",
    "open_ensemble",
    "simulate",
    "statistics",
]
