"""Draws the histograms and statistics of patterns."""

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from heterocyst.analysis.statistics import histograms, statistics
from heterocyst.analysis.stored import Stored, as_ensemble
from heterocyst.api.drawings.arguments import Colours, Limits, as_hours, with_look
from heterocyst.api.keywords import checked_keywords
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import MEAN
from heterocyst.common.yamlfile import Document
from heterocyst.config.figures import Panel
from heterocyst.storage.reader import Ensemble

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from heterocyst.api.drawings.arguments import AxesArgument

Ensembles = Stored | Mapping[Any, Stored]


@checked_keywords()
def draw_histograms(
    ensembles: Ensembles,
    times: float | Sequence[float] = (24, 48, 72, 96),
    *,
    ax: "AxesArgument | None" = None,
    figure: "Figure | None" = None,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    xlim: Limits | None = None,
    ylim: Limits | None = None,
    labels: Mapping[Any, str] | None = None,
    colours: Colours | None = None,
    colors: Colours | None = None,
) -> "Figure":
    """Draws histograms of the intervals between heterocysts, with a row for each ensemble and a column for each time.

    Args:
        ensembles: One ensemble or its folder, or several by name.
        times: One or more times in hours. Those that were not sampled are left out. If none was, the last is drawn.
        ax: Matplotlib axes to draw on. They are subdivided if there are more panels than axes.
        figure: A Matplotlib figure to draw on. By default, a new one is made.
        title: A title. Here and in labels, text between asterisks is set in italics.
        xlabel: Replaces the label of the x axis.
        ylabel: Replaces the label of the y axis.
        xlim: The lower and upper limits of the x axis. Either may be None.
        ylim: The lower and upper limits of the y axis. Either may be None.
        labels: The text to show for each ensemble, by its name.
        colours: The colour of each ensemble, by its name or as a list.
        colors: Another spelling of `colours`.

    Returns:
        The Matplotlib figure.

    Example:
        >>> ensemble = hc.simulate(replicates=2, cells=20, hours=24)
        >>> hc.draw_histograms({"wild type": ensemble}, times=[24]).savefig("histograms.png")
    """
    from heterocyst.figures.histograms import draw_histograms as draw
    from heterocyst.figures.history import times_within

    named, hours = _named(ensembles, "draw_histograms"), as_hours(times, "draw_histograms")
    stored = functools.reduce(np.intersect1d, (ensemble.times for ensemble in named.values()))
    if not len(stored):
        raise HeterocystError("these ensembles share no sampled time. Draw them one by one.")
    return with_look(
        lambda: draw({name: histograms(each) for name, each in named.items()}, times_within(hours, stored)), locals()
    )


@checked_keywords()
def draw_statistics(
    ensembles: Ensembles,
    quantities: str | Sequence[str] = (MEAN, "interval_variance", "interval_skewness"),
    *,
    from_h: float = 0,
    ax: "AxesArgument | None" = None,
    figure: "Figure | None" = None,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    xlim: Limits | None = None,
    ylim: Limits | None = None,
    labels: Mapping[Any, str] | None = None,
    colours: Colours | None = None,
    colors: Colours | None = None,
) -> "Figure":
    """Draws pattern statistics over time, with bands of two standard errors.

    Args:
        ensembles: One ensemble or its folder, or several by name.
        quantities: The statistics to draw, each in a panel, as `statistics` names them. By default, they are the
            mean, variance and skewness of the intervals.
        from_h: The time from which to draw, by default 0 h. The few intervals of the first hours are very long and
            stretch the axes, so a later time such as 12 shows the rest better.
        ax: Matplotlib axes to draw on. They are subdivided if there are more panels than axes.
        figure: A Matplotlib figure to draw on. By default, a new one is made.
        title: A title. Here and in labels, text between asterisks is set in italics.
        xlabel: Replaces the label of the x axis.
        ylabel: Replaces the label of the y axis.
        xlim: The lower and upper limits of the x axis. Either may be None.
        ylim: The lower and upper limits of the y axis. Either may be None.
        labels: The text to show for each ensemble, by its name.
        colours: The colour of each ensemble, by its name or as a list.
        colors: Another spelling of `colours`.

    Returns:
        The Matplotlib figure.

    Example:
        >>> ensemble = hc.simulate(replicates=2, cells=20, hours=24)
        >>> figure = hc.draw_statistics({"wt": ensemble}, "heterocyst_percent", colours={"wt": "teal"})
        >>> figure.savefig("percent.png")
    """
    from heterocyst.figures.series import draw_series

    named = _named(ensembles, "draw_statistics")
    quantities = [quantities] if isinstance(quantities, str) else quantities
    shared = {"conditions": [*named], "from_h": from_h}
    panels = [Panel.parse(Document("draw_statistics", {"quantity": each} | shared)) for each in quantities]
    # A panel ignores a `from_h` in the second half of a run, so the tables are cut here.
    tables = {name: statistics(each).query(f"time_h >= {float(from_h)}") for name, each in named.items()}
    if any(table.empty for table in tables.values()):
        raise HeterocystError(f"draw_statistics (from_h): an ensemble ends before {from_h} h. Give an earlier time.")
    return with_look(lambda: draw_series(tables, panels, []), locals())


def _named(ensembles: Ensembles, function: str) -> dict[str, Ensemble]:
    named = ensembles if isinstance(ensembles, Mapping) else {"ensemble": ensembles}
    if not named:
        raise HeterocystError(f"{function}: needs at least one ensemble.")
    return {str(name): as_ensemble(each, function) for name, each in named.items()}
