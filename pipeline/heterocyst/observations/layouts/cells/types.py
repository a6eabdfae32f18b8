"""Says which cells are heterocysts, from words, flags, codes or a measurement."""

import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.observations.groups.grouping import column_named
from heterocyst.observations.layouts.shared import detection
from heterocyst.observations.messages import Messages
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import COORDINATE_ROLES, LENGTH_ROLES, WEIGHT_ROLES
from heterocyst.observations.tables.table import Column, Table, row_list

_MAX_CELL_TYPES = 20  # a column with this many distinct texts holds something else
_MAX_CODES = 6  # a column with more distinct numbers holds a measurement
_MAX_RARE_FRACTION = 0.35  # a code that is more common than this is not clearly that of the heterocysts
_YES, _NO = re.compile(r"1(\.0+)?|true|yes|y|x", re.IGNORECASE), re.compile(r"0(\.0+)?|false|no|n", re.IGNORECASE)
_HETEROCYST_FLAG = re.compile(r"(?!.*(pro|pre|non|not)[ _-]?het).*het", re.IGNORECASE)
_VEGETATIVE_FLAG = re.compile(r"(is|.*classify)[ _]?veg", re.IGNORECASE)
_LOW = re.compile(r"chl|auto.?fl|phyco|pigment", re.IGNORECASE)
_HIGH = re.compile(r"[gyc]fp|alcian|area|size|diameter|width", re.IGNORECASE)
_INTENSITY = re.compile(r"intensity|fluor|^mean$|^value$", re.IGNORECASE)
_COUNTING_ROLES = (*LENGTH_ROLES, *WEIGHT_ROLES, "pattern", "heterocysts", "percent", "positions", "quantity")


@dataclass
class Types:
    """The column of types, with either a parser that recognises a heterocyst or the direction of a measurement."""

    column: Column
    parse: Callable[[str], bool] | None = None
    direction: Literal["low", "high"] = "low"
    threshold: float | None = None
    assumption: str = ""  # a warning
    _measured: np.ndarray = field(default_factory=lambda: np.zeros(0))
    _unclear: list[int] = field(default_factory=list)

    def read(self, messages: Messages) -> np.ndarray:
        """Returns whether each row is a heterocyst. From a measurement, none is until `classify` has seen it."""
        if self.assumption:
            messages.warnings.append(self.assumption)
        if self.parse:
            return self.column.read(self.parse, bool)
        self._measured = self.column.read(values.number)
        return np.zeros(len(self._measured), bool)

    def is_repeated_in(self, column: Column) -> bool:
        """Whether a column only says the types in other words."""
        own, other = self.column.codes.tolist(), column.codes.tolist()
        return len(set(zip(own, other, strict=True))) == len(set(own)) == len(set(other))

    def estimate(self, rows: np.ndarray, is_heterocyst: np.ndarray) -> None:
        """Fills in `is_heterocyst` from the measurement alone, for a field whose filaments are not yet known."""
        from heterocyst.tracing.classification import classify

        if not self.parse:
            is_heterocyst[rows] = classify(self._measured[rows], self.direction, self.threshold).is_heterocyst

    def classify(self, filaments: list[np.ndarray], points: np.ndarray | None, is_heterocyst: np.ndarray) -> None:
        """Fills in `is_heterocyst` for the filaments of one field, if their types come from a measurement."""
        from heterocyst.tracing.classification import classify

        if self.parse:
            return
        rows = np.concatenate(filaments)
        cells = np.split(np.arange(len(rows)), np.cumsum([len(each) for each in filaments[:-1]], dtype=int))
        plane = points[rows, :2] if points is not None and points.shape[1] > 1 else None
        calls = classify(self._measured[rows], self.direction, self.threshold, plane, cells)
        is_heterocyst[rows] = calls.is_heterocyst
        if self.threshold is None:
            self._unclear += rows[calls.unclear].tolist()

    def report(self, is_heterocyst: np.ndarray, has_coordinates: bool, messages: Messages) -> None:
        name = self.column.name
        if is_heterocyst.all() and len(is_heterocyst) > 1:
            cause = "every cell is a heterocyst, as if the vegetative cells were not marked"
            if has_coordinates and self.parse:
                raise self.column.error(0, f"{cause}. Intervals are counted in cells, so mark those too.")
            messages.warnings.append(f"{cause}; check the column {name!r}")
        if self.parse:
            return
        level = "in the other cells of their image" if self.threshold is None else f"{self.threshold:g}"
        messages.notes.append(f"heterocysts are the cells whose {name!r} is {self.direction}er than {level}")
        if self._unclear:
            rows = row_list(np.sort(self.column.rows[self._unclear]))
            messages.warnings.append(
                f"{name!r} does not clearly tell the type of the cells in {rows}; check that heterocysts are "
                f"{self.direction} in it, and settle it with --threshold"
            )
        elif not is_heterocyst.any() and self.threshold is None:
            messages.warnings.append(
                f"no cell is clearly {self.direction} in {name!r}, so none counts as a heterocyst; check the column "
                "and the direction, or settle it with --threshold"
            )


def find_types(table: Table, options: Options) -> Types | None:
    """Returns how to read the types, or None if this is no table of cells. If it is one without types, it asks."""
    if measured := _by_option(table, options):
        return measured
    named = [column for column in table.with_role("type") if column.is_named]
    if options.heterocyst_type is not None:
        return _by_mark(table, named, options.heterocyst_type)
    worded = [column for column in named or table.columns if column.mostly(values.is_type)]
    worded = [column for column in worded if column.role != "pattern" or all(map(values.is_type, column.texts))]
    if len(worded) > 1:
        worded = [column for column in worded if column.role == "type"]
        if len(worded) != 1:
            return None
    if worded:
        return _by_words(worded[0])
    candidates = named or table.with_role("type", "heterocysts")
    is_of_cells = bool(named or table.with_role("cell", "position", *COORDINATE_ROLES))
    totals = ("cells", "vegetative") if table.with_role("x") else ("cells", "vegetative", "size", "counts")
    if named or not table.with_role(*totals):
        for column in candidates:
            if flags := _by_flags(column):
                return flags
    if is_of_cells and (renamed := _by_names(named or table.with_role("type", "image", "remark", "cell"))):
        return renamed
    coded = [c for c in candidates if c.role == "type" and c.texts and (is_of_cells or "cell" in c.header.casefold())]
    if coded:
        return _by_codes(table, coded, options)
    _ask_for_measurement(table, options)
    return None


def _by_option(table: Table, options: Options) -> Types | None:
    if options.heterocyst_low is not None:
        return Types(column_named(table, options.heterocyst_low), None, "low", options.threshold)
    if options.heterocyst_high is not None:
        return Types(column_named(table, options.heterocyst_high), None, "high", options.threshold)
    return None


def _by_mark(table: Table, named: list[Column], mark: str) -> Types | None:
    def is_marked(text: str) -> bool:
        return _code(text) == _code(mark)

    typed = named or sorted(table.with_role("type", "heterocysts"), key=lambda c: not _HETEROCYST_FLAG.match(c.header))
    for candidates in (typed, [] if named else table.with_role(None, "remark", "image")):
        found = [c for c in candidates if len(c.texts) < _MAX_CELL_TYPES and c.matches(is_marked).any()]
        found = [c for c in found if not c.is_numeric or c.role not in ("remark", "image")]
        if not found:
            continue
        column, assumption = found[0], ""
        others = [c for c in found[1:] if (c.matches(is_marked) != column.matches(is_marked)).any()]
        if others and not _HETEROCYST_FLAG.match(column.header):
            assumption = (
                f"{column.name!r} is taken to hold the types, though {others[0].name!r} also has {mark}; settle it "
                f"with --columns {shlex.quote(f'type={column.name}')}"
            )
        if len(column.texts) == 1:  # only heterocysts are marked
            return Types(column, is_marked, assumption=assumption)
        return Types(column, lambda text: is_marked(_require_type(text)), assumption=assumption)
    typed = [column for column in typed if column.role == "type" and column.texts]
    if not typed or not (named or table.with_role("cell", "position", *COORDINATE_ROLES)):
        return None
    if len(typed[0].texts) > 1 or typed[0].mostly(values.HETEROCYST.fullmatch):
        cause = f"no cell has the type {mark}. Give --heterocyst-type one of {_listed(typed[0].texts)}."
        raise table.error(typed[0], cause)
    assumption = f"no cell has the type {mark} that --heterocyst-type names, so all count as vegetative"
    return Types(typed[0], lambda text: not _require_type(text), assumption=assumption)


def _code(text: str) -> str:
    """Gives `2`, `2.0` and Cell Counter's `Type 2` one spelling."""
    return values.label(re.sub(r"^type (?=\d+$)", "", text.casefold()) if text[:1] != "#" else text)


def _by_words(column: Column) -> Types:
    if column.codes.all() or not all(map(values.HETEROCYST.fullmatch, column.texts)):
        return Types(column, _by_word)
    assumption = (
        f"cells with nothing in {column.name!r} count as vegetative; confirm it with "
        f"--heterocyst-type {shlex.quote(column.texts[0])}"
    )
    return Types(column, bool, assumption=assumption)


def _by_word(text: str) -> bool:
    if not values.is_type(_require_type(text)):
        raise values.CellError(
            f"{text!r:.40} is neither a heterocyst nor a vegetative cell. Rename it, or name the heterocysts "
            "with --heterocyst-type to count all others as vegetative."
        )
    return bool(values.HETEROCYST.fullmatch(text))


def _by_flags(column: Column) -> Types | None:
    if not (column.texts and all(map(_is_flag, column.texts)) and _HETEROCYST_FLAG.match(column.header)):
        return None
    # Where only heterocysts are ticked, an empty cell is a vegetative one.
    ticked = all(map(_YES.fullmatch, column.texts))
    return Types(column, lambda text: bool(_YES.fullmatch(text if ticked else _require_type(text))))


def _by_names(columns: list[Column]) -> Types | None:
    """Reads the names that a person gave to regions or spots, such as `image.tif:het-3`."""

    def word(text: str) -> str:
        parts = (part.strip("0123456789 _-") for part in text.split(":"))
        return next((part for part in parts if len(part) > 1 and values.is_type(part)), "")

    def is_heterocyst(text: str) -> bool:
        return bool(values.HETEROCYST.fullmatch(word(text)))

    for column in columns:
        if not column.is_numeric and column.matches(is_heterocyst).any():
            assumption = (
                f"cells that {column.name!r} does not call heterocysts count as vegetative; to settle it, give every "
                "cell a type"
            )
            return Types(column, is_heterocyst, assumption="" if column.matches(word).all() else assumption)
    return None


def _by_codes(table: Table, columns: list[Column], options: Options) -> Types:
    """Takes the rarer of two codes as that of the heterocysts."""
    if len(columns) == 1 and _VEGETATIVE_FLAG.match(columns[0].header) and all(map(_is_flag, columns[0].texts)):
        return Types(columns[0], lambda text: bool(_NO.fullmatch(_require_type(text))))
    # CellProfiler gives a flag for each class, of which that for the heterocysts is seldom set.
    column = min(columns, key=lambda c: c.matches(_YES.fullmatch).mean() if all(map(_is_flag, c.texts)) else -1)
    if column.is_numeric and (len(column.texts) > _MAX_CODES or (column.numbers % 1 > 0).any()):
        return _by_guessed_direction(column, options)
    counts = column.count(lambda text: values.label(_require_type(text)))
    (rare, count), total = counts.most_common()[-1], len(column.codes)
    if len(counts) == 1:
        assumption = (
            f"all cells have {column.name} {rare} and count as vegetative, which is wrong if only heterocysts were "
            "marked; name the heterocysts' code with --heterocyst-type"
        )
        return Types(column, lambda _: False, assumption=assumption)
    if len(counts) > 2 or count > _MAX_RARE_FRACTION * total:
        listed = _listed([f"{code} ({number:,} cell{'s' * (number > 1)})" for code, number in sorted(counts.items())])
        raise table.error(column, f"which of {listed} is a heterocyst? Name it with --heterocyst-type.")
    assumption = (
        f"{column.name} {rare} is taken to mark the heterocysts, as the rarer of two types ({count:,} of {total:,} "
        f"cells); settle it with --heterocyst-type {shlex.quote(rare)}"
    )
    return Types(column, lambda text: values.label(text) == rare, assumption=assumption)


def _is_flag(text: str) -> bool:
    return bool(_YES.fullmatch(text) or _NO.fullmatch(text))


def _by_guessed_direction(column: Column, options: Options) -> Types:
    """Heterocysts are few, so they lie on the side to which the measurement is skewed, unless its header says."""
    measured = column.read(values.number)
    is_low = measured.mean() < np.median(measured)
    if options.threshold is not None:
        is_low = options.threshold < np.median(measured)
    if _LOW.search(column.header) or _HIGH.search(column.header):
        is_low = bool(_LOW.search(column.header))
    direction: Literal["low", "high"] = "low" if is_low else "high"
    assumption = (
        f"{column.name!r} is a measurement, and is taken to be {direction} in heterocysts; settle it with "
        f"--heterocyst-{direction} {shlex.quote(column.name)}"
    )
    return Types(column, None, direction, options.threshold, assumption)


def _ask_for_measurement(table: Table, options: Options) -> None:
    """Raises an error that says what to type, if the rows are clearly cells."""
    if table.with_role(*_COUNTING_ROLES) or options.interval_column or options.pattern_column:
        return
    numeric = [c for c in table.with_role(None, "measurement", "distance", "average") if c.header and c.is_numeric]
    low, high, intensity = ([c for c in numeric if usual.search(c.header)] for usual in (_LOW, _HIGH, _INTENSITY))
    is_located = bool(table.with_role("x") and table.with_role("y") and not table.with_role("position"))
    is_numbered = any(2 * (np.diff(c.numbers) == 1).sum() > len(c.codes) for c in table.with_role("cell", "position"))
    if not (is_located or (is_numbered and (low or intensity or (high and table.with_role("filament"))))):
        return
    if any(column.mostly(values.PATTERN.fullmatch) for column in table.with_role(None, "filament", "cells")):
        return
    dim, bright = low or intensity, [column for column in high if column not in low]
    remedies = [
        f"--heterocyst-low {shlex.quote(dim[0].name) if dim else 'HEADER'} if they are dim, as in chlorophyll",
        f"--heterocyst-high {shlex.quote(bright[0].name) if bright else 'HEADER'} if they are bright or large",
        "--columns type=HEADER if a column holds the types",
    ]
    raise HeterocystError(
        f"{table.sheet.place(table.header_row)}: each row is a cell, but nothing says which are heterocysts. Give one "
        "of these." + "".join(f"\n  {remedy}" for remedy in remedies)
    )


def _require_type(text: str) -> str:
    values.require_value(text)
    if not text or not detection.is_present(text):
        raise values.CellError("this cell has no type. Fill it in.")
    return text


def _listed(texts: list[str]) -> str:
    return ", ".join(texts[:_MAX_CODES]) + ", ..." * (len(texts) > _MAX_CODES)
