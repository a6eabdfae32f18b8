"""Parses the names and times of groups, in the many ways that people spell them."""

import html
import re
import unicodedata
from typing import NamedTuple

from heterocyst.observations.parsing.headers import normalise_header, role_of
from heterocyst.observations.parsing.units import hours_per_unit

_USUAL_TIME_STEP_H = 6
_MAX_HEADING_LENGTH = 200  # characters that are searched for a time
_HTML_TAG = re.compile(r"</?(?:b|i|u|em|strong|sub|sup|span)>", re.IGNORECASE)
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_TIME = re.compile(
    rf"(?:\b(?:at |t ?= ?|t(?=\d)|time:? ))?(?:{_NUMBER}[ _]?((?i:hours?|hrs?|h))(?![a-z])"
    rf"|(?<![^\W_]){_NUMBER} ?((?i:days?|minutes|min)|d)(?![a-z])|(?<![^\W_])((?i:day)) ?{_NUMBER})"
)


class Heading(NamedTuple):
    """The names and the time that a title, a header or a sheet's name gives to the counts below it."""

    names: tuple[str, ...] = ()
    hours: float | None = None

    def joined(self, inner: "Heading") -> "Heading":
        names = tuple(dict.fromkeys(self.names + inner.names))
        return Heading(names, self.hours if inner.hours is None else inner.hours)


NO_HEADING = Heading()


def heading_of(text: str) -> Heading:
    """Splits a text such as `WT24hYoon` or `Strain: WT, day 2` into names and a time."""
    found = _TIME.search(text[:_MAX_HEADING_LENGTH])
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
    """Whether the text could name a group. `Intervals` and `Filament 3` could not."""
    if normalise_header(text) == "treatment":  # a usual header, but also the name of a group beside `control`
        return True
    return bool(text) and not role_of(text) and role_of(text.rstrip("0123456789 #_")) not in ("filament", "image")


def is_usual_time(number: float) -> bool:
    """Whether a bare number could be a time in hours. Labs usually sample at multiples of 6 h."""
    return number % _USUAL_TIME_STEP_H == 0


def without_html(text: str) -> str:
    """Removes the tags that emphasise text, and turns entities such as `&nbsp;` into their characters."""
    return html.unescape(_HTML_TAG.sub("", text)).strip() if "</" in text or ("&" in text and ";" in text) else text


def normalise_label(label: str) -> str:
    """Returns a form in which spellings of one name are equal, whatever their case, spacing or sign for delta."""
    text = re.sub(
        "[∆△▵𝚫]|\\bdelta(?=[ _\\-]?[a-z]{3})", "δ", unicodedata.normalize("NFKC", without_html(label)).casefold()
    )
    text = re.sub("[−–‐]", "-", text).rstrip(".")
    # A hyphen between words is spacing, but one before a last letter is a sign, as in WT -N.
    return re.sub(r"(?<=[^\W\d_])(?:[ _]+|-(?=\w\w|\d))|(?<=\d)[ _]+(?!\d)", "", text)
