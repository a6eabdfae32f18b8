"""Draws what the page shows as one figure: a filament, its intervals, and a statistic over time."""

import contextlib
from typing import TYPE_CHECKING

import numpy as np

from heterocyst.analysis.statistics import histograms
from heterocyst.api.drawings.filaments import draw_filament
from heterocyst.api.drawings.patterns import draw_histograms, draw_statistics
from heterocyst.api.exploration.samples import compare_sample, nearest_time
from heterocyst.common.errors import HeterocystError
from heterocyst.figures.style import line_colour, new_figure, rendered, styled
from heterocyst.observations.samples import Sample
from heterocyst.storage.reader import Ensemble

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEADROOM = 1.15


def figure_as_pdf(
    ensemble: Ensemble, pinned: Ensemble | None, sample: Sample | None, time: float, quantity: str
) -> bytes:
    """The pinned ensemble and the measured sample are drawn over the simulated ensemble."""
    ensembles = {"simulated": ensemble} | ({} if pinned is None else {"pinned": pinned})
    colours = {"simulated": line_colour(1), "pinned": line_colour(0)}
    time = nearest_time(ensemble, time)
    with styled():
        figure = new_figure(4.2)
        axes = figure.subplot_mosaic([["cells", "cells"], ["bars", "series"]], height_ratios=[1, 5])
        if ensemble.provenance["settings"]["keep"]:
            draw_filament(ensemble, [time], ax=axes["cells"])
        draw_histograms({"simulated": ensemble}, [time], ax=axes["bars"], colours=colours)
        draw_statistics(ensembles, quantity, ax=axes["series"], colours=colours)
        if pinned is not None:
            rows = histograms(pinned).query(f"time_h == {time}")
            axes["bars"].plot(rows["interval"], 100 * rows["fraction"], color=colours["pinned"])
        if sample:
            with contextlib.suppress(HeterocystError):  # the page says why the sample cannot be compared
                _draw_sample(axes["bars"], sample, ensemble, time)
        axes["bars"].autoscale()
        _scale_to_later_times(axes["series"])
        return rendered(figure, "pdf", 300)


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
