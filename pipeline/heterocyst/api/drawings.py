"""The functions that draw figures. Each returns a Matplotlib figure, and all take the same options for its look."""

import functools
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heterocyst.analysis.statistics import STATISTICS_COLUMNS, histograms, statistics
from heterocyst.analysis.stored import Stored, as_ensemble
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

Ensembles = Stored | Mapping[Any, Stored]
Limits = tuple[float | None, float | None]
Colour = str | tuple[float, ...]
Colours = str | Sequence[Colour] | Mapping[Any, Colour]


@checked_keywords()
def draw_filament(
    ensemble: Stored,
    times: float | Sequence[float] = (6, 12, 24, 48, 72, 96),
    species: str | Sequence[str] | None = None,
    replicate: int | None = None,
    *,
    length_um: float = 160,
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

    Only the left end of the filament is shown, by default its first 160 µm.

    Args:
        ensemble: What `simulate` or `open_ensemble` returned, or the folder of an ensemble.
        times: One or more times in hours. The nearest sampled times are drawn, and times after the end are left out.
        species: The species to show, each in a row of its own. By default, it is the signal of commitment.
        replicate: The number of a filament whose cell states were kept. By default, it is the first.
        length_um: How much of the filament to show, from its left end, by default 160 µm.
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

    if not (isinstance(length_um, numbers.Real) and length_um > 0):
        raise HeterocystError("draw_filament (length_um): should be a number greater than 0.")
    history, hours = History.of(as_ensemble(ensemble, "draw_filament"), replicate), _hours(times, "draw_filament")
    names = [species] if isinstance(species, str) else species or list(history.units)[:1]
    for name in names:
        if name not in history.units:
            raise HeterocystError(f"unknown species {name!r}. {suggest(name, history.units)}")
    return _drawn(lambda: draw_cells(history, hours, names, length_um), locals())


@checked_keywords()
def draw_kymograph(
    ensemble: Stored,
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
        ensemble: What `simulate` or `open_ensemble` returned, or the folder of an ensemble.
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

    history = History.of(as_ensemble(ensemble, "draw_kymograph"), replicate)
    return _drawn(lambda: draw(history, founders), locals())


@checked_keywords()
def draw_tree(
    ensemble: Stored,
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
        ensemble: What `simulate` or `open_ensemble` returned, or the folder of an ensemble.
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

    history = History.of(as_ensemble(ensemble, "draw_tree"), replicate)
    return _drawn(lambda: draw(history, founders), locals())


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

    named, hours = _named(ensembles, "draw_histograms"), _hours(times, "draw_histograms")
    stored = functools.reduce(np.intersect1d, (ensemble.times for ensemble in named.values()))
    if not len(stored):
        raise HeterocystError("these ensembles share no sampled time. Draw them one by one.")
    return _drawn(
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
    return _drawn(lambda: draw_series(tables, panels, []), locals())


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

    if not isinstance(table, pd.DataFrame) or not {*STATISTICS_COLUMNS} < {*table.columns}:
        raise HeterocystError("draw_scan: needs the table that `scan` returned, or its CSV file read with pandas.")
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
        >>> import pandas as pd
        >>> counts = pd.DataFrame({"time": [3], "quantity": "cells", "value": 23, "standard_error": 1})
        >>> posterior = hc.infer(observations=counts, parameters={"rho": [0.01, 0.2]}, simulations=256, cells=20)
        >>> hc.draw_posterior(posterior).savefig("posterior.png")
    """
    from heterocyst.figures.posteriors import draw_corner

    _require_posterior(posterior, "draw_posterior")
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
        >>> import pandas as pd
        >>> counts = pd.DataFrame({"time": [3], "quantity": "cells", "value": 23, "standard_error": 1})
        >>> posterior = hc.infer(observations=counts, parameters={"rho": [0.01, 0.2]}, simulations=256, cells=20)
        >>> hc.draw_predictive(posterior).savefig("predictive.png")
    """
    from heterocyst.figures.posteriors import draw_predictive as draw

    _require_posterior(posterior, "draw_predictive")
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


def _named(ensembles: Ensembles, function: str) -> dict[str, Ensemble]:
    named = ensembles if isinstance(ensembles, Mapping) else {"ensemble": ensembles}
    if not named:
        raise HeterocystError(f"{function}: needs at least one ensemble.")
    return {str(name): as_ensemble(each, function) for name, each in named.items()}


def _hours(times: Any, function: str) -> list[float]:
    try:
        return [float(time) for time in (times if np.iterable(times) and not isinstance(times, str) else [times])]
    except (TypeError, ValueError):
        raise HeterocystError(f"{function} (times): should be a number of hours, or a list of them.") from None


def _require_posterior(posterior: Posterior, function: str) -> None:
    if not isinstance(posterior, Posterior):
        raise HeterocystError(
            f"{function}: needs the Posterior that `infer` returned, and was given a value of type "
            f"{type(posterior).__name__}. A folder that `infer` wrote already holds corner.png and predictive.png."
        )
