"""Draws the candidates that could explain a lab's strains."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from heterocyst.api.drawings.arguments import Colours, Limits, as_names, require_table, with_look
from heterocyst.api.keywords import checked_keywords
from heterocyst.common.progress import say

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from heterocyst.api.drawings.arguments import AxesArgument

_MAX_STRAINS = 12


@checked_keywords()
def draw_explanation(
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
    """Draws each strain's best candidates with their intervals, and their predictions over the data.

    The figure has the width of two columns of a journal, or of one if it has few panels. It shows at most 12 strains.

    Args:
        table: What `explain` returned, or a selection of its rows such as `table.query("condition == 'patS'")`. A table
            that was read from a CSV file lacks the predictions.
        panels: What to draw: "ranking", "histograms", and any statistic or level that was measured. The default is
            the ranking, the histograms of up to four times, the mean interval, the percentage of heterocysts, and as
            many levels as there is room for.
        ax: Matplotlib axes to draw on. They are subdivided if there are more panels than axes.
        figure: A Matplotlib figure to draw on. By default, a new one is made.
        title: A title. Here and in labels, text between asterisks is set in italics.
        xlabel: Replaces the label of the x axis.
        ylabel: Replaces the label of the y axis.
        xlim: The lower and upper limits of the x axis. Either may be None.
        ylim: The lower and upper limits of the y axis. Either may be None.
        labels: The text to show for each strain or observable, by its name.
        colours: The colour of each candidate, by its parameter, or as a list in the order of the ranking.
        colors: Another spelling of `colours`.

    Returns:
        The Matplotlib figure. Its text stays editable in a PDF or SVG file.

    Example:
        >>> import pandas as pd
        >>> counts = pd.DataFrame({"strain": ["WT"] * 3 + ["patS"] * 3, "culture": list("abcdef")})
        >>> counts["% heterocysts"] = [9.6, 10.4, 10.1, 19.2, 21.0, 18.9]
        >>> table = hc.explain(counts, control="WT", time=12, parameters=["a_p"], cells=30)
        >>> hc.draw_explanation(table, labels={"patS": "Δ*patS*"}).savefig("explanation.pdf")
    """
    from heterocyst.api.explanation.details import details_of
    from heterocyst.figures.explanation.figure import NEEDED_COLUMNS, RANKING
    from heterocyst.figures.explanation.figure import draw_explanation as draw
    from heterocyst.figures.explanation.predictions import Predictions
    from heterocyst.figures.style import SMALL_FONT

    require_table(table, NEEDED_COLUMNS, "draw_explanation", "explain")
    details = details_of(table)
    as_names([*table["condition"].unique()], details.controls, "draw_explanation (condition)")
    if len(strains := table["condition"].unique()) > _MAX_STRAINS:
        say(f"The figure shows the first {_MAX_STRAINS} of {len(strains)} strains. Select rows to draw the others.")
        table = table[table["condition"].isin(strains[:_MAX_STRAINS])]
    data = Predictions(table, details.controls, details.measured, details.predicted)
    known = [RANKING, *data.available]
    names = [RANKING, *data.usual] if panels is None else as_names(panels, known, "draw_explanation (panels)")
    return with_look(lambda: draw(table, data, names), locals(), SMALL_FONT)
