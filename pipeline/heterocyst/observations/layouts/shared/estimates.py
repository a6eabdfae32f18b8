"""Reads percentages and means, with their deviations and sample sizes."""

import math
import re
from shlex import quote
from typing import NamedTuple

import numpy as np

from heterocyst.common.quantities import PERCENT
from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.records import Group, Statistic
from heterocyst.observations.parsing import values
from heterocyst.observations.tables.table import Column, row_list

_MIN_CELLS = 50  # a smaller n beside a percentage counts cultures or filaments
_MIN_RELATIVE_DEVIATION = 0.005  # a smaller one was probably given as a fraction
_TINY_PERCENTAGE = 1e-9
_PLUS_MINUS = re.compile(
    r"(?:±|\+/?-) ?(?:(?P<error>s\.?e\b|sem\b|standard error)|s\.?d\b|standard dev)", re.IGNORECASE
)


class Estimates(NamedTuple):
    """The values in each row, with NaN where none is given."""

    values: np.ndarray
    errors: np.ndarray
    cells: np.ndarray  # the number of cells on which a percentage rests
    sizes: np.ndarray  # the number of cultures, filaments or intervals on which a value rests


def read(
    quantity: str, column: Column, deviation: Column | None, size: Column | None, collector: GroupCollector
) -> Estimates:
    """Reads a column of percentages or means, and converts its standard deviations to standard errors."""
    found, spreads, cells = np.array(column.read(_parts, object).tolist()).T
    spreads = deviation.read(_optional) if deviation else spreads
    sizes = size.read(_optional) if size else np.full(len(found), np.nan)
    if quantity == PERCENT:
        scale = _scale(column, found, collector)
        found, own_sign = found * scale, deviation and deviation.mostly(lambda text: "%" in text)
        marked = column.mostly(lambda text: "%" in text)
        # Beside 8%, a deviation of 0.004 may be a fraction that lacks the percent format.
        if (
            deviation
            and marked
            and not own_sign
            and np.nanmax(spreads / found.clip(_TINY_PERCENTAGE), initial=0) < _MIN_RELATIVE_DEVIATION < found.max()
        ):
            raise deviation.error(0, "is this a fraction or in percent? Format it like the percentage beside it.")
        spreads = spreads * (1 if own_sign else scale)
        if (found > 100).any():
            raise column.error(int((found > 100).argmax()), "this is over 100%. Correct it.")
        if size:
            of_cells = _counts_cells(size, sizes, collector)
            cells, sizes = np.where(of_cells & np.isnan(cells), sizes, cells), np.where(of_cells, np.nan, sizes)
    elif size and size.role == "cells":
        sizes = sizes * np.nan
    if not _are_standard_errors(column, deviation, spreads, sizes, collector):
        spreads = spreads / np.sqrt(np.where(sizes > 0, sizes, 1))
    return Estimates(found, spreads, cells, sizes)


def _are_standard_errors(
    column: Column, deviation: Column | None, spreads: np.ndarray, sizes: np.ndarray, collector: GroupCollector
) -> bool:
    """Whether the deviations are standard errors, by their header or else by a title such as `mean ± SEM`."""
    if deviation and (deviation.is_named or any(map(str.isalpha, deviation.header))):
        is_error, is_stated = deviation.role == "error", True
    else:
        kinds = {bool(found["error"]) for word in column.sheet.words if (found := _PLUS_MINUS.search(word))}
        is_error, is_stated = kinds == {True}, len(kinds) == 1
    given, name = np.isfinite(spreads), (deviation or column).name
    if not is_stated and given.any():
        remedy = (
            f"give --columns sd={name} or sem={name}" if deviation else "write `mean ± SD` or `mean ± SEM` above it"
        )
        taken = "deviation" if (given & np.isfinite(sizes)).any() else "error"
        collector.warnings.append(f"the ± of {name!r} is taken as a standard {taken}; {remedy}")
    elif not is_error and (given & np.isnan(sizes)).any():
        remedy = f", or give --columns {quote(f'sem={name}')}" if deviation else ""
        collector.warnings.append(
            f"the standard deviation in {name!r} has no sample size, and is used as the standard error; "
            f"add a column `n`{remedy}"
        )
    return is_error


def _counts_cells(size: Column, sizes: np.ndarray, collector: GroupCollector) -> np.ndarray:
    """Returns for each row whether the size beside its percentage is a number of cells, and not of cultures."""
    if size.role == "cells" or size.is_named:
        return np.full(len(sizes), size.role == "cells")
    of_cells = sizes >= _MIN_CELLS
    if of_cells.any():
        assumed = f"{size.name} is taken as the number of cells counted"
        if (sizes < _MIN_CELLS).any():
            assumed += (
                f" where it is {_MIN_CELLS} or more ({row_list(size.rows[of_cells])}), "
                "and as the number of cultures or filaments in the other rows"
            )
        if of_cells.all() and size.header.casefold().startswith("total"):
            collector.notes.append(assumed)
        else:
            cells, cultures = quote(f"cells={size.name}"), quote(f"n={size.name}")
            collector.warnings.append(f"{assumed}; give --columns {cells} for cells, or {cultures} for cultures")
    return of_cells


def _optional(text: str) -> float:
    return (
        values.non_negative(text.removeprefix("±").strip()) if text and not values.MISSING.fullmatch(text) else math.nan
    )


def _parts(text: str) -> tuple[float, float, float]:
    """Parses `8`, `8 ± 1` or `40/500` into the value, its deviation and the number of cells."""
    if (ratio := values.OUT_OF.fullmatch(text)) and int(ratio[2]):
        return 100 * int(ratio[1]) / int(ratio[2]), math.nan, int(ratio[2])
    if both := values.WITH_SPREAD.fullmatch(text):
        return values.non_negative(both[1]), values.non_negative(both[2]), math.nan
    return _optional(text), math.nan, math.nan


def _scale(column: Column, found: np.ndarray, collector: GroupCollector) -> float:
    """Returns 100 if the column holds fractions and 1 if it holds percentages. An unclear case is an error."""
    marked = column.matches(lambda text: "%" in text or values.OUT_OF.fullmatch(text))
    bare = np.isfinite(found) & ~marked
    if not bare.any():
        return 1
    small, stated = (found[bare] < 1).all() and found[bare].any(), collector.options.values
    if marked.any() and small:
        raise column.error(int(bare.argmax()), "is this a fraction or in percent? Write it like those with a % sign.")
    as_fraction = (
        any(word in column.header.casefold() for word in ("fraction", "proportion")) and "%" not in column.header
    )
    if small and stated is None and not as_fraction:
        first = found[bare][0]
        raise column.error(
            int(bare.argmax()),
            f"this is {100 * first:g}% with --values fractions, and {first:g}% with --values percentages. Say which.",
        )
    return 100 if stated == "fractions" or (as_fraction and stated is None) else 1


def add_values(group: Group, quantity: str, estimates: Estimates, rows: np.ndarray) -> None:
    """Adds the rows that hold a value to a group: as numbers of cells if all give those, and else as statistics."""
    found, errors, cells, sizes = (each[rows[np.isfinite(estimates.values[rows])]] for each in estimates)
    if np.isfinite(cells).all() and np.isnan(errors).all():
        add_counts(group, found * cells / 100, cells)
    else:
        group.statistics[quantity] = [*map(Statistic, found, errors, sizes)]


def add_counts(group: Group, heterocysts: np.ndarray, cells: np.ndarray) -> None:
    """Adds the numbers of heterocysts and of all cells in some fields or filaments to a group."""
    group.totals += zip(heterocysts.tolist(), cells.tolist(), strict=True)
