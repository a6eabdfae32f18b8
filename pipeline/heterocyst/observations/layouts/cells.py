"""One cell in each row, with its type, as segmentation software writes it. The rows may be in any order."""

import re
from collections.abc import Callable

import numpy as np

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping, fill_merged_labels
from heterocyst.observations.layouts.shared import detection
from heterocyst.observations.layouts.shared.interpretation import Interpretation, Parts
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import GROUPING_ROLES
from heterocyst.observations.tables.table import Column, Table, group_numbers, group_rows

_MAX_CELL_TYPES = 20  # a column with this many distinct texts holds something else
_MIN_CELLS_PER_FILAMENT = 3  # on average
_MAX_STEP_RATIO = 3  # neighbouring cells are at most this many median distances apart
_YES, _NO = re.compile(r"1|true|yes|y|x", re.IGNORECASE), re.compile(r"0|false|no|n", re.IGNORECASE)


def detect(table: Table, options: Options) -> Interpretation | str:
    found = _type_column(table, options)
    if found is None:
        return "no column holds the type of each cell"
    kind, is_heterocyst = found
    order = next(
        (column for column in (*table.with_role("position"), *table.with_role("cell")) if column.is_numeric), None
    )
    coordinates = [] if order else table.with_role("coordinate")
    naming = [fill_merged_labels(table, column) for column in table.with_role(*GROUPING_ROLES)]
    filaments, unused = _filaments(table, naming, order, [kind, *coordinates], options)

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        letters = np.where(kind.read(is_heterocyst, bool), *np.frombuffer(b"HV", np.uint8))
        places = order.read(values.number) if order else None
        axes = np.array([column.read(values.number) for column in coordinates])
        if not order:
            collector.notes.append(
                f"cells are taken in the order of {'their coordinates' if coordinates else 'their rows'}"
            )
        for key, rows in grouping:
            patterns = []
            for own in (rows[part] for part in group_rows([filaments[rows]], len(rows))):
                own = (
                    _by_position(own, places, order)
                    if order and places is not None
                    else _by_coordinates(own, axes, coordinates)
                )
                patterns.append(letters[own].tobytes().decode())
            collector.new_group(key).add_patterns(patterns)

    parts: Parts = {
        "cell types": [kind],
        "order": [order, *coordinates],
        "filaments": [
            c for c in table.with_role("filament", "replicate") if not detection.is_requested_label(c, options)
        ],
    }
    return Interpretation("one cell in each row", parts, add, ignored=unused)


def _type_column(table: Table, options: Options) -> tuple[Column, Callable[[str], bool]] | None:
    """Returns the column of cell types, and a parser that says whether a type is a heterocyst."""
    if (mark := options.heterocyst_type) is not None:
        marked = [
            c
            for c in (*table.with_role("type", "heterocysts"), *table.with_role(None))
            if len(c.texts) < _MAX_CELL_TYPES and mark.casefold() in map(str.casefold, c.texts)
        ]
        return (marked[0], lambda text: _require_type(text).casefold() == mark.casefold()) if marked else None
    worded = [column for column in table.columns if column.mostly(values.is_type)]
    if len(worded) == 1:
        return worded[0], _by_word
    if worded:
        return None
    totals = table.with_role("cells", "vegetative", "size", "counts")
    for column in table.with_role("type", "heterocysts"):
        if (
            "het" in column.header.casefold()
            and column.texts
            and all(_YES.fullmatch(t) or _NO.fullmatch(t) for t in column.texts)
            and not totals
        ):
            # Where only heterocysts are ticked, an empty cell is a vegetative one.
            ticked = all(map(_YES.fullmatch, column.texts))
            return column, lambda text: bool(_YES.fullmatch(text if ticked else _require_type(text)))  # noqa: B023
        if column.role == "type" and (
            table.with_role("cell", "position", "coordinate") or "cell" in column.header.casefold()
        ):
            raise table.error(
                column, f"which of {', '.join(column.texts[:6])} is a heterocyst? Name it with --heterocyst-type."
            )
    return None


def _require_type(text: str) -> str:
    values.require_value(text)
    if not text or not detection.is_present(text):
        raise values.CellError("this cell has no type. Fill it in.")
    return text


def _by_word(text: str) -> bool:
    if not values.is_type(_require_type(text)):
        raise values.CellError(
            f"{text!r:.40} is neither a heterocyst nor a vegetative cell. Rename it, or name the heterocysts "
            "with --heterocyst-type to count all others as vegetative."
        )
    return bool(values.HETEROCYST.fullmatch(text))


def _filaments(
    table: Table, naming: list[Column], order: Column | None, used: list[Column], options: Options
) -> tuple[np.ndarray, list[Column]]:
    """Returns each row's filament, and the unknown columns that hold measurements and so define no groups."""
    count = len(table.rows)
    unknown = [
        column for column in table.with_role(None, "cell") if column not in (*used, order) and column.codes.any()
    ]
    labels = [column for column in unknown if detection.is_requested_label(column, options)]
    filaments = group_numbers([column.codes for column in (*naming, *labels)], count)
    for column in sorted(unknown, key=lambda column: (column.is_numeric, len(column.texts))):
        parts = group_numbers([filaments, fill_merged_labels(table, column).codes], count)
        if parts.max() > filaments.max() and not _are_filaments(parts, column, order):
            continue
        filaments = parts
        # A number that several filaments have in common is more likely a dose than a length.
        if not column.is_numeric or (1 < len(column.texts) <= (filaments.max() + 1) / 2):
            labels.append(column)
    if order and order.is_row_numbering:  # a new filament starts where the numbering restarts
        filaments = group_numbers([filaments, np.cumsum(order.numbers == order.numbers[0])], count)
    return filaments, [column for column in unknown if column not in labels]


def _are_filaments(parts: np.ndarray, column: Column, order: Column | None) -> bool:
    """Whether a column divides the rows into whole filaments, as an identifier does and a measurement does not."""
    too_short = _MIN_CELLS_PER_FILAMENT * (parts.max() + 1) > len(parts)
    if too_short or not column.mostly(lambda text: not values.number_or_nan(text) % 1 > 0):
        return False
    return _start_together(parts, order) if order else column.run_count == len(column.texts)


def _start_together(parts: np.ndarray, order: Column) -> bool:
    return len({order.numbers[rows].min() for rows in group_rows([parts], len(parts))}) == 1


def _by_position(rows: np.ndarray, places: np.ndarray, order: Column) -> np.ndarray:
    """Sorts the rows of one filament by position, and rejects a repeated or missing cell."""
    rows = rows[np.argsort(places[rows], kind="stable")]
    steps = np.diff(places[rows])
    if (steps == 0).any():
        cause = "this filament has that cell twice. Add a column `filament` that tells the filaments apart."
        raise order.error(rows[(steps == 0).argmax() + 1], cause)
    counted = 2 * (steps == 1).sum() > len(steps) and not (places[rows] % 1).any()  # not a distance
    if counted and (steps > 1).any():
        cause = "the cell before this one is missing. Add it, or number the filament's parts as filaments of their own."
        raise order.error(rows[(steps > 1).argmax() + 1], cause)
    return rows


def _by_coordinates(rows: np.ndarray, axes: np.ndarray, columns: list[Column]) -> np.ndarray:
    """Orders a filament's rows as in the file, or else along its longer axis, so that neighbours follow each other."""
    if not columns or len(rows) < 3:
        return rows
    points = axes[:, rows]
    for order in (np.arange(len(rows)), np.argsort(points[np.ptp(points, axis=1).argmax()], kind="stable")):
        steps = np.linalg.norm(np.diff(points[:, order]), axis=0)
        apart = np.linalg.norm(points[:, order[2:]] - points[:, order[:-2]], axis=0)
        if steps.max() <= _MAX_STEP_RATIO * np.median(steps) and (apart > np.maximum(steps[1:], steps[:-1])).all():
            return rows[order]
    raise columns[0].error(
        rows[0], "these coordinates do not put this filament's cells in a row. Add a column `position`."
    )
