"""The opening of the report: what was simulated and what came out, in a few sentences and one picture."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from heterocyst.common.quantities import MEAN, PERCENT
from heterocyst.config.figures import Look, Panel
from heterocyst.config.names import label_of
from heterocyst.figures.canvas import drawn, label, quantity_label
from heterocyst.figures.cells import colour_scale, draw_wrapped
from heterocyst.figures.history import HETEROCYST_OUTLINE, History, right_ends
from heterocyst.figures.series import draw_series
from heterocyst.figures.style import PAGE_WIDTH, grid, new_figure, rendered, styled, with_unit

MOST_CONDITIONS = 4  # that the opening describes
_MOST_OBSERVABLES, _MOST_CHANGE_CHARACTERS = 2, 140
_NEGLIGIBLE_ERROR, _MOST_DECIMALS = 1e-4, 6
_LENGTH_UM, _LEAST_LENGTH_UM = 200, 60
_WHOLE_VALUE = r"-?[\d.]+(?:e[-+]?\d+)?(?=$|[,;)]| in | and )"  # a number that is not the start of a formula
_UNDIFFERENTIATED = "#2f8f46"
_FONT_SIZE, _DPI = 9, 200


@dataclass(frozen=True)
class Outcome:
    """What one condition changes, and what came of it."""

    name: str
    changes: str  # in words, or empty
    statistics: pd.DataFrame
    history: History | None


@dataclass(frozen=True)
class Overview:
    """Text between asterisks in the `results` is set in italics."""

    about: str
    run: str
    results: list[str]
    picture: io.BytesIO
    caption: str


def overview(
    about: str,
    run: str,
    outcomes: Sequence[Outcome],
    flag: str | None,
    observables: Sequence[str],
    labels: Mapping[str, str],
) -> Overview:
    """`about` is the model's account of itself, and `flag` its name for a differentiated cell, if it has any."""
    # Only a model that calls them so has heterocysts.
    kind = flag and ("heterocysts" if "heterocyst" in flag.lower() else "differentiated cells")
    results = [
        f"In “{label_of(each.name, labels)}”, {_result(each.statistics, kind, observables, labels)}."
        + f" What is changed: {each.changes.replace('*', '×')}." * bool(each.changes)
        for each in outcomes
    ]
    run += " A number after ± is a standard error." * any("±" in each for each in results)
    histories = {each.name: each.history for each in outcomes if each.history}
    look = Look(labels=dict(labels))
    with styled(_FONT_SIZE):
        if len(histories) == len(outcomes) and (flag or not observables):
            figure = drawn(lambda: _draw_filaments(histories, bool(flag)), look)
            first = next(iter(histories.values()))
            caption = f"One simulated filament{' of each condition' * (len(outcomes) > 1)} at {max(first.frames):g} h, "
            caption += "from its left end. Each bead is a cell. "
            caption += (
                f"Any {kind} are yellow, and the other cells are green."
                if flag
                else f"Brighter cells have more {next(iter(first.units))}."
            )
        else:
            quantity = PERCENT if flag else [*observables, "cells"][0]
            panel = Panel(quantity=quantity, conditions=tuple(each.name for each in outcomes))
            words = labels.get(quantity, quantity_label(quantity))
            if quantity == PERCENT:
                words = f"{kind} (% of cells)".capitalize()
                look = look.model_copy(update={"ylabel": words, "ylim": (0, None)})
            figure = drawn(lambda: draw_series({each.name: each.statistics for each in outcomes}, [panel], ()), look)
            caption = f"{words} over time. Any bands span two standard errors each way."
        return Overview(about, run, results, io.BytesIO(rendered(figure, "png", _DPI)), caption)


def run_in_words(replicates: int, cells: int, hours: float, conditions: int, described: int) -> str:
    """Returns the sentence that says what was simulated."""
    filaments = "one filament, a chain" if replicates == 1 else f"{replicates:,} filaments, each a chain"
    text = f"This study simulated {filaments} that starts with {_cells(_number(cells))}, up to {hours:g} h"
    if conditions == 1:
        return f"{text}."
    text += f". It did so for each of {conditions} conditions"
    return f"{text}." if described == conditions else f"{text}, and this summary describes the first {described}."


def with_meanings(changes: str, notes: Mapping[str, tuple[str, str]]) -> str:
    """Writes `a = 2` as `level of X = 2 nM`, from the meaning and unit of each name. Too long a text is left out."""

    def spell(found: re.Match[str]) -> str:
        name, number = found[1], found[2] or ""
        meaning, unit = notes.get(name, ("", ""))
        return f"{meaning or name} = {number}" + f" {re.sub('^1/', 'per ', unit)}" * bool(number and unit)

    spelled = re.sub(rf"([\w.]+) = ({_WHOLE_VALUE})?", spell, changes)
    return next((text for text in (spelled, changes) if len(text) <= _MOST_CHANGE_CHARACTERS), "")


def _result(table: pd.DataFrame, kind: str | None, observables: Sequence[str], labels: Mapping[str, str]) -> str:
    end = table["time_h"].max()
    last = table[table["time_h"] == end].set_index("quantity")
    value = last["value"]

    def stated(quantity: str) -> str:
        return _with_error(value[quantity], last["standard_error"][quantity])

    if not value["cells"]:
        return f"all cells had died by {end:g} h"
    if kind and not value[PERCENT]:
        return f"there were no {kind} at {end:g} h"
    if kind:
        has_gaps = np.isfinite(value[MEAN])
        gaps = f", and the gaps between those that do not touch averaged {_cells(stated(MEAN))}" if has_gaps else ""
        return f"{stated(PERCENT)}% of the cells were {kind.removesuffix(' cells')} at {end:g} h{gaps}"
    parts = [f"a filament had on average {_cells(stated('cells'))} at {end:g} h"]
    parts += [f"{labels.get(name, name)} was {stated(name)}" for name in observables[:_MOST_OBSERVABLES]]
    return f"{', '.join(parts[:-1])}, and {parts[-1]}" if parts[1:] else parts[0]


def _cells(count: str) -> str:
    return "1 cell" if count == "1" else f"{count} cells"


def _with_error(value: float, error: float) -> str:
    """Rounds both to the error's second digit. An error that three digits of the value would not show is left out."""
    if not (math.isfinite(value) and math.isfinite(error) and error > _NEGLIGIBLE_ERROR * abs(value)):
        return _number(value)
    decimals = 1 - math.floor(math.log10(error))
    if abs(decimals) > _MOST_DECIMALS:
        return f"{value:.3g} ± {error:.2g}"
    return " ± ".join(f"{round(each, decimals):,.{max(decimals, 0)}f}" for each in (value, error))


def _number(value: float) -> str:
    if not math.isfinite(value):
        return "undefined"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def _draw_filaments(histories: Mapping[str, History], by_type: bool) -> Figure:
    """Draws the left end of each filament at its last stored time, all on one scale."""
    frames = {name: history.frames[max(history.frames)] for name, history in histories.items()}
    length = min(_LENGTH_UM, max(right_ends(frame).max(initial=_LEAST_LENGTH_UM) for frame in frames.values()))
    figure = new_figure(len(frames) * (0.3 + 5 * PAGE_WIDTH / length) + (0.05 if by_type else 0.6))
    panels, first = grid(figure, len(frames), 1)[:, 0], next(iter(histories.values()))
    variable = next(iter(first.units))
    scale = colour_scale(first, variable)
    ranges = [history.ranges[variable] for history in histories.values()]
    scale.set_clim(np.min(ranges), np.max(ranges))
    for axes, (name, frame) in zip(panels, frames.items(), strict=True):
        frame = frame[right_ends(frame) <= max([length, *frame["size_um"][:1]])]
        types = np.where(frame[["is_heterocyst"]], to_rgb(HETEROCYST_OUTLINE), to_rgb(_UNDIFFERENTIATED))
        draw_wrapped(axes, frame, types if by_type else scale.to_rgba(frame[variable].to_numpy()), length)
        axes.set_title(label(name), loc="left", pad=3)
    if not by_type:
        words = with_unit(variable, first.units)
        figure.colorbar(scale, ax=panels, orientation="horizontal", label=words, shrink=0.4, aspect=35, fraction=0.5)
    return figure
