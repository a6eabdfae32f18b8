"""Draws a lab's counts against a simulation, or against its control strain."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from heterocyst.api.drawings.arguments import Colours, Limits, as_names, require_table, with_look
from heterocyst.api.keywords import checked_keywords
from heterocyst.common.quantities import MEAN, PERCENT, QUANTITIES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from heterocyst.api.drawings.arguments import AxesArgument


@checked_keywords()
def draw_comparison(
    table: pd.DataFrame,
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
    """Draws each measured histogram and statistic beside the simulated one.

    Args:
        table: What `compare` returned, or a selection of its rows such as `table.query("time_h == 24")`. A table that
            was read from a CSV file lacks the histograms, and one whose rows were renumbered no longer matches them.
        ax: Matplotlib axes to draw on. They are subdivided if there are more panels than axes.
        figure: A Matplotlib figure to draw on. By default, a new one is made.
        title: A title. Here and in labels, text between asterisks is set in italics.
        xlabel: Replaces the label of the x axis.
        ylabel: Replaces the label of the y axis.
        xlim: The lower and upper limits of the x axis. Either may be None.
        ylim: The lower and upper limits of the y axis. Either may be None.
        labels: The text to show for each sample or observable, by its name.
        colours: Has no effect on this figure.
        colors: Another spelling of `colours`.

    Returns:
        The Matplotlib figure.

    Example:
        >>> import pandas as pd
        >>> counts = pd.DataFrame({"strain": "WT", "time": 24, "interval": [9, 11, 8, 12, 10]})
        >>> ensemble = hc.simulate(replicates=2, cells=20, hours=24)
        >>> hc.draw_comparison(hc.compare(counts, ensemble)).savefig("comparison.png")
    """
    from heterocyst.figures.comparison import draw_comparison as draw

    require_table(table, ("sample", "time_h", "distance", "sampling_distance"), "draw_comparison", "compare")
    return with_look(lambda: draw(table), locals())


@checked_keywords()
def draw_contrast(
    table: pd.DataFrame,
    panels: str | Sequence[str] | None = None,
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
    """Draws each strain's histogram over the control's, and SuperPlots of the replicates with adjusted p-values.

    The figure is 178 mm wide, or 85 mm if there are only a few groups.

    Args:
        table: What `contrast` returned, or a selection of its rows such as `table.query("time_h == 24")`. A table
            that was read from a CSV file lacks the replicates.
        panels: What to draw: "histograms", and any `quantity` of the table, which gets a SuperPlot. Those without
            data are left out. The default is the histograms, the interval and the percentage of heterocysts, or
            the table's first two statistics if it has neither of those.
        ax: Matplotlib axes to draw on. They are subdivided if there are more panels than axes.
        figure: A Matplotlib figure to draw on. By default, a new one is made.
        title: A title. Here and in labels, text between asterisks is set in italics.
        xlabel: Replaces the label of the x axis.
        ylabel: Replaces the label of the y axis.
        xlim: The lower and upper limits of the x axis. Either may be None.
        ylim: The lower and upper limits of the y axis. Either may be None.
        labels: The text to show for each strain, by its name.
        colours: The colour of each replicate, by its name or as a list.
        colors: Another spelling of `colours`.

    Returns:
        The Matplotlib figure. Its text stays editable in a PDF or SVG file.

    Example:
        >>> import pandas as pd
        >>> counts = pd.DataFrame({"strain": ["WT"] * 6 + ["patS"] * 6, "replicate": [1, 2, 3] * 4})
        >>> counts["interval"] = [9, 11, 8, 12, 10, 13, 4, 6, 3, 7, 5, 5]
        >>> table = hc.contrast(counts, control="WT")
        >>> hc.draw_contrast(table, labels={"patS": "Δ*patS*"}).savefig("contrast.pdf")
    """
    from heterocyst.analysis.contrast.details import details_of
    from heterocyst.figures.contrast.figure import HISTOGRAMS
    from heterocyst.figures.contrast.figure import draw_contrast as draw
    from heterocyst.figures.contrast.groups import NEEDED_COLUMNS, Groups
    from heterocyst.figures.style import SMALL_FONT

    require_table(table, NEEDED_COLUMNS, "draw_contrast", "contrast")
    given = [*table["quantity"].unique()]
    usual = [HISTOGRAMS, *([name for name in (MEAN, PERCENT) if name in given] or given[:2])]
    known = dict.fromkeys([HISTOGRAMS, *QUANTITIES, *given])
    names = usual if panels is None else as_names(panels, known, "draw_contrast (panels)")
    groups = Groups(table, details_of(table))
    return with_look(lambda: draw(groups, names), locals(), SMALL_FONT)
