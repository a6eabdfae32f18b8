"""Draws scans and posteriors."""

import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heterocyst.analysis.statistics import STATISTICS_COLUMNS
from heterocyst.api.drawings.arguments import Colours, Limits, require_table, with_look
from heterocyst.api.keywords import checked_keywords
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.quantities import MEAN, QUANTITIES
from heterocyst.config.quantity_choice import require_quantity
from heterocyst.inference.posterior.posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from heterocyst.api.drawings.arguments import AxesArgument


@checked_keywords()
def draw_scan(
    table: pd.DataFrame,
    quantity: str | None = None,
    time: float | None = None,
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
    """Draws a parameter scan: curves with errors for one parameter, or a heat map for a grid of two.

    Args:
        table: What `scan` returned.
        quantity: The quantity to draw, as `statistics` names it. The default is "interval_mean", or the first
            observable if the table has no intervals.
        time: The time in hours. By default it is the last, and a scan of one parameter shows up to four times.
        ax: Matplotlib axes to draw on. They are subdivided if there are more panels than axes.
        figure: A Matplotlib figure to draw on. By default, a new one is made.
        title: A title. Here and in labels, text between asterisks is set in italics.
        xlabel: Replaces the label of the x axis.
        ylabel: Replaces the label of the y axis.
        xlim: The lower and upper limits of the x axis. Either may be None.
        ylim: The lower and upper limits of the y axis. Either may be None.
        labels: The text to show for an observable, by its name.
        colours: The colours of the curves, as a list.
        colors: Another spelling of `colours`.

    Returns:
        The Matplotlib figure.

    Example:
        >>> table = hc.scan(hc.load_model(), {"a_p": [2000, 4000]}, replicates=2, cells=20, hours=24)
        >>> hc.draw_scan(table, "heterocyst_percent", time=24).savefig("scan.png")
    """
    from heterocyst.figures.scans import draw_scan as draw

    require_table(table, STATISTICS_COLUMNS, "draw_scan", "scan")
    scanned = table.iloc[:, : -len(STATISTICS_COLUMNS)]
    if scanned.empty or not all(map(pd.api.types.is_numeric_dtype, scanned.dtypes)) or table["time_h"].isna().any():
        raise HeterocystError("draw_scan: needs the table that `scan` returned, or its CSV file read with pandas.")
    if quantity is None:
        defined = table["quantity"][table["value"].notna()].unique().tolist()
        quantity = MEAN if MEAN in defined else next((name for name in defined if name not in QUANTITIES), MEAN)
    require_quantity(quantity, dict.fromkeys([*QUANTITIES, *table["quantity"].unique()]), "draw_scan")
    if quantity not in table["quantity"].to_numpy():
        raise HeterocystError(
            f"draw_scan: the table has no {quantity}. {suggest(quantity, table['quantity'].unique())}"
        )
    if not isinstance(time, numbers.Real | None):
        raise HeterocystError("draw_scan (time): should be a number of hours.")
    if time is not None and not np.isclose(table["time_h"], time).any():
        raise HeterocystError(f"draw_scan: the table has nothing at {time:g} h.")
    return with_look(lambda: draw(table, quantity, time), locals())


@checked_keywords()
def draw_posterior(
    posterior: Posterior,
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
    """Draws a corner plot of a posterior, over the whole range of the prior.

    Args:
        posterior: What `infer` returned.
        ax: Matplotlib axes to draw on. They are subdivided if there are more panels than axes.
        figure: A Matplotlib figure to draw on. By default, a new one is made.
        title: A title. Here and in labels, text between asterisks is set in italics.
        xlabel: Replaces the label of the x axis.
        ylabel: Replaces the label of the y axis.
        xlim: The lower and upper limits of the x axis. Either may be None.
        ylim: The lower and upper limits of the y axis. Either may be None.
        labels: Has no effect on this figure.
        colours: Has no effect on this figure.
        colors: Another spelling of `colours`.

    Returns:
        The Matplotlib figure.

    Example:
        >>> import pandas as pd
        >>> counts = pd.DataFrame({"time_h": [3], "quantity": "cells", "value": 23, "standard_error": 1})
        >>> posterior = hc.infer(observations=counts, parameters={"rho": [0.01, 0.2]}, simulations=256, cells=20)
        >>> hc.draw_posterior(posterior).savefig("posterior.png")
    """
    from heterocyst.figures.posteriors import draw_corner

    _require_posterior(posterior, "draw_posterior")
    reliable = not (posterior.summary["status"] == "unreliable").any()
    return with_look(lambda: draw_corner(posterior.samples, posterior.bounds, reliable), locals())


@checked_keywords()
def draw_predictive(
    posterior: Posterior,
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
    """Draws a posterior predictive check: the predicted band over each observed histogram and statistic.

    Args:
        posterior: What `infer` returned.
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
        >>> counts = pd.DataFrame({"time_h": [3], "quantity": "cells", "value": 23, "standard_error": 1})
        >>> posterior = hc.infer(observations=counts, parameters={"rho": [0.01, 0.2]}, simulations=256, cells=20)
        >>> hc.draw_predictive(posterior).savefig("predictive.png")
    """
    from heterocyst.figures.posteriors import draw_predictive as draw

    _require_posterior(posterior, "draw_predictive")
    return with_look(lambda: draw(posterior.predictive), locals())


def _require_posterior(posterior: Posterior, function: str) -> None:
    if not isinstance(posterior, Posterior):
        raise HeterocystError(
            f"{function}: needs the Posterior that `infer` returned, and was given a value of type "
            f"{type(posterior).__name__}. A folder that `infer` wrote already holds corner.png and predictive.png."
        )
