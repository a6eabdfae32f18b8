"""The names and times of groups, as people spell them."""

import re
import unicodedata
from typing import NamedTuple

from heterocyst.observations.parsing.headers import normalise_header, role_of

_HOURS_IN = {"h|hrs?|hours?": 1.0, "d|days?": 24.0, "min|minutes": 1 / 60}
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_TIME = re.compile(
    rf"(?:\b(?:at |t ?= ?|t(?=\d)|time:? ))?(?:{_NUMBER}[ _]?((?i:hours?|hrs?|h))(?![a-z])"
    rf"|(?<![^\W_]){_NUMBER} ?((?i:days?|minutes|min)|d)(?![a-z])|(?<![^\W_])((?i:day)) ?{_NUMBER})"
)


class Heading(NamedTuple):
    """What the words above a column or a block, or a sheet's name, say of the numbers there."""

    names: tuple[str, ...] = ()
    hours: float | None = None

    def joined(self, inner: "Heading") -> "Heading":
        names = tuple(dict.fromkeys(self.names + inner.names))
        return Heading(names, self.hours if inner.hours is None else inner.hours)


NO_HEADING = Heading()


def heading_of(text: str) -> Heading:
    """Such as `WT24hYoon` or `Strain: WT, day 2`."""
    found = _TIME.search(text[:200])
    parts, hours = [text], None
    if found:
        number, unit = (found[1] or found[3] or found[6]), (found[2] or found[4] or found[5])
        parts, hours = (
            [text[: found.start()], text[found.end() :]],
            float(number.replace(",", ".")) * (hours_per_unit(unit) or 1),
        )
    # A sign that ends a name, as in patS-, or starts one, as in -N, is part of it.
    names = (re.sub(r"^[\s_,;:)]+|^- |^-(?=\w\w)|[\s_,;:(]+$|(?<= )-$|^\((?=[^()]*\)$)", "", part) for part in parts)
    names = (re.sub(r"(?i)^(strain|genotype|condition) ?[:=] ?", "", name).strip() for name in names)
    names = (name.rstrip(")") if "(" not in name else name for name in names)
    if found:
        names = (
            name.removesuffix("-") if text.startswith(name) and text[len(name) :][:1].isdigit() else name
            for name in names
        )
    return Heading(tuple(filter(_names_a_group, names)), hours)


def _names_a_group(text: str) -> bool:
    """`Intervals` does not, and neither does `Filament 3`."""
    if normalise_header(text) == "treatment":  # as against a control
        return True
    return bool(text) and not role_of(text) and role_of(text.rstrip("0123456789 #_")) != "filament"


def hours_per_unit(text: str) -> float | None:
    """From a unit at the end of a header or a value, or at the start of a header."""
    found = (
        hours
        for unit, hours in _HOURS_IN.items()
        if re.search(rf"(^|[\d ])({unit})$|^({unit}) ", normalise_header(text))
    )
    return next(found, None)


def normalise_label(label: str) -> str:
    """Equal for spellings of one name: in case, in spacing, and in which character stands for a delta."""
    text = re.sub("[∆△▵𝚫]|\\bdelta(?=[ _\\-]?[a-z]{3})", "δ", unicodedata.normalize("NFKC", label).casefold())
    text = re.sub("[−–‐]", "-", text).rstrip(".")
    # A hyphen between words is spacing, but one before a last letter is a sign, as in WT -N.
    return re.sub(r"(?<=[^\W\d_])(?:[ _]+|-(?=\w\w|\d))|(?<=\d)[ _]+(?!\d)", "", text)
