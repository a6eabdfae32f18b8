"""The Python interface, which `heterocyst` exports."""

from heterocyst.analysis.statistics import histograms, statistics
from heterocyst.api.counts import compare, observed
from heterocyst.api.ensembles import (
    draw_filament,
    draw_histograms,
    draw_statistics,
    load_model,
    open_ensemble,
    simulate,
)
from heterocyst.model.model import Model
from heterocyst.storage.reader import Ensemble

__all__ = [
    "Ensemble",
    "Model",
    "compare",
    "draw_filament",
    "draw_histograms",
    "draw_statistics",
    "histograms",
    "load_model",
    "observed",
    "open_ensemble",
    "simulate",
    "statistics",
]
