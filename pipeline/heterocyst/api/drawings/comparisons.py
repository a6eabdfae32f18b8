"""Draws a lab's counts against a simulation, or against its control strain."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from heterocyst.api.drawings.arguments import Colours, Limits, with_look
from heterocyst.api.keywords import checked_keywords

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
        labels: The text to show for each sample, by its name.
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

    return with_look(lambda: draw(table), locals())
