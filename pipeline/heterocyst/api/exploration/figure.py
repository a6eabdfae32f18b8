"""Draws what the page shows as one figure: a filament, its intervals, and a statistic over time."""

import contextlib
from typing import TYPE_CHECKING

import numpy as np

from heterocyst.analysis.statistics import histograms
from heterocyst.api.drawings.filaments import draw_filament
from heterocyst.api.drawings.patterns import draw_histograms, draw_statistics
from heterocyst.api.exploration.samples import compare_sample, nearest_time
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import MEAN, QUANTITIES
from heterocyst.config.quantity_choice import informative_quantities
from heterocyst.figures.style import line_colour, new_figure, rendered, styled
from heterocyst.observations.samples import Sample
from heterocyst.storage.reader import Ensemble

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEADROOM = 1.15
_COLOURS = {"simulated": line_colour(1), "pinned": line_colour(0)}


def figure_as_pdf(
    ensemble: Ensemble, pinned: Ensemble | None, sample: Sample | None, time: float, quantity: str
) -> bytes:
    """The pinned ensemble and the measured sample are drawn over the simulated ensemble."""
    # The pinned ensemble may be of another model, which lacks an observable.
    ensembles = {"simulated": ensemble} | (
        {"pinned": pinned} if pinned is not None and quantity in pinned.quantities else {}
    )
    time = nearest_time(ensemble, time)
    with styled():
        figure = new_figure(4.2)
        plots = ["bars", "series"] if MEAN in informative_quantities(ensemble) else ["series", "series"]
        axes = figure.subplot_mosaic([["cells", "cells"], plots], height_ratios=[1, 5])
        if ensemble.provenance["settings"]["keep"]:
            draw_filament(ensemble, [time], ax=axes["cells"])
        if "bars" in axes:
            _draw_intervals(axes["bars"], ensemble, pinned, sample, time)
        draw_statistics(ensembles, quantity, ax=axes["series"], colours=_COLOURS)
        if quantity in QUANTITIES:
            _scale_to_later_times(axes["series"])
        return rendered(figure, "pdf", 300)


def _draw_intervals(
    axes: "Axes", ensemble: Ensemble, pinned: Ensemble | None, sample: Sample | None, time: float
) -> None:
    draw_histograms({"simulated": ensemble}, [time], ax=axes, colours=_COLOURS)
    if pinned is not None:
        rows = histograms(pinned).query(f"time_h == {time}")
        axes.plot(rows["interval"], 100 * rows["fraction"], color=_COLOURS["pinned"])
    if sample:
        with contextlib.suppress(HeterocystError):  # the page says why the sample cannot be compared
            _draw_sample(axes, sample, ensemble, time)
    axes.autoscale()


def _draw_sample(axes: "Axes", sample: Sample, ensemble: Ensemble, time: float) -> None:
    table, histogram = compare_sample(sample, ensemble, time)
    if table["time_h"].iloc[0] == time:
        lengths, fractions = histogram[["interval", "measured"]].to_numpy(float).T
        axes.plot(lengths, 100 * fractions, "ko", ms=3, label="your counts")
        axes.legend()


def _scale_to_later_times(axes: "Axes") -> None:
    """Leaves out the first eighth of the run, whose statistics rest on few intervals and would set the scale."""
    curves = [np.asarray(line.get_ydata()) for line in axes.lines]
    later = np.concatenate([curve[len(curve) // 8 :] for curve in curves])
    if (highest := np.nanmax([0, *later])) > 0:
        axes.set_ylim(np.nanmin([0, *later]), _HEADROOM * highest)
