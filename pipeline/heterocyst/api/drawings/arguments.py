"""The arguments that the drawing functions share."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.common.yamlfile import Document
from heterocyst.config.figures import Look

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    AxesArgument = Axes | Sequence[Axes] | np.ndarray

Limits = tuple[float | None, float | None]
Colour = str | tuple[float, ...]
Colours = str | Sequence[Colour] | Mapping[Any, Colour]


def with_look(draw: Callable[[], "Figure"], arguments: Mapping[str, Any]) -> "Figure":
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


def as_hours(times: Any, function: str) -> list[float]:
    try:
        return [float(time) for time in (times if np.iterable(times) and not isinstance(times, str) else [times])]
    except (TypeError, ValueError):
        raise HeterocystError(f"{function} (times): should be a number of hours, or a list of them.") from None
