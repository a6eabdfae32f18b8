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
    from heterocyst.analysis.single_cells import cell_statistics
    from heterocyst.analysis.statistics import histograms, statistics
    from heterocyst.api.contrast import contrast
    from heterocyst.api.conversions import to_arviz, to_xarray
    from heterocyst.api.counts import compare, observed
    from heterocyst.api.drawings.comparisons import draw_comparison, draw_contrast
    from heterocyst.api.drawings.filaments import draw_filament, draw_kymograph, draw_tree
    from heterocyst.api.drawings.parameter_studies import draw_posterior, draw_predictive, draw_scan
    from heterocyst.api.drawings.patterns import draw_histograms, draw_statistics
    from heterocyst.api.ensembles import load_model, open_ensemble, simulate
    from heterocyst.api.explain import explain
    from heterocyst.api.explanation.drawing import draw_explanation
    from heterocyst.api.models import cell, export, stability
    from heterocyst.api.parameter_studies.fits import fit
    from heterocyst.api.parameter_studies.posteriors import choose, infer
    from heterocyst.api.parameter_studies.scans import scan, sobol
    from heterocyst.api.tracing import trace
    from heterocyst.api.verification.report import Verification
    from heterocyst.api.verification.study import verify
    from heterocyst.inference.fitting.fit import Fitted
    from heterocyst.inference.posterior.posterior import Posterior
    from heterocyst.model.model import Model
    from heterocyst.storage.reader import Ensemble

__all__ = [
    "Ensemble",
    "Fitted",
    "HeterocystError",
    "Model",
    "Posterior",
    "UnsupportedError",
    "Verification",
    "cell",
    "cell_statistics",
    "choose",
    "compare",
    "contrast",
    "draw_comparison",
    "draw_contrast",
    "draw_explanation",
    "draw_filament",
    "draw_histograms",
    "draw_kymograph",
    "draw_posterior",
    "draw_predictive",
    "draw_scan",
    "draw_statistics",
    "draw_tree",
    "explain",
    "export",
    "fit",
    "histograms",
    "infer",
    "load_model",
    "observed",
    "open_ensemble",
    "scan",
    "simulate",
    "sobol",
    "stability",
    "statistics",
    "to_arviz",
    "to_xarray",
    "trace",
    "verify",
]
# In the order in which they are searched, so that a light name imports nothing heavy
_HOMES = (
    "model.model",
    "storage.reader",
    "api.ensembles",
    "analysis.statistics",
    "analysis.single_cells",
    "api.models",
    "api.counts",
    "api.contrast",
    "api.tracing",
    "api.drawings.filaments",
    "api.drawings.patterns",
    "api.drawings.comparisons",
    "api.drawings.parameter_studies",
    "api.explanation.drawing",
    "api.explain",
    "api.parameter_studies.scans",
    "api.parameter_studies.fits",
    "api.parameter_studies.posteriors",
    "api.verification.study",
    "api.conversions",
)


def __getattr__(name: str) -> Any:
    # On first use, so that the command starts without the heavy libraries.
    for home in _HOMES if name in __all__ else ():
        if found := getattr(importlib.import_module(f"heterocyst.{home}"), name, None):
            return found
    raise AttributeError(f"module 'heterocyst' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
