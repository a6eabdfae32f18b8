"""Reads the steps of a protocol as people write them, and writes them back."""

import contextlib
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.schema import Number, Schema
from heterocyst.common.yamlfile import Document, parse_yaml, read_document

Cells = float | tuple[int, ...]  # a percentage of the cells, or their positions from 0 at the left end
Treatments = Mapping[str, Mapping[str, Any]]  # the changes that each treatment makes, by its name
_MAX_HOURS = 1e6  # The time of a step lies within this many hours of 0, which is far beyond any experiment.


@dataclass(frozen=True)
class Step:
    """One checked step of a protocol. Each entry of its `changes` is called a setting."""

    at: float  # hours
    changes: Mapping[str, Any]  # for each name, a number or arithmetic on names
    cells: Cells | None = None  # None stands for all cells.
    cut: Cells = ()
    place: str = field(default="", compare=False)  # where the step was written, for messages
    early: frozenset[str] = frozenset()  # the names that it sets before the initial assignments; see early_settings.py
    treatment: str = field(default="", compare=False)  # the name of the treatment whose settings are among `changes`

    def written(self) -> dict[str, Any]:
        """Returns the step as plain data, which `parse_steps` reads back. A treatment is written as what it sets."""

        def cells(chosen: Cells) -> Any:
            return f"{chosen!r}%" if isinstance(chosen, float) else [*chosen]

        changes = {name: value if isinstance(value, str) else float(value) for name, value in self.changes.items()}
        more = {"cells": self.cells, "cut": self.cut}
        return {"at": self.at, "set": changes} | {key: cells(v) for key, v in more.items() if v not in (None, ())}

    def in_words(self) -> str:
        """Returns a phrase such as `at 8 h, a = 0 in 10% of cells`."""

        def cells(chosen: Cells) -> str:
            return f"{chosen:g}% of cells" if isinstance(chosen, float) else f"cells {', '.join(map(str, chosen))}"

        changes = ", ".join(f"{name} = {value}" for name, value in self.changes.items())
        changes = f"{self.treatment} ({changes})" if self.treatment and changes else changes
        parts = [changes + ("" if self.cells is None else f" in {cells(self.cells)}")] if changes else []
        parts += [f"a cut left of {cells(self.cut)}"] if self.cut else []
        return f"at {self.at:g} h, {' and '.join(parts) or 'the start'}"


def start_of(steps: Sequence[Step]) -> float:
    """Returns the time at which a simulation starts: 0, or the time of the first step if that is earlier."""
    return min([0.0, *(step.at for step in steps)])


def _position(value: Any) -> int:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (whole or (isinstance(value, str) and value.isascii() and value.isdigit())) or int(value) < 0:
        raise ValueError("should be positions: whole numbers, from 0 at the left end")
    return int(value)


def _cells(value: Any) -> Cells:
    if isinstance(value, list | tuple | range | np.ndarray) and len(value):
        return tuple(sorted({*map(_position, value)}))
    percent = math.nan
    if isinstance(value, str) and value.rstrip().endswith("%"):
        with contextlib.suppress(ValueError):
            percent = float(value.rstrip()[:-1])
    if math.isnan(percent):
        raise ValueError("should be a percentage such as 10%, or a list of positions such as [0, 10]")
    if not 0 <= percent <= 100:
        raise ValueError("should be a percentage from 0% to 100%")
    return percent


def _treatment_name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError("should be the name of one treatment (several need a step each)")
    return str(value)


class WrittenStep(Schema):
    """One step of a protocol, which changes values or cuts the filament at a given time.

    A protocol is a list of steps. Each needs `set`, `apply` or `cut`, unless it only marks the start of a pre-culture.
    """

    at: Annotated[Number, Field(ge=-_MAX_HOURS, le=_MAX_HOURS)]
    """The time of the step in hours, where a negative time starts a pre-culture that is not stored. Steps at the same
    time happen in their order, and what is stored for that time is the state after them.
    """
    set: dict[str, Any] = {}
    """The new value of each name, as a number or as arithmetic on names such as `0.5 * PatS`. A variable is set once
    and a parameter from then on, and daughters inherit both.
    """
    apply: Annotated[Any, PlainValidator(_treatment_name)] = None
    """The name of one of the description's `treatments`. The step sets what that treatment lists, exactly as if it
    stood under `set`. Where `set` has the same name, its value is used instead.
    """
    cells: Annotated[Any, PlainValidator(_cells)] = None
    """The cells that `set` and `apply` change: a list of positions at that time, from 0 at the left end, or a
    percentage such as `10%`, which is drawn for each replicate. Without it, they change all cells.
    """
    cut: Annotated[Any, PlainValidator(_cells)] = None
    """The cells whose left junction is cut, as a list of positions or a percentage. Without it, nothing is cut."""


def parse_steps(written: Any, line_of: Callable[..., str], treatments: Treatments | None = None) -> list[Step]:
    """Checks a protocol, and returns its steps in order of time.

    For messages, `line_of(index)` says where a step was written, and `line_of()` where the whole protocol was.
    `treatments` are those that a step may apply.
    """
    if not isinstance(written, Sequence) or isinstance(written, str):
        raise HeterocystError(f"{line_of()}: a protocol is a list of steps, such as `- {{at: 8, set: {{a: 0}}}}`.")
    if len(written) > limits.PROTOCOL_STEPS:
        raise HeterocystError(f"{line_of()}: more than the limit of {limits.PROTOCOL_STEPS:,} steps.")
    steps = []
    problems: list[str] = []
    for index, entry in enumerate(written):
        try:
            steps.append(_step(entry, f"{line_of(index)}, step {index + 1}", treatments or {}))
        except HeterocystError as error:
            problems += error.problems
    if problems:
        raise HeterocystError(*problems)
    return sorted(steps, key=lambda step: step.at)


def read_steps(source: str | Path, treatments: Treatments | None = None) -> list[Step]:
    """Reads a protocol from a YAML file, or from text that holds a list in brackets."""
    if isinstance(source, str) and source.startswith("[") and source.rstrip().endswith("]"):
        return parse_steps(parse_yaml(source, "the protocol").data, lambda *_: "the protocol", treatments)
    document = read_document(source)
    return parse_steps(document.data, document.line, treatments)


def without_treatments(written: Sequence[Mapping[str, Any]], treatments: Treatments) -> list[Mapping[str, Any]]:
    """Returns a checked protocol as it was written, but with each `apply` replaced by what it sets."""
    return [
        {key: value for key, value in entry.items() if key != "apply"} | {"set": _step(entry, "", treatments).changes}
        if "apply" in entry
        else entry
        for entry in written
    ]


def _step(entry: Any, place: str, treatments: Treatments) -> Step:
    step = WrittenStep.parse(Document(place, dict(entry) if isinstance(entry, Mapping) else entry))
    changes = step.set
    if step.apply is not None:
        if step.apply not in treatments:
            remedy = suggest(step.apply, treatments) if treatments else "The model's description has no `treatments`."
            raise HeterocystError(f"{place}: unknown treatment {step.apply!r}. {remedy}")
        changes, place = {**treatments[step.apply], **step.set}, f"{place} ({step.apply})"
    if step.cells is not None and not changes:
        raise HeterocystError(f"{place}: it names `cells`, but nothing to `set` in them. Add that, or remove `cells`.")
    if step.cut is None and "set" not in entry and not changes and step.at >= 0:
        raise HeterocystError(f"{place}: it does nothing. Add `set`, `apply` or `cut`.")
    if isinstance(step.cut, tuple) and 0 in step.cut:
        raise HeterocystError(f"{place}: `cut` opens the junction to the left of a cell, and cell 0 has none.")
    cells = None if step.cells == 100.0 else step.cells
    return Step(step.at, changes, cells, () if step.cut is None else step.cut, place, treatment=step.apply or "")
