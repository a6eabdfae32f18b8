"""Draws the cells and lineages of one simulated filament."""

import numbers
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from heterocyst.analysis.stored import Stored, as_ensemble
from heterocyst.api.drawings.arguments import Colours, Limits, as_hours, with_look
from heterocyst.api.keywords import checked_keywords
from heterocyst.common.errors import HeterocystError, suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from heterocyst.api.drawings.arguments import AxesArgument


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
    history, hours = History.of(as_ensemble(ensemble, "draw_filament"), replicate), as_hours(times, "draw_filament")
    names = [species] if isinstance(species, str) else species or list(history.units)[:1]
    for name in names:
        if name not in history.units:
            raise HeterocystError(f"unknown species {name!r}. {suggest(name, history.units)}")
    return with_look(lambda: draw_cells(history, hours, names, length_um), locals())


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
    return with_look(lambda: draw(history, founders), locals())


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
    return with_look(lambda: draw(history, founders), locals())
