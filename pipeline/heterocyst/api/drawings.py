"""Figures. Each function gives a Matplotlib figure, and draws on `ax` or `figure` if it is given one.

The `look` is any of title, xlabel, ylabel, xlim, ylim, labels (by name) and colours (by name, or a list).
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heterocyst.analysis.statistics import histograms, statistics
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.quantities import MEAN
from heterocyst.common.yamlfile import Document
from heterocyst.config.figures import Look, Panel
from heterocyst.inference.posterior.posterior import Posterior
from heterocyst.storage.reader import Ensemble

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Ensembles = Ensemble | Mapping[Any, Ensemble]


def draw_filament(
    ensemble: Ensemble,
    times: Sequence[float] = (6, 12, 24, 48, 72, 96),
    species: Sequence[str] | None = None,
    replicate: int | None = None,
    **look: Any,
) -> "Figure":
    """One filament over time, coloured by each of `species`; by default by the signal of commitment."""
    from heterocyst.figures.cells import draw_cells
    from heterocyst.figures.history import History

    history = History.of(ensemble, replicate)
    names = [species] if isinstance(species, str) else species or list(history.units)[:1]
    for name in names:
        if name not in history.units:
            raise HeterocystError(f"unknown species {name!r}. {suggest(name, history.units)}")
    return _drawn(lambda: draw_cells(history, times, names, 160), **look)


def draw_kymograph(ensemble: Ensemble, replicate: int | None = None, founders: int = 24, **look: Any) -> "Figure":
    """The signal along the lineages of the first `founders` cells of one kept filament."""
    from heterocyst.figures.history import History
    from heterocyst.figures.lineages import draw_kymograph as draw

    return _drawn(lambda: draw(History.of(ensemble, replicate), founders), **look)


def draw_tree(ensemble: Ensemble, replicate: int | None = None, founders: int = 24, **look: Any) -> "Figure":
    """The family trees of the first `founders` cells of one kept filament."""
    from heterocyst.figures.history import History
    from heterocyst.figures.lineages import draw_tree as draw

    return _drawn(lambda: draw(History.of(ensemble, replicate), founders), **look)


def draw_histograms(ensembles: Ensembles, times: Sequence[float] = (24, 48, 72, 96), **look: Any) -> "Figure":
    """Interval histograms of one ensemble, or of several by name."""
    from heterocyst.figures.histograms import draw_histograms as draw
    from heterocyst.figures.history import times_within

    named = _named(ensembles)
    stored = functools.reduce(np.intersect1d, (ensemble.times for ensemble in named.values()))
    if not len(stored):
        raise HeterocystError("these ensembles share no sampled time. Draw them one by one.")
    return _drawn(
        lambda: draw({name: histograms(each) for name, each in named.items()}, times_within(times, stored)), **look
    )


def draw_statistics(
    ensembles: Ensembles, quantities: Sequence[str] = (MEAN, "interval_variance", "interval_skewness"), **look: Any
) -> "Figure":
    """Statistics over time, with bands of two standard errors."""
    from heterocyst.figures.series import draw_series

    named = _named(ensembles)
    quantities = [quantities] if isinstance(quantities, str) else quantities
    panels = [Panel.parse(Document("draw_statistics", {"quantity": q, "conditions": [*named]})) for q in quantities]
    return _drawn(lambda: draw_series({name: statistics(each) for name, each in named.items()}, panels, []), **look)


def draw_comparison(table: pd.DataFrame, **look: Any) -> "Figure":
    """What `compare` gives, or some of its rows: each measured histogram and statistic beside the simulated one."""
    from heterocyst.figures.comparison import draw_comparison as draw

    return _drawn(lambda: draw(table), **look)


def draw_scan(table: pd.DataFrame, quantity: str = MEAN, time: float | None = None, **look: Any) -> "Figure":
    """What `scan` gives: curves with errors over one parameter, or a heat map over two. By default at the last time."""
    from heterocyst.figures.scans import draw_scan as draw

    Panel.parse(Document("draw_scan", {"quantity": quantity}))
    if time is not None and not np.isclose(table["time_h"], time).any():
        raise HeterocystError(f"draw_scan: the table has nothing at {time:g} h.")
    return _drawn(lambda: draw(table, quantity, time), **look)


def draw_posterior(posterior: Posterior, **look: Any) -> "Figure":
    """A corner plot over the whole of the prior."""
    from heterocyst.figures.posteriors import draw_corner

    reliable = not (posterior.summary["status"] == "unreliable").any()
    return _drawn(lambda: draw_corner(posterior.samples, posterior.bounds, reliable), **look)


def draw_predictive(posterior: Posterior, **look: Any) -> "Figure":
    """The band of what the posterior predicts, over each observed histogram and statistic."""
    from heterocyst.figures.posteriors import draw_predictive as draw

    return _drawn(lambda: draw(posterior.predictive), **look)


def _drawn(draw: Callable[[], "Figure"], ax: Any = None, figure: Any = None, **look: Any) -> "Figure":
    from matplotlib.colors import to_hex

    from heterocyst.figures.canvas import drawn
    from heterocyst.figures.style import styled

    def as_text(colour: Any) -> Any:
        return colour if isinstance(colour, str) else to_hex(colour)

    colours = look.pop("colours", None) or look.pop("colors", None) or {}
    if isinstance(colours, Mapping):
        look["colours"] = {name: as_text(colour) for name, colour in colours.items()}
    else:
        look["colours"] = [colours] if isinstance(colours, str) else [*map(as_text, colours)]
    with styled():
        return drawn(draw, Look.parse(Document("the figure", look)), ax, figure)


def _named(ensembles: Ensembles) -> dict[str, Ensemble]:
    return {"ensemble": ensembles} if isinstance(ensembles, Ensemble) else {str(k): v for k, v in ensembles.items()}
