"""Heterocyst patterning in growing filaments.

    import heterocyst as hc

    ensemble = hc.simulate(hc.load_model().with_parameters(a_p=0), replicates=48)
    hc.statistics(ensemble)
    hc.draw_filament(ensemble)

The names in `__all__` are the public interface. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from heterocyst.common.errors import HeterocystError, UnsupportedError

if TYPE_CHECKING:
    from heterocyst.api import (
        Ensemble,
        Model,
        cell_statistics,
        compare,
        draw_filament,
        draw_histograms,
        draw_kymograph,
        draw_statistics,
        draw_tree,
        histograms,
        load_model,
        observed,
        open_ensemble,
        simulate,
        statistics,
    )

__all__ = [
    "Ensemble",
    "HeterocystError",
    "Model",
    "UnsupportedError",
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


def __getattr__(name: str) -> Any:
    # On first use, so that the command starts without the heavy libraries.
    if name in __all__:
        return getattr(importlib.import_module("heterocyst.api"), name)
    raise AttributeError(f"module 'heterocyst' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
