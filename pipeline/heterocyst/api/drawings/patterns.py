"""Draws the histograms and statistics of patterns."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heterocyst.analysis.statistics import statistics
from heterocyst.analysis.stored import Stored, as_ensemble
from heterocyst.api.drawings.arguments import Colours, Limits, as_hours, by_name, with_look
from heterocyst.api.drawings.histogram_tables import histogram_tables
from heterocyst.api.keywords import checked_keywords
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import MEAN
from heterocyst.common.yamlfile import Document
from heterocyst.config.figures import Panel
from heterocyst.config.quantity_choice import by_default, informative_quantities, require_quantity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from heterocyst.api.drawings.arguments import AxesArgument

_MOMENTS = MEAN, "interval_variance", "interval_skewness"


@checked_keywords()
def draw_histograms(
    ensembles: Stored | pd.DataFrame | Mapping[Any, Stored | pd.DataFrame],
    times: float | Sequence[float] | None = None,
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

    It also draws a lab's counts, with a row for each group.

    Args:
        ensembles: An ensemble or its folder, the table that `observed` or `histograms` returned, or a selection of
            its rows. Give several by name.
        times: One or more times in hours. Those that were not sampled are left out. If none was, the last is drawn.
            By default, they are all times of a lab's counts, and 24, 48, 72 and 96 h for simulations alone.
        ax: Matplotlib axes to draw on. They are subdivided if there are more panels than axes.
        figure: A Matplotlib figure to draw on. By default, a new one is made.
        title: A title. Here and in labels, text between asterisks is set in italics.
        xlabel: Replaces the label of the x axis.
        ylabel: Replaces the label of the y axis.
        xlim: The lower and upper limits of the x axis. Either may be None.
        ylim: The lower and upper limits of the y axis. Either may be None.
        labels: The text to show for each ensemble or group, by its name.
        colours: The colour of each ensemble or group, by its name or as a list.
        colors: Another spelling of `colours`.

    Returns:
        The Matplotlib figure.

    Example:
        >>> ensemble = hc.simulate(replicates=2, cells=20, hours=24)
        >>> hc.draw_histograms({"wild type": ensemble}, times=[24]).savefig("histograms.png")
        >>> import pandas as pd
        >>> counts = pd.DataFrame({"strain": "WT", "time": 24, "interval": [9, 11, 8, 12, 10]})
        >>> hc.draw_histograms(hc.observed(counts)).savefig("counted.png")
    """
    from heterocyst.figures.histograms import draw_histograms as draw

    tables, shown = histogram_tables(ensembles, None if times is None else as_hours(times, "draw_histograms"))
    return with_look(lambda: draw(tables, shown), locals())


@checked_keywords()
def draw_statistics(
    ensembles: Stored | Mapping[Any, Stored],
    quantities: str | Sequence[str] | None = None,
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
    """Draws pattern statistics and observables over time, with bands of two standard errors.

    Args:
        ensembles: One ensemble or its folder, or several by name.
        quantities: The quantities to draw, each in a panel, as `statistics` names them. By default, they are the
            mean, variance and skewness of the intervals, or the first three observables of a model without heterocysts.
        from_h: The time from which to draw, by default 0 h. The few intervals of the first hours are very long and
            stretch the axes, so a later time such as 12 shows the rest better.
        ax: Matplotlib axes to draw on. They are subdivided if there are more panels than axes.
        figure: A Matplotlib figure to draw on. By default, a new one is made.
        title: A title. Here and in labels, text between asterisks is set in italics.
        xlabel: Replaces the label of the x axis.
        ylabel: Replaces the label of the y axis.
        xlim: The lower and upper limits of the x axis. Either may be None.
        ylim: The lower and upper limits of the y axis. Either may be None.
        labels: The text to show for each ensemble or observable, by its name.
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

    given = by_name(ensembles, "draw_statistics")
    named = {name or "ensemble": as_ensemble(each, "draw_statistics") for name, each in given.items()}
    if quantities is None:
        shown = dict.fromkeys(name for each in named.values() for name in informative_quantities(each))
        quantities = by_default([*shown], _MOMENTS)
    quantities = [*quantities] if np.iterable(quantities) and not isinstance(quantities, str) else [quantities]
    if not quantities:
        raise HeterocystError("draw_statistics (quantities): name at least one statistic.")
    for quantity in quantities:
        for name, each in named.items():
            require_quantity(quantity, each.quantities, "draw_statistics" + f" ({name})" * (len(named) > 1))
    shared = {"conditions": [*named], "from_h": from_h}
    panels = [Panel.parse(Document("draw_statistics", {"quantity": each} | shared)) for each in quantities]
    # A panel ignores a `from_h` in the second half of a run, so the tables are cut here.
    tables = {name: statistics(each).query(f"time_h >= {float(from_h)}") for name, each in named.items()}
    if any(table.empty for table in tables.values()):
        raise HeterocystError(f"draw_statistics (from_h): an ensemble ends before {from_h} h. Give an earlier time.")
    return with_look(lambda: draw_series(tables, panels, []), locals())
