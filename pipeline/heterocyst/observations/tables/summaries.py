"""Finds totals and other summaries among the counts. Each is checked against the counts, and then left out."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from heterocyst.observations.messages import Messages
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import GROUPING_ROLES, LENGTH_ROLES
from heterocyst.observations.tables.table import Column, Table, row_list

_WORDS = {
    "sum": r"(?:grand |sub ?)?totals?|sum|σ",
    "mean": r"mean|average|avg",
    "median": r"median",
    "spread": r"sd|s\.d\.?|std|st\.? ?dev\.?|std\.? dev\.?|standard deviation",
    "error": r"sem?|s\.e\.(?:m\.?)?|standard error|std\.? err(?:or)?",
    "variance": r"var|variance",
    "count": r"n|count|number|sample size",
    "minimum": r"min|minimum",
    "maximum": r"max|maximum",
}
# These count only on their own, and not in consecutive rows, because `media` may also be a label.
_WORDS_ABROAD = dict.fromkeys(
    (
        "suma",
        "soma",
        "somma",
        "somme",
        "summe",
        "totale",
        "totaal",
        "gesamt",
        "итого",
        "всего",
        "сумма",
        "合計",
        "合计",
        "总计",
    ),
    "sum",
) | dict.fromkeys(("media", "média", "promedio", "moyenne", "mittelwert", "среднее", "平均", "平均值", "평균"), "mean")
_NEVER_A_LABEL = ("sum", "mean", "median")
_ANY_WORD = re.compile(rf"\b(?:{'|'.join(_WORDS.values())})(?!\w)", re.IGNORECASE)
_MAX_SUMMARY_LENGTH = 60  # characters
_MAX_TRAILING_SUMMARIES = 6  # unlabelled values at the end of a list
_MAX_GROUPS_TRIED = 100
_ROUNDING = 1e-9
_TOTAL_TOLERANCE = 0.02  # relative; rounded fractions do not add up exactly
_MIN_OBVIOUS_TOTAL = 15  # cells; a smaller sum could well be an interval
_SUSPECT_RATIO = 2.5  # a value that stands apart looks like a total if it is this many times the longest interval


def summary_of(text: str) -> tuple[str, str] | None:
    """Returns the kind of summary that the text names, and any number with it, as in `n = 8`."""
    if len(text) > _MAX_SUMMARY_LENGTH:
        return None
    if abroad := _WORDS_ABROAD.get(text.casefold().rstrip(":")):
        return abroad, ""
    if not _ANY_WORD.search(text):  # one search rules out most of a long column of names
        return None
    for kind, words in _WORDS.items():
        named = rf"(?:[^=:]+ )?(?:{words})(?:[ ,(][^=:]+)?" if kind in _NEVER_A_LABEL else rf"(?:{words})(?: \(.*\))?"
        if found := re.fullmatch(rf"{named}(?: ?[:=] ?([0-9][0-9.,]*)?)?", text, re.IGNORECASE):
            return kind, found[1] or ""
    return None


def _expected(kind: str, numbers: np.ndarray, weights: np.ndarray | None = None) -> Iterator[float]:
    """Yields every value that this kind of summary could have, such as both the sample and population variance."""
    weights = np.ones_like(numbers) if weights is None else weights
    known = np.isfinite(numbers) & np.isfinite(weights)
    for used in (known, known & (numbers > 0)):  # with adjacent heterocysts, or without
        x, w = numbers[used], weights[used]
        if w.sum() <= 0:
            continue
        mean = x @ w / w.sum()
        variances = (x - mean) ** 2 @ w / np.maximum(w.sum() - np.array([0, 1]), _ROUNDING)
        order = np.argsort(x)
        middle = [
            x[order][min(np.searchsorted(np.cumsum(w[order]), w.sum() / 2, side), len(x) - 1)]
            for side in ("left", "right")
        ]
        yield from {
            "sum": [x @ w, w.sum()],
            "count": [w.sum()],
            "mean": [mean],
            "median": [np.mean(middle)],
            "variance": variances,
            "spread": np.sqrt(variances),
            "error": np.sqrt(variances / w.sum()),
            "minimum": [x[w != 0].min()],
            "maximum": [x[w != 0].max()],
        }[kind]


def _matches(text: str, expected: Iterable[float]) -> bool:
    """Whether the text equals one of the expected values, to the digits that it has."""
    decimals = re.search(r"[.,](\d+)", text)
    given, tolerance = values.number_or_nan(text), 0.5 * 10.0 ** -len(decimals[1] if decimals else "")
    return any(abs(given - value) <= tolerance + _ROUNDING * abs(value) for value in expected)


def without_summary_rows(table: Table, messages: Messages) -> Table:
    """Removes the rows that are labelled as summaries, of one group or of all. A wrong summary is an error."""
    # A row that names its quantity, or its kind of record in the tidy format, is data although it says `mean`.
    records = [c for c in table.columns if c.header.casefold() == "record" and not c.is_numeric]
    quantities = records or table.with_role("quantity")
    marks = {
        row: (column, found)
        for column in reversed(table.columns)
        # A note may say anything.
        if column.role not in ("remark", "ignore") or column.is_numeric or column is table.columns[0]
        for row in np.flatnonzero(column.matches(summary_of)).tolist()
        if not any(quantity.codes[row] for quantity in quantities)
        and (found := summary_of(column.text(row)))
        # `N` or `max` in consecutive rows is a label.
        and (
            _is_never_a_label(column.text(row), found[0])
            or (row > 1 and column.codes[row] not in column.codes[row - 1 : row + 2 : 2])
        )
    }
    if not marks:
        return table
    data = np.ones(len(table.rows), bool)
    data[list(marks)] = False
    checked = [column for column in table.columns if column.role != "ignore"]
    for row, (column, (kind, own)) in sorted(marks.items()):
        cells = [(column, own)] if own else [(c, c.text(row)) for c in checked if np.isfinite(c.numbers[row])]
        for other, text in cells:
            if not _is_summary(table, data, row, other, text, kind):
                cause = f"this looks like a summary of other rows ({column.text(row)}), but {text} does not match them."
                raise other.error(row, f"{cause} Are rows missing? Correct it, or remove the row.")
    messages.notes.append(f"left out: {row_list(table.rows[~data])}, as summaries that match the counts")
    table = table.take(data)
    return replace(table, columns=tuple(column for column in table.columns if column.header or column.codes.any()))


def _is_never_a_label(text: str, kind: str) -> bool:
    return kind in _NEVER_A_LABEL and text.casefold() not in _WORDS_ABROAD


def _is_summary(table: Table, data: np.ndarray, row: int, column: Column, text: str, kind: str) -> bool:
    if column.role in GROUPING_ROLES and text in column.take(data).texts:
        return True  # this cell only names the group that is summarised
    own = column.numbers[data]
    if kind == "sum" and (
        column.role in ("percent", "mean", "average", "spread", "error") or (own % 1 > 0).any() or "%" in text
    ):
        return True  # a total of fractions or means need not be their sum
    sources = [column] if np.isfinite(own).any() and column.role not in ("time", "remark") else list(table.columns)
    lengths = next((c.read(_midpoint_or_nan) for c in table.with_role(*LENGTH_ROLES) if c is not column), None)
    for rows in _spans(table, data, row):
        for source in sources:
            numbers = source.numbers[rows]
            if _matches(text, _expected(kind, numbers)) or (
                lengths is not None and _matches(text, _expected(kind, lengths[rows], numbers))
            ):
                return True
        weights = table.with_role("counts", "frequency")
        if (
            column.role in LENGTH_ROLES
            and weights
            and _matches(text, _expected(kind, column.numbers[rows], weights[0].numbers[rows]))
        ):
            return True
    return False


def _midpoint_or_nan(text: str) -> float:
    try:
        return values.bin_of(text).midpoint
    except values.CellError:
        return np.nan


def _spans(table: Table, data: np.ndarray, row: int) -> Iterator[np.ndarray]:
    """Yields the sets of rows that a summary may cover: those since the last summary, all, or those of one label."""
    above = np.flatnonzero(data[:row])
    since = np.flatnonzero(np.diff(above) > 1)
    yield above[since[-1] + 1 :] if len(since) else above
    yield np.flatnonzero(data)
    keys = [c.forward_filled().codes for c in table.with_role("condition", "time")]
    for chosen in ([key] for key in keys) if len(keys) < 2 else ([keys[0]], [keys[1]], keys):
        labels = np.stack(chosen, axis=1)
        for label in np.unique(labels[above], axis=0)[:_MAX_GROUPS_TRIED]:
            yield above[(labels[above] == label).all(axis=1)]


def rows_without_unlabelled_total(
    table: Table, keys: Sequence[Column], measures: Sequence[Column], messages: Messages
) -> np.ndarray:
    """Returns a mask of the rows to keep. The last is dropped if it has no labels and holds the sums of the others."""
    kept = np.ones(len(table.rows), bool)
    given = [column for column in measures if column.codes[-1]]
    bare = len(kept) > 2 and not any(key.codes[-1] for key in keys)
    if (
        bare
        and given
        and all(
            abs(np.nansum(c.numbers[:-1]) - c.numbers[-1])
            <= _TOTAL_TOLERANCE * (c.numbers % 1 > 0).any() * c.numbers[-1]
            for c in given
        )
    ):
        kept[-1] = False
        messages.warnings.append(
            f"left out: row {table.rows[-1]}, which has no label and is taken as the total of the rows above; "
            "label it `Total`, or fill in its labels"
        )
    return kept


def unlabelled_summaries(numbers: np.ndarray, places: np.ndarray, text: Callable[[int], str]) -> tuple[int, str]:
    """Returns how many values at the end of a list summarise the rest, and any reason to distrust the last value."""
    steps = np.diff(places)
    gaps = np.flatnonzero(steps > steps.min(initial=2**31)) + 1
    for start in range(max(2, len(numbers) - _MAX_TRAILING_SUMMARIES), len(numbers)):
        counts, tail = numbers[:start], numbers[start:]
        apart, total = len(gaps) > 0 and gaps[0] == start, counts.sum()
        # An interval is a whole number, and is hardly ever as long as several others together.
        obvious = tail[0] % 1 > 0 or (
            total in tail[:2] and total > max(2 * counts.max(), _MIN_OBVIOUS_TOTAL) and start > 3
        )
        if not (apart or obvious):
            continue
        expected = [value for kind in _WORDS for value in _expected(kind, counts)]
        if all(_matches(text(at), expected) for at in range(start, len(numbers))):
            if obvious or len(tail) > 1 or tail[0] == total:
                return len(tail), ""
            if _matches(text(start), [*_expected("mean", counts), start]):
                return 0, "stands apart, and is the mean or the number of the values before it"
        elif apart and len(tail) < 3 and start > 2 and tail.max() > _SUSPECT_RATIO * counts.max():
            return 0, "stands apart like a total, but does not match the values before it"
    if len(numbers) > 3 and numbers[-1] == numbers[:-1].sum() > numbers[:-1].max():
        return 0, "is the sum of the values before it"
    return 0, ""


def require_summaries(columns: Sequence[Column], numbers: np.ndarray) -> None:
    """Raises an error unless each of these columns summarises the numbers of its row."""
    kinds = {"size": "sum", "counts": "count", "average": "mean"}
    for column in columns:
        for row in np.flatnonzero(column.codes).tolist():
            if not _matches(column.text(row), _expected(kinds.get(column.role or "", column.role or ""), numbers[row])):
                raise column.error(row, f"{column.text(row)} does not match the intervals of its row. Correct it.")
