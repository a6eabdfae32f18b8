"""Parses the text of one cell of a table. Each parser raises CellError with the cause and the remedy."""

import math
import re
from typing import NamedTuple

from heterocyst.common import limits
from heterocyst.observations.parsing.headers import is_distance
from heterocyst.observations.parsing.labels import heading_of
from heterocyst.observations.parsing.units import unit_of

MISSING_RESULT = "#FORMULA"  # stands for a formula whose result the file does not store
_UNSIGNED = r"(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
NUMBER = re.compile(rf"[+\-−]?{_UNSIGNED}(?: ?%)?")
_WHOLE = r"([0-9]{1,9})(?:[.,]0{1,2})?"
_OPEN_BIN = re.compile(
    rf"(>=?|≥|<=?|≤|over|more than)? ?{_WHOLE} ?(\+|(?:or|and) (?:more|over|above|longer))?", re.IGNORECASE
)
RANGE = re.compile(r"\[?([0-9]{1,6}) ?(?:[\-–—−]|to|\.\.) ?([0-9]{1,6})\]?")
LIST = re.compile(r"[\[({]?[0-9]+(?:(?: ?[,;|/] ?| )[0-9]+)*[,;]?[\])}]?")
PATTERN = re.compile(r"[VH][VH \-]*", re.IGNORECASE)
WITH_SPREAD = re.compile(rf"({_UNSIGNED}(?: ?%)?) ?(?:±|\+/?-) ?({_UNSIGNED})( ?%)?")
OUT_OF = re.compile(r"([0-9]{1,9}) ?(?:/|(?:out )?of) ?([0-9]{1,9})")
MISSING = re.compile(r"n/?a|n\.[ad]\.?|nd|nan|none|null|[\-–—?.]+", re.IGNORECASE)
NOTHING = re.compile(r"none|[\-–—]+", re.IGNORECASE)  # among the missing values, these may well mean 0
ERROR = re.compile(r"#[A-Z][A-Z/0_]+[!?]?")
HETEROCYST = re.compile(r"(?:h|hc|hets?|heterocysts?|heterocytes?|mature heterocyst)\.?", re.IGNORECASE)
VEGETATIVE = re.compile(r"(?:v|vc|veg|(veg\.?|vegetative)([ _]cells?)?)\.?", re.IGNORECASE)
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
DATE = re.compile(rf"(19|20)\d\d-\d\d-\d\d|\d\d?[-. ]+({_MONTH})|({_MONTH})[-. ]+\d\d?", re.IGNORECASE)
MADE_A_DATE = "is a date. A spreadsheet makes one of a bin such as 5-9: format the cells as text, and type it again."
_WITH_WORD = re.compile(rf"({_UNSIGNED}) ?([^\W\d]+)\.?|([^\W\d]{{3,}}) ?({_UNSIGNED})")  # `2 días` or `Tag 2`
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_MAX_NUMBER = 1e15  # a float holds every whole number below this exactly
NOT_IN_CELLS = "intervals must be counted in cells, not measured as a distance. Count the vegetative cells in each."


class CellError(Exception):
    """A cell cannot be parsed. `Column.read` adds its row and column to the message."""


class Bin(NamedTuple):
    """A range of interval lengths, in cells, with both ends included."""

    shortest: int
    longest: float  # infinite if the bin holds all longer intervals

    @property
    def midpoint(self) -> float:
        """An open-ended bin counts at its lower end."""
        return self.shortest if math.isinf(self.longest) else (self.shortest + self.longest) / 2


def is_bin(text: str) -> bool:
    return bool(_OPEN_BIN.fullmatch(text) or RANGE.fullmatch(text))


def is_list(text: str) -> bool:
    """Whether the text lists several intervals. `2,5` may be a decimal and `40/500` a fraction, so they do not."""
    return bool(LIST.fullmatch(text)) and not NUMBER.fullmatch(text) and not OUT_OF.fullmatch(text)


def is_type(text: str) -> bool:
    return bool(HETEROCYST.fullmatch(text) or VEGETATIVE.fullmatch(text))


def require_value(text: str) -> None:
    """Rejects a spreadsheet error, or a formula without a stored result."""
    if text == MISSING_RESULT:
        raise CellError("this formula has no stored result. Open the file in a spreadsheet and save it again.")
    if ERROR.fullmatch(text):
        raise CellError(f"this cell holds the error {text}. Correct its formula.")


def number(text: str) -> float:
    require_value(text)
    if not NUMBER.fullmatch(text):
        if is_distance(re.sub(r"[\d.,]", "", text)):
            raise CellError(NOT_IN_CELLS)
        if DATE.fullmatch(text):
            raise CellError(f"{text} {MADE_A_DATE}")
        cause = f"{text!r:.40} is not a number" if text else "the cell is empty"
        raise CellError(f"{cause}. Give a number, or remove the row.")
    value = float(text.rstrip(" %").replace(",", ".").replace("−", "-"))
    if not abs(value) < _MAX_NUMBER:
        raise CellError(f"{text!r:.40} is too large. Correct it.")
    return value


def number_or_nan(text: str) -> float:
    try:
        return number(text) if NUMBER.fullmatch(text) else math.nan
    except CellError:
        return math.nan


def non_negative(text: str) -> float:
    if (value := number(text)) < 0:
        raise CellError(f"{text} is negative. Correct it.")
    return value


def whole_number(text: str) -> int:
    value = non_negative(text)
    if _THOUSANDS.fullmatch(text):
        raise CellError(f"{text} could be a decimal or thousands. Write it without the separator.")
    if value != math.floor(value) or "%" in text:
        raise CellError(f"{text} is not a whole number. Correct it.")
    return int(value)


def bin_of(text: str) -> Bin:
    """Parses a length or a range of lengths, such as 7, 5-9, >25 or 26+."""
    text = re.sub(r"(?<=\d) cells?$", "", text)
    if found := RANGE.fullmatch(text):
        result = Bin(int(found[1]), int(found[2]))
    elif found := _OPEN_BIN.fullmatch(text):
        sign, length = (found[1] or "").casefold(), int(found[2])
        if sign in ("<", "<=", "≤"):
            result = Bin(0, length - (sign == "<"))
        else:
            result = Bin(length + (sign in (">", "over", "more than")), math.inf if sign or found[3] else length)
    else:
        result = Bin(whole_number(text), whole_number(text))
    if result.longest < result.shortest:
        raise CellError(f"{text} holds no length. Correct it.")
    if (last := result.shortest if math.isinf(result.longest) else result.longest) > limits.LONGEST_INTERVAL:
        raise CellError(f"{last} is past the limit of {limits.LONGEST_INTERVAL:,} cells. Correct it.")
    return result


def shortest_or_nan(text: str) -> float:
    try:
        return bin_of(text).shortest
    except CellError:
        return math.nan


def hours(text: str, hours_per_unit: float) -> float:
    """Parses a time such as `24`, `2 days` or `36:30`. A bare number is multiplied by `hours_per_unit`."""
    if clock := re.fullmatch(r"(\d{1,4}):([0-5]\d)(?::00)?", text):
        return int(clock[1]) + int(clock[2]) / 60
    if (found := _WITH_WORD.fullmatch(text)) and (unit := unit_of(found[2] or found[3])):
        return non_negative(found[1] or found[4]) * unit
    heading = heading_of(text)
    if heading.hours is not None and not "".join(heading.names).strip(".") and text[0] not in "-−":
        return heading.hours
    return non_negative(re.sub(r"^[tT] ?=? ?(?=\d)", "", text)) * hours_per_unit


def label(text: str) -> str:
    """Parses a label. Numbers get one spelling, so that `1.0` and `1` name the same group."""
    require_value(text)
    if NUMBER.fullmatch(text):
        return re.sub(r"(?<=\d)\.0*$|(\.\d*?[1-9])0+$", r"\1", text.replace(",", "."))
    return text


def pattern(text: str) -> str:
    require_value(text)
    if not PATTERN.fullmatch(text):
        raise CellError(f"{text!r:.40} is not a filament. Use only V and H.")
    return re.sub("[ -]", "", text.upper())
