"""Finds the columns that say where each cell is: its image, its filament, and its place in that filament."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heterocyst.observations.groups.grouping import fill_merged_labels
from heterocyst.observations.layouts.shared import detection
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import COORDINATE_ROLES, GROUPING_ROLES
from heterocyst.observations.tables.table import Column, Table, group_numbers, group_rows

_MIN_CELLS_PER_FILAMENT = 3  # on average
_MAX_GROUPS = 20  # an unused column with more distinct texts is taken to describe single cells
_PLANE = re.compile(r"slice|plane|z.?(pos|index|slice|plane)", re.IGNORECASE)
_FLAG = re.compile(r"true|false|yes|no|[ynx]", re.IGNORECASE)
_LABEL_PART = re.compile(r":(?![/\\])")  # ImageJ joins an image's title, a region's name and a slice's label
_REGION = re.compile(r"\d+(-\d+)+")
_PLACE_IN_STACK = re.compile(r":[czt]:\d+/\d+.*")


@dataclass(frozen=True)
class CellColumns:
    """The columns of a table of cells, other than their type."""

    table: Table
    options: Options
    order: Column | None  # positions along the filament, or the cells' numbers
    coordinates: list[Column]
    filaments: list[Column]
    images: list[Column]
    frame: Column | None
    elapsed: Column | None  # the time since a movie began
    slice: Column | None  # which may be a focal plane, a frame or an image
    unused: list[Column]
    field_numbers: np.ndarray  # for each row, whatever its slice
    filament_numbers: np.ndarray

    @property
    def is_position(self) -> bool:
        return self.order is not None and self.order.role == "position"

    def only_read(self, columns: Sequence[Column | None]) -> list[Column]:
        """Returns those of the columns that the option `by` does not need as labels."""
        return [column for column in columns if column and not detection.is_requested_label(column, self.options)]


def find(table: Table, kind: Column, options: Options) -> CellColumns:
    count = len(table.rows)
    axes = [_first(table, kind, role) for role in COORDINATE_ROLES]
    coordinates = [c for c in axes if c and c.is_numeric and not (c.role == "z" and _PLANE.fullmatch(c.header))]
    if [column.role for column in coordinates] == ["z"]:
        coordinates = []
    positions = [column for column in table.with_role("position") if column.is_numeric]
    stage = [column for column in positions if coordinates and _is_stage_position(column)]
    numbered = [c for c in (*positions, *table.with_role("cell")) if c.is_numeric and c not in (kind, *stage)]
    order = next((column for column in numbered if column.is_named), numbered[0] if numbered else None)

    def naming(role: str) -> list[Column]:
        """Leaves out a column that names single cells, as ImageJ's `Label` can."""
        return [
            column
            for column in table.with_role(role)
            if (column is not kind or any(":" in text for text in column.texts))
            and not ((coordinates or column.header == "Label") and _names_cells(names_in(table, column)))
        ]

    images, filaments = [*naming("image"), *stage], naming("filament")
    frame, elapsed, plane = (_first(table, kind, role) for role in ("frame", "elapsed", "slice"))
    others = [c for c in table.with_role(*GROUPING_ROLES) if c.role not in ("image", "filament", "slice", "elapsed")]
    others += [column for column in (elapsed,) if column and not frame]
    keys = [*(fill_merged_labels(table, c).codes for c in others), *(names_in(table, c) for c in images)]
    fields = group_numbers(keys, count)
    read = [kind, order, *coordinates, *images, *filaments, frame, elapsed, plane]
    unknown = [c for c in table.with_role(None, "cell", "type") if c not in read and c.codes.any()]
    numbers = group_numbers([fields, *(names_in(table, column) for column in filaments)], count)
    numbers, labels = _split_by_unknown(table, numbers, unknown, kind, order, bool(coordinates), options)
    fields = group_numbers([fields, *(fill_merged_labels(table, column).codes for column in labels)], count)
    if order and order.is_row_numbering:  # a new filament starts where the numbering restarts
        numbers = group_numbers([numbers, np.cumsum(order.numbers == order.numbers[0])], count)
    never_labels = table.with_role("measurement", "image", "filament", "slice", *COORDINATE_ROLES)
    unused = [
        column
        for column in (*unknown, *never_labels)
        if column not in (*read, *labels) and not detection.is_requested_label(column, options)
    ]
    return CellColumns(
        table, options, order, coordinates, filaments, images, frame, elapsed, plane, unused, fields, numbers
    )


def split_rows(rows: np.ndarray, key: np.ndarray) -> list[np.ndarray]:
    """Divides some rows by a key that has a value for each row of the table."""
    own = key[rows]
    return [rows] if (own == own[0]).all() else [rows[part] for part in group_rows([own], len(rows))]


def _first(table: Table, kind: Column, role: str) -> Column | None:
    return next((column for column in table.with_role(role) if column is not kind and column.codes.any()), None)


def _is_stage_position(column: Column) -> bool:
    """Whether a column `Position` numbers the places on a slide, so that each value stands on many rows in a run."""
    runs = column.run_count
    return not column.is_named and _MIN_CELLS_PER_FILAMENT * runs <= len(column.codes) and runs == len(column.texts)


def names_in(table: Table, column: Column) -> np.ndarray:
    """Returns the image or filament that each row names, without the names that ImageJ adds for single regions."""
    column = fill_merged_labels(table, column)
    names = column.read(_without_regions, object)
    if any(":" in text for text in column.texts) and _names_cells(names):
        return column.read(lambda text: _LABEL_PART.split(text)[0], object)
    return names


def _without_regions(text: str) -> str:
    title, *parts = _LABEL_PART.split(_PLACE_IN_STACK.sub("", text))
    kept = [part for part in parts if not (_REGION.fullmatch(part) or values.is_type(part.strip("0123456789 _-")))]
    return ":".join([title, *kept])


def _names_cells(names: np.ndarray) -> bool:
    distinct = len(set(names))
    return distinct > 1 and _MIN_CELLS_PER_FILAMENT * distinct > len(names)


def _split_by_unknown(
    table: Table,
    filaments: np.ndarray,
    unknown: list[Column],
    kind: Column,
    order: Column | None,
    has_coordinates: bool,
    options: Options,
) -> tuple[np.ndarray, list[Column]]:
    """Returns each row's filament, and those of the columns with unknown headers that define groups."""
    count = len(table.rows)
    labels = [column for column in unknown if detection.is_requested_label(column, options)]
    filaments = group_numbers([filaments, *(column.codes for column in labels)], count)
    for column in sorted(unknown, key=lambda column: (column.is_numeric, len(column.texts))):
        parts = group_numbers([filaments, fill_merged_labels(table, column).codes], count)
        if parts.max() > filaments.max() and (
            not _are_filaments(parts, column, order, has_coordinates) or _repeats(column, kind)
        ):
            continue
        filaments = parts
        # A number that several filaments have in common is more likely a dose than a length.
        if not column.is_numeric or (1 < len(column.texts) <= (filaments.max() + 1) / 2):
            labels.append(column)
    return filaments, labels


def _are_filaments(parts: np.ndarray, column: Column, order: Column | None, has_coordinates: bool) -> bool:
    """Whether a column divides the rows into whole filaments, as an identifier does and a measurement does not."""
    too_short = _MIN_CELLS_PER_FILAMENT * (parts.max() + 1) > len(parts)
    if too_short or not column.mostly(lambda text: not values.number_or_nan(text) % 1 > 0):
        return False
    if (order is None or has_coordinates) and column.run_count == len(column.texts):
        return True
    return order is not None and len({order.numbers[rows].min() for rows in group_rows([parts], len(parts))}) == 1


def _repeats(column: Column, kind: Column) -> bool:
    """Whether the column only says again which type each cell has."""
    pairs = group_numbers([column.codes, kind.codes], len(kind.codes)).max() + 1
    return len(kind.texts) > 1 and pairs <= len(np.unique(column.codes))


def may_name_groups(column: Column) -> bool:
    """Whether an unused column holds a few words that could be strains or images."""
    return (
        column.role is None
        and 1 < len(column.texts) <= min(_MAX_GROUPS, len(column.codes) / _MIN_CELLS_PER_FILAMENT)
        and bool(column.codes.all())
        and not column.is_numeric
        and not column.mostly(lambda text: _FLAG.fullmatch(text) or values.is_type(text))
    )
