"""The arguments that the drawing functions share."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.yamlfile import Document
from heterocyst.config.figures import Look

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    AxesArgument = Axes | Sequence[Axes] | np.ndarray

Limits = tuple[float | None, float | None]
Colour = str | tuple[float, ...]
Colours = str | Sequence[Colour] | Mapping[Any, Colour]


def with_look(draw: Callable[[], "Figure"], arguments: Mapping[str, Any], font_size: float = 8) -> "Figure":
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
    with styled(font_size):
        return drawn(draw, Look.parse(Document("the figure", look)), arguments["ax"], arguments["figure"])


def as_hours(times: Any, function: str) -> list[float]:
    try:
        return [float(time) for time in (times if np.iterable(times) and not isinstance(times, str) else [times])]
    except (TypeError, ValueError):
        raise HeterocystError(f"{function} (times): should be a number of hours, or a list of them.") from None


def as_names(given: Any, known: Collection[str], place: str) -> list[str]:
    """Returns one name or several as a list, if all of them are known."""
    names = [*given] if np.iterable(given) and not isinstance(given, str) else [given]
    for name in names or [""]:
        if not isinstance(name, str) or name not in known:
            raise HeterocystError(f"{place}: unknown name {name!r}. {suggest(str(name), known)}")
    return names


def require_table(table: Any, columns: Collection[str], function: str, source: str) -> None:
    """Raises an error unless this is a table with rows, and with these columns of the result of `source`."""
    needs = f"{function}: needs the table that `{source}` returned"
    if not isinstance(table, pd.DataFrame):
        raise HeterocystError(f"{needs}, and was given a value of type {type(table).__name__}.")
    if missing := [column for column in columns if column not in table]:
        raise HeterocystError(f"{needs}. This one has no column {missing[0]!r}.")
    if table.empty:
        raise HeterocystError(f"{function}: the table has no rows. Check how they were selected.")


def by_name(given: Any, function: str) -> dict[str, Any]:
    """Returns what was given by name. A single one has the empty name."""
    if not isinstance(given, Mapping):
        return {"": given}
    if not given:
        raise HeterocystError(f"{function}: needs at least one ensemble.")
    return {str(name): each for name, each in given.items()}
