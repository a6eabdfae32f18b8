"""The functions that draw figures. Each returns a Matplotlib figure, and all take the same options for its look."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heterocyst.analysis.statistics import histograms, statistics
from heterocyst.api.keywords import checked_keywords
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.quantities import MEAN
from heterocyst.common.yamlfile import Document
from heterocyst.config.figures import Look, Panel
from heterocyst.inference.posterior.posterior import Posterior
from heterocyst.storage.reader import Ensemble

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    AxesArgument = Axes | Sequence[Axes] | np.ndarray

Ensembles = Ensemble | Mapping[Any, Ensemble]
Limits = tuple[float | None, float | None]
Colour = str | tuple[float, ...]
Colours = str | Sequence[Colour] | Mapping[Any, Colour]

_FILAMENT_LENGTH_UM = 160  # how much of a filament is drawn, from its left end


@checked_keywords()
def draw_filament(
    ensemble: Ensemble,
    times: Sequence[float] = (6, 12, 24, 48, 72, 96),
    species: str | Sequence[str] | None = None,
    replicate: int | None = None,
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
    """Draws the cells of one filament at several times, coloured by concentration and with heterocysts outlined.

    Args:
        ensemble: What `simulate` or `open_ensemble` returned.
        times: The times in hours. The nearest sampled times are drawn, and times after the end are left out.
        species: The species to show, each in a row of its own. By default, it is the signal of commitment.
        replicate: The number of a filament whose cell states were kept. By default, it is the first.
        ax: Matplotlib axes to draw on. They are subdivided if there are more panels than axes.
        figure: A Matplotlib figure to draw on. By default, a new one is made.
        title: A title. Here and in labels, text between asterisks is set in italics.
        xlabel: Replaces the label of the x axis.
        ylabel: Replaces the label of the y axis.
        xlim: The lower and upper limits of the x axis. Either may be None.
        ylim: The lower and upper limits of the y axis. Either may be None.
        labels: Has no effect on this figure.
        colours: The colour of each species, by its name or as a list in the model's order.
        colors: Another spelling of `colours`.

    Returns:
        The Matplotlib figure.

    Example:
        >>> ensemble = hc.simulate(replicates=2, cells=20, hours=24)
        >>> hc.draw_filament(ensemble, times=[12, 24], species=["HetR", "PatS"]).savefig("filament.png")
    """
    from heterocyst.figures.cells import draw_cells
    from heterocyst.figures.history import History

    history = History.of(ensemble, replicate)
    names = [species] if isinstance(species, str) else species or list(history.units)[:1]
    for name in names:
        if name not in history.units:
            raise HeterocystError(f"unknown species {name!r}. {suggest(name, history.units)}")
    return _drawn(lambda: draw_cells(history, times, names, _FILAMENT_LENGTH_UM), locals())


@checked_keywords()
def draw_kymograph(
    ensemble: Ensemble,
    replicate: int | None = None,
    founders: int = 24,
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
    """Draws a kymograph of one filament: the signal of commitment in each lineage, with time running downwards.

    Args:
        ensemble: What `simulate` or `open_ensemble` returned.
        replicate: The number of a filament whose cell states were kept. By default, it is the first.
        founders: How many of the cells at 0 h to follow, from the left end. The default is 24.
        ax: Matplotlib axes to draw on. They are subdivided if there are more panels than axes.
        figure: A Matplotlib figure to draw on. By default, a new one is made.
        title: A title. Here and in labels, text between asterisks is set in italics.
        xlabel: Replaces the label of the x axis.
        ylabel: Replaces the label of the y axis.
        xlim: The lower and upper limits of the x axis. Either may be None.
        ylim: The lower and upper limits of the y axis. Either may be None.
        labels: Has no effect on this figure.
        colours: The colour of the signal, alone or by the name of its species.
        colors: Another spelling of `colours`.

    Returns:
        The Matplotlib figure.

    Example:
        >>> ensemble = hc.simulate(replicates=2, cells=20, hours=24)
        >>> hc.draw_kymograph(ensemble, founders=10).savefig("kymograph.png")
    """
    from heterocyst.figures.history import History
    from heterocyst.figures.lineages import draw_kymograph as draw

    return _drawn(lambda: draw(History.of(ensemble, replicate), founders), locals())


@checked_keywords()
def draw_tree(
    ensemble: Ensemble,
    replicate: int | None = None,
    founders: int = 24,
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
    """Draws the lineage trees of one filament, with its divisions, commitments and deaths.

    Args:
        ensemble: What `simulate` or `open_ensemble` returned.
        replicate: The number of a filament whose cell states were kept. By default, it is the first.
        founders: How many of the cells at 0 h to follow, from the left end. The default is 24.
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
        >>> ensemble = hc.simulate(replicates=2, cells=20, hours=24)
        >>> hc.draw_tree(ensemble, founders=10).savefig("tree.png")
    """
    from heterocyst.figures.history import History
    from heterocyst.figures.lineages import draw_tree as draw

    return _drawn(lambda: draw(History.of(ensemble, replicate), founders), locals())


@checked_keywords()
def draw_histograms(
    ensembles: Ensembles,
    times: Sequence[float] = (24, 48, 72, 96),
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
        ensembles: One ensemble, or several by name.
        times: The times in hours. Those that were not sampled are left out. If none was, the last time is drawn.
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

    named = _named(ensembles)
    stored = functools.reduce(np.intersect1d, (ensemble.times for ensemble in named.values()))
    if not len(stored):
        raise HeterocystError("these ensembles share no sampled time. Draw them one by one.")
    return _drawn(
        lambda: draw({name: histograms(each) for name, each in named.items()}, times_within(times, stored)), locals()
    )


@checked_keywords()
def draw_statistics(
    ensembles: Ensembles,
    quantities: str | Sequence[str] = (MEAN, "interval_variance", "interval_skewness"),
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
    """Draws pattern statistics over time, with bands of two standard errors.

    Args:
        ensembles: One ensemble, or several by name.
        quantities: The statistics to draw, each in a panel, as `statistics` names them. By default, they are the
            mean, variance and skewness of the intervals.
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

    named = _named(ensembles)
    quantities = [quantities] if isinstance(quantities, str) else quantities
    panels = [Panel.parse(Document("draw_statistics", {"quantity": q, "conditions": [*named]})) for q in quantities]
    return _drawn(lambda: draw_series({name: statistics(each) for name, each in named.items()}, panels, []), locals())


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
        table: What `compare` returned, or some of its rows with their index.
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
        >>> counts = pd.DataFrame({"strain": "WT", "time": 24, "interval": [9, 11, 8, 12, 10]})
        >>> ensemble = hc.simulate(replicates=2, cells=20, hours=24)
        >>> hc.draw_comparison(hc.compare(counts, ensemble)).savefig("comparison.png")
    """
    from heterocyst.figures.comparison import draw_comparison as draw

    return _drawn(lambda: draw(table), locals())


@checked_keywords()
def draw_scan(
    table: pd.DataFrame,
    quantity: str = MEAN,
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
        quantity: The statistic to draw, as `statistics` names it. The default is "interval_mean".
        time: The time in hours. By default it is the last, and a scan of one parameter shows up to four times.
        ax: Matplotlib axes to draw on. They are subdivided if there are more panels than axes.
        figure: A Matplotlib figure to draw on. By default, a new one is made.
        title: A title. Here and in labels, text between asterisks is set in italics.
        xlabel: Replaces the label of the x axis.
        ylabel: Replaces the label of the y axis.
        xlim: The lower and upper limits of the x axis. Either may be None.
        ylim: The lower and upper limits of the y axis. Either may be None.
        labels: Has no effect on this figure.
        colours: The colours of the curves, as a list.
        colors: Another spelling of `colours`.

    Returns:
        The Matplotlib figure.

    Example:
        >>> table = hc.scan(hc.load_model(), {"a_p": [2000, 4000]}, replicates=2, cells=20, hours=24)
        >>> hc.draw_scan(table, "heterocyst_percent", time=24).savefig("scan.png")
    """
    from heterocyst.figures.scans import draw_scan as draw

    Panel.parse(Document("draw_scan", {"quantity": quantity}))
    if time is not None and not np.isclose(table["time_h"], time).any():
        raise HeterocystError(f"draw_scan: the table has nothing at {time:g} h.")
    return _drawn(lambda: draw(table, quantity, time), locals())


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
        >>> counts = pd.DataFrame({"time": [12], "heterocysts": [5], "cells": [100]})
        >>> size = {"simulations": 256, "replicates": 2, "cells": 10}
        >>> posterior = hc.infer(observations=[counts], parameters={"a_p": [1000, 9000]}, **size)  # doctest: +SKIP
        >>> hc.draw_posterior(posterior).savefig("posterior.png")  # doctest: +SKIP
    """
    from heterocyst.figures.posteriors import draw_corner

    reliable = not (posterior.summary["status"] == "unreliable").any()
    return _drawn(lambda: draw_corner(posterior.samples, posterior.bounds, reliable), locals())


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
        labels: The text to show for each sample, by its name.
        colours: Has no effect on this figure.
        colors: Another spelling of `colours`.

    Returns:
        The Matplotlib figure.

    Example:
        >>> counts = pd.DataFrame({"time": [12], "heterocysts": [5], "cells": [100]})
        >>> size = {"simulations": 256, "replicates": 2, "cells": 10}
        >>> posterior = hc.infer(observations=[counts], parameters={"a_p": [1000, 9000]}, **size)  # doctest: +SKIP
        >>> hc.draw_predictive(posterior).savefig("predictive.png")  # doctest: +SKIP
    """
    from heterocyst.figures.posteriors import draw_predictive as draw

    return _drawn(lambda: draw(posterior.predictive), locals())


def _drawn(draw: Callable[[], "Figure"], arguments: Mapping[str, Any]) -> "Figure":
    """Calls `draw` with the options that all drawing functions share, which it takes from their `arguments`."""
    from matplotlib.colors import to_hex

    from heterocyst.figures.canvas import drawn
    from heterocyst.figures.style import styled

    def as_text(colour: Any) -> Any:
        return colour if isinstance(colour, str) else to_hex(colour)

    look = {key: arguments[key] for key in Look.model_fields}
    colours = arguments["colours"] or arguments["colors"] or {}
    if isinstance(colours, Mapping):
        look["colours"] = {name: as_text(colour) for name, colour in colours.items()}
    else:
        look["colours"] = [colours] if isinstance(colours, str) else [*map(as_text, colours)]
    with styled():
        return drawn(draw, Look.parse(Document("the figure", look)), arguments["ax"], arguments["figure"])


def _named(ensembles: Ensembles) -> dict[str, Ensemble]:
    return {"ensemble": ensembles} if isinstance(ensembles, Ensemble) else {str(k): v for k, v in ensembles.items()}
