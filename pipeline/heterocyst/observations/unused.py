"""Warns of columns that were not read, or were taken as labels, although they look as if they matter."""

import re
from shlex import quote

import numpy as np

from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.messages import Messages
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import is_time_word, normalise_header, role_of
from heterocyst.observations.parsing.units import hours_per_unit, split_brackets, unit_of
from heterocyst.observations.parsing.vocabulary import TIME_UNITS
from heterocyst.observations.tables.table import Column, row_list

_EXCLUDES = re.compile(
    r"(is |to )?(exclu\w+|omit\w*|discard\w*|reject\w*|remove\w*|drop\w*|skip\w*|ignore\w*|invalid|outlier|bad|flag\w*)"
    r"( .*)?"
)
_INCLUDES = re.compile(r"(is )?(inclu\w+|valid|keep|use[d]?|usable|accept\w*|ok|good|pass\w*|qc|quality|status)( .*)?")
NOTES = re.compile(r"notes?|comments?|remarks?|observations?|annotations?")
_NO = re.compile(r"0|no?|false|f|fail\w*|bad|poor|exclu\w+|reject\w*|invalid", re.IGNORECASE)
_HARMLESS = re.compile(r"ok(ay)?|good|fine|clear|normal|checked|done|pass\w*|yes|no?|false|0", re.IGNORECASE)
# Words by which a note reports a problem with its row, or says that its number means something else.
_PROBLEM = re.compile(
    r"exclu|omit|discard|reject|remove|ignor|skip|delete|invalid|outlier|\bnot?\b|n't|\?|\bbad|poor|wrong|error|mistake|"
    r"typo|un(sure|certain|clear|reliable)|doubt|ambig|maybe|possibl|probabl|approx|estimat|guess|at least|more than|"
    r"[<>≥]|focus|blur|broke|break|damag|dead|dying|lys(ed|is)|contamin|overlap|cross|clump|tangle|duplicat|twice|"
    r"recount|redo|repeat|termin|\bends?\b|edge|incomplete|partial|\bcut|truncat|censor|missing|pro-?het|immature|"
    r"double|akinete|actually|instead|mislabel|swap|µm|μm",
    re.IGNORECASE,
)
_DENIED = re.compile(r"\b(not?|never) (broken|breaks?|damaged?|contaminat\w+|lys\w+|overlap\w*|problems?)\b", re.I)
# A column of numbers with such a header is a treatment, whose values define groups.
_TREATMENT = re.compile(
    r"\b([mμunp]m|[mμun]?g m?l|[mμu]mol|ppm|°c|ph|dose|conc\w*|temp\w*|light|od\d*|p?(n2|co2|o2)|nitr\w+|ammon\w+)\b"
)
_MAX_DAYS = 7  # no heterocyst forms within this many hours, so times without a unit may be days


def warn_of_columns(
    grouping: Grouping, ignored: list[Column], options: Options, messages: Messages, is_pattern: bool
) -> None:
    """Adds a warning for each column that may change the result, unless the user has said what it holds.

    `is_pattern` says that the table is only of heterocysts. Levels are often measured before any has formed.
    """
    if is_pattern and (time := grouping.time) and not options.time_column and _may_be_days(time):
        messages.warnings.append(
            f"the times under {time.name!r} are taken as hours, although they are early for heterocysts; "
            f"give --columns {quote('days=' + time.name)} or {quote('hours=' + time.name)}"
        )
    chosen = options.by is not None
    for column in (*grouping.left_out, *ignored, *(() if chosen else grouping.labels)):
        if column.is_named or normalise_header(column.header) in map(normalise_header, options.where):
            continue
        is_label = column in grouping.labels
        if not warn_of_entries(column, is_label, messages) and is_label and _may_be_measured(column):
            messages.warnings.append(
                f"the numbers under {column.name!r} are taken as labels of groups; give their role with --columns, "
                f"as in {quote('group=' + column.name)} or {quote('ignore=' + column.name)}, "
                "or choose the groups with --by"
            )


def warn_of_entries(column: Column, is_label: bool, messages: Messages) -> bool:
    """Warns if a column of notes or flags reports a problem with some rows, and returns whether it does."""
    if (flagged := _flagged(column)).any():
        example = column.text(int(flagged.argmax()))
        says = f"says {example!r:.80}" if example else "is empty"
        effect = "they form groups of their own" if is_label else "they are counted all the same"
        messages.warnings.append(
            f"{column.name!r} {says} ({row_list(column.rows[flagged])}), but {effect}; remove the rows that should "
            f"not count, or give --columns {quote('ignore=' + column.name)}"
        )
    return bool(flagged.any())


def _flagged(column: Column) -> np.ndarray:
    """Returns for each row whether the column suggests that it should not count as it stands."""
    header = normalise_header(column.header)
    if _EXCLUDES.fullmatch(header):
        return column.matches(lambda text: not _HARMLESS.fullmatch(text) or text.casefold() == "yes") & _given(column)
    if _INCLUDES.fullmatch(header):
        refused = column.matches(lambda text: _NO.fullmatch(text) or _reports_problem(text))
        return refused | ((column.codes == 0) & (len(column.texts) == 1))  # or only the good rows are ticked
    return column.matches(lambda text: NOTES.fullmatch(header) and _reports_problem(text)) & _given(column)


def _reports_problem(text: str) -> bool:
    return bool(_PROBLEM.search(_DENIED.sub("", text)))


def _given(column: Column) -> np.ndarray:
    return column.matches(lambda text: "?" in text or not values.MISSING.fullmatch(text))


def _may_be_days(time: Column) -> bool:
    if time.named_as in TIME_UNITS or hours_per_unit(time.header) or not all(map(values.NUMBER.fullmatch, time.texts)):
        return False
    return role_of(time.header) == "time" and 0 < np.nanmax(time.numbers, initial=0) <= _MAX_DAYS


def _may_be_measured(column: Column) -> bool:
    unknown = column.role is None and bool(column.header) and not _TREATMENT.search(normalise_header(column.header))
    name, unit = split_brackets(column.header)
    if is_time_word(name) or unit_of(unit) or unit_of(name) or name.casefold().startswith("tech"):
        return False  # tables/annotations.py warns of times, and technical replicates are labels
    return unknown and column.is_numeric and len(column.texts) > 1
