"""Directs a drawing to the caller's figure or axes, and applies the caller's title, labels, colours and limits."""

import contextvars
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

from heterocyst.common.quantities import QUANTITIES
from heterocyst.config.figures import Look
from heterocyst.config.names import ITALICS, label_of


class OnAxes:
    """Acts as a figure, but draws on the caller's axes. The first is subdivided if their number does not fit."""

    def __init__(self, axes: Any) -> None:
        self.axes = [*np.ravel(axes)]
        self.figure = self.axes[0].figure
        self.colorbar = self.figure.colorbar

    def subplots(self, rows: int, columns: int, **options: Any) -> np.ndarray:
        if len(self.axes) != rows * columns:
            for axes in self.axes:
                axes.set_axis_off()
            self.axes = [*self.axes[0].get_subplotspec().subgridspec(rows, columns).subplots(**options).flat]
        return np.array(self.axes, object).reshape(rows, columns)

    def add_subplot(self) -> Any:
        return self.axes[0]

    def legend(self, *entries: Iterable[Any], **_: Any) -> Any:
        return self.axes[0].legend(*map(list, entries), frameon=True, edgecolor="none")

    def supxlabel(self, text: str, **_: Any) -> None:
        self.axes[-1].set_xlabel(text)

    def supylabel(self, text: str, **_: Any) -> None:
        self.axes[0].set_ylabel(text)


@dataclass(frozen=True)
class Request:
    """What the caller of the current drawing asked for. A context variable holds it while `drawn` runs."""

    look: Look = field(default_factory=Look)
    target: Any = None  # a figure, or OnAxes


_request: contextvars.ContextVar[Request | None] = contextvars.ContextVar("request", default=None)


def request() -> Request:
    return _request.get() or Request()


def label(name: object) -> str:
    """Returns the text to show for a condition or a sample."""
    return label_of(name, request().look.labels)


def quantity_label(name: str, others: Iterable[object] = ()) -> str:
    """Returns the text to show for a quantity. The caller may label an observable, unless `others` have its name."""
    if name in QUANTITIES:
        return QUANTITIES[name].label
    return name if name in [*others] else request().look.labels.get(name, name)


def chosen_colour(name: object, number: int) -> str | None:
    """Returns the caller's colour for this name or position, if there is one."""
    colours = request().look.colours
    return colours.get(str(name)) if isinstance(colours, dict) else colours[number % len(colours)] if colours else None


def drawn(draw: Callable[[], Any], look: Look, ax: Any = None, figure: Any = None) -> Any:
    """Calls `draw` with this look and target, and returns the figure that holds the drawing."""
    token = _request.set(Request(look, figure if ax is None else OnAxes(ax)))
    try:
        made = draw()
    finally:
        _request.reset(token)
    panels = [axes for axes in made.axes if axes.axison and not hasattr(axes, "_colorbar")]
    _apply(look, made, panels)
    marked = [
        text for text in (look.title, look.xlabel, look.ylabel, *look.labels.values()) if text and ITALICS.search(text)
    ]
    if marked:
        _italicise(made.axes if isinstance(made, OnAxes) else [made], panels, marked)
    return made.figure


def _apply(look: Look, figure: Any, panels: list[Any]) -> None:
    for axis, text, limits in (("x", look.xlabel, look.xlim), ("y", look.ylabel, look.ylim)):
        if limits:
            for axes in panels:
                getattr(axes, f"set_{axis}lim")(*limits)
        if text is not None:
            shared = not isinstance(figure, OnAxes) and getattr(figure, f"get_sup{axis}label")()
            for target in [figure] if shared else panels:
                getattr(target, f"sup{axis}label" if shared else f"set_{axis}label")(text, size="medium")
    if look.title is not None and (len(panels) == 1 or isinstance(figure, OnAxes)):
        own = panels[0].get_title() if len(panels) > 1 else ""  # it tells the panels apart
        panels[0].set_title(f"{look.title}\n{own}".rstrip("\n"))
    elif look.title is not None:
        figure.suptitle(look.title)
        for legend in figure.legends[:1]:  # a legend at the top would overlap the title
            legend.set_loc(
                "outside right center" if figure.get_supxlabel() or figure.legends[1:] else "outside lower center"
            )


def _italicise(artists: list[Any], panels: list[Any], marked: list[str]) -> None:
    """Sets words between asterisks in italics, but only in text that the caller supplied."""

    def as_mathtext(text: str) -> str:
        return ITALICS.sub(
            lambda found: " ".join(rf"$\mathit{{{word}}}$" for word in found[1].split()), text.replace("$", r"\$")
        )

    for axis in (axis for axes in panels for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_locator(), FixedLocator):
            ticks = [tick.get_text() for tick in axis.get_ticklabels()]
            if any(each in tick for tick in ticks for each in marked):
                axis.set_ticks(axis.get_ticklocs(), [*map(as_mathtext, ticks)], parse_math=True)
    for text in (text for artist in artists for text in artist.findobj(Text)):
        if any(each in text.get_text() for each in marked):
            text.set(text=as_mathtext(text.get_text()), parse_math=True)
