"""Finds the rows that are flagged as end runs: vegetative cells at a filament's end, which are no interval."""

import math
import re

import numpy as np

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.parsing import values
from heterocyst.observations.tables.table import Column, Table, row_list

_END = re.compile(
    r"((at|to|from) )?(the )?((left|right|filament|open|free)[ _-])?(term(inal|inus)?|ends?|edge|tip|start|leading"
    r"|trailing|(right[ -])?censored|incomplete|open([ -]ended)?)"
    r"([ _](run|interval|segment|cells|of (the )?filament))?\.?",
    re.IGNORECASE,
)
_INSIDE = re.compile(r"(inter(nal|ior|calary|val)|inner|inside|middle|between|complete|closed)( \w+)?", re.IGNORECASE)
_YES, _NO = re.compile(r"1|t|true|y|yes|x|\*", re.IGNORECASE), re.compile(r"0|f|false|n|no|", re.IGNORECASE)


def is_end(text: str) -> bool:
    return bool(_END.fullmatch(text))


def open_ended(column: Column, collector: GroupCollector) -> np.ndarray:
    """Returns a mask of the entries such as `>3` beside longer intervals, which therefore are no pooled bin."""
    is_open = column.matches(lambda text: values.is_bin(text) and math.isinf(values.bin_of(text).longest))
    if not is_open.any():
        return is_open
    is_open &= column.read(values.shortest_or_nan) < np.nanmax(column.numbers, initial=0)
    if is_open.any() and collector.options.layout is None:
        collector.warnings.append(
            f"left out: {row_list(column.rows[is_open])} of {column.name!r}, because an entry such as "
            f"{column.text(int(is_open.argmax()))!r} is taken for an end run; name the --layout to confirm this"
        )
    return is_open


def flag_column(table: Table) -> Column | None:
    """Returns the column that flags end runs, if there is one."""
    worded = (
        column
        for column in table.with_role("remark", "type", "position", None)
        if column.matches(_END.fullmatch).any() and (column.role or says_nothing_else(column))
    )
    flags = (c for c in table.with_role("terminal") if c.is_named or not c.is_numeric or np.nanmax(c.numbers) <= 1)
    inverse = (
        c for c in table.with_role(None) if _INSIDE.fullmatch(c.header) and c.texts and all(map(_is_yes_or_no, c.texts))
    )
    return next(flags, None) or next(inverse, None) or next(worded, None)


def _is_yes_or_no(text: str) -> bool:
    return bool(_YES.fullmatch(text) or _NO.fullmatch(text))


def says_nothing_else(column: Column) -> bool:
    return (
        column.role == "terminal"
        or bool(_INSIDE.fullmatch(column.header))
        or all(_END.fullmatch(text) or _INSIDE.fullmatch(text) for text in column.texts)
    )


def are_intervals(table: Table, flags: Column | None, collector: GroupCollector) -> np.ndarray:
    """Returns a mask of the rows that are no end runs. To rely on a free note is a guess, and gives a warning."""
    if flags is None:
        return np.full(len(table.rows), True)
    ends = flags.read(_is_flagged, bool) if flags.role == "terminal" else flags.matches(_END.fullmatch)
    if flags.role is None and _INSIDE.fullmatch(flags.header):  # a column `complete` flags the other rows
        ends |= flags.matches(_NO.fullmatch)
    left_out = f"left out: {row_list(flags.rows[ends])}, as end runs"
    if flags.role == "remark":
        collector.warnings.append(
            f"{left_out}, because of the note {flags.text(int(ends.argmax()))!r}; confirm with "
            f"--columns 'terminal={flags.name}', or count them with --columns 'ignore={flags.name}'"
        )
    elif ends.any():
        collector.notes.append(left_out)
    return ~ends


def _is_flagged(text: str) -> bool:
    if _YES.fullmatch(text) or _END.fullmatch(text) or text.casefold() in ("left", "right"):
        return True
    if _NO.fullmatch(text) or _INSIDE.fullmatch(text) or values.MISSING.fullmatch(text):
        return False
    raise values.CellError(f"does {text!r:.40} mark an end run? Write yes or no.")
