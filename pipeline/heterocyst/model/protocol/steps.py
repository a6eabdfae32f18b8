"""The steps of a protocol, as people write them."""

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
from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import read_text
from heterocyst.common.schema import Number, Schema
from heterocyst.common.yamlfile import Document, parse_yaml

Cells = float | tuple[int, ...]  # a percentage, or positions


@dataclass(frozen=True)
class Step:
    at: float
    changes: Mapping[str, Any]
    cells: Cells | None = None  # all, if none are named
    cut: Cells = ()
    place: str = field(default="", compare=False)
    early: frozenset[str] = frozenset()  # the names that it sets before the initial assignments; see start.py

    def written(self) -> dict[str, Any]:
        """What `parse_steps` reads back."""

        def cells(chosen: Cells) -> Any:
            return f"{chosen!r}%" if isinstance(chosen, float) else [*chosen]

        changes = {name: value if isinstance(value, str) else float(value) for name, value in self.changes.items()}
        more = {"cells": self.cells, "cut": self.cut}
        return {"at": self.at, "set": changes} | {key: cells(v) for key, v in more.items() if v not in (None, ())}

    def in_words(self) -> str:
        def cells(chosen: Cells) -> str:
            return f"{chosen:g}% of cells" if isinstance(chosen, float) else f"cells {', '.join(map(str, chosen))}"

        changes = ", ".join(f"{name} = {value}" for name, value in self.changes.items())
        parts = [changes + ("" if self.cells is None else f" in {cells(self.cells)}")] if changes else []
        parts += [f"a cut left of {cells(self.cut)}"] if self.cut else []
        return f"at {self.at:g} h, {' and '.join(parts) or 'the start'}"


def start_of(steps: Sequence[Step]) -> float:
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
        raise ValueError("should be a share such as 10%, or a list of positions such as [0, 10]")
    if not 0 <= percent <= 100:
        raise ValueError("should be a share from 0% to 100%")
    return percent


class WrittenStep(Schema):
    at: Annotated[Number, Field(ge=-1e6, le=1e6)]
    set: dict[str, Any] = {}
    cells: Annotated[Any, PlainValidator(_cells)] = None
    cut: Annotated[Any, PlainValidator(_cells)] = None


def parse_steps(written: Any, line_of: Callable[..., str]) -> list[Step]:
    """In order of time. `line_of(index)` is where a step was written, and `line_of()` where all were."""
    if not isinstance(written, Sequence) or isinstance(written, str):
        raise HeterocystError(f"{line_of()}: a protocol is a list of steps, such as `- {{at: 8, set: {{a: 0}}}}`.")
    if len(written) > limits.PROTOCOL_STEPS:
        raise HeterocystError(f"{line_of()}: more than the limit of {limits.PROTOCOL_STEPS:,} steps.")
    steps, problems = [], list[str]()
    for index, entry in enumerate(written):
        try:
            steps.append(_step(entry, f"{line_of(index)}, step {index + 1}"))
        except HeterocystError as error:
            problems += error.problems
    if problems:
        raise HeterocystError(*problems)
    return sorted(steps, key=lambda step: step.at)


def read_steps(source: str | Path) -> list[Step]:
    """From a YAML file, or from the text of a list."""
    if isinstance(source, str) and source.startswith("[") and source.rstrip().endswith("]"):
        return parse_steps(parse_yaml(source, "the protocol").data, lambda *_: "the protocol")
    document = parse_yaml(read_text(Path(source), limits.SETTINGS_BYTES), str(source))
    return parse_steps(document.data, document.line)


def _step(entry: Any, place: str) -> Step:
    step = WrittenStep.parse(Document(place, dict(entry) if isinstance(entry, Mapping) else entry))
    if step.cells is not None and not step.set:
        raise HeterocystError(f"{place}: it names `cells`, but nothing to `set` in them. Add that, or remove `cells`.")
    if step.cut is None and "set" not in entry and step.at >= 0:
        raise HeterocystError(f"{place}: it does nothing. Add `set` or `cut`.")
    if isinstance(step.cut, tuple) and 0 in step.cut:
        raise HeterocystError(f"{place}: `cut` opens the junction to the left of a cell, and cell 0 has none.")
    cells = None if step.cells == 100.0 else step.cells
    return Step(step.at, step.set, cells, () if step.cut is None else step.cut, place)
