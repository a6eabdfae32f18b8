"""Gives the text of a cell one spelling, whatever it was typed on or copied from."""

import re
import unicodedata

from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import role_of
from heterocyst.observations.parsing.labels import without_html

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]|\x1b\\[[0-9;]*m")  # and terminal colours
_EMPHASIS = re.compile(r"(?<![A-Za-z0-9*])(\*{1,3}|`)([^*`]{1,200})\1(?![A-Za-z0-9*])|^(_{1,2})([^_]+)\3$")
# Thousands separators that can be nothing else, such as those in 1,234.5 or 1'500.
_GROUPED = re.compile(
    r"-?[1-9]\d{0,2}(?:(,)\d{3}(?:,\d{3})*\.\d+|(\.)\d{3}(?:\.\d{3})*,\d+"
    "|(['’\u00a0\u2009\u202f])\\d{3}(?:\\3\\d{3})*(?:[.,]\\d+)?)"
)
_PLAIN = re.compile(r"[A-Za-z0-9.]*")


def plain_text(text: str) -> str:
    """Removes spare spaces, markup and clear thousands separators, and turns other scripts' digits into ours."""
    if _PLAIN.fullmatch(text):
        return text
    text = _INVISIBLE.sub("", text)
    # A label keeps its tags, as it keeps any other text of the user's.
    if (bare := without_html(text)) != text and (
        (len(bare) > 1 and role_of(bare))
        or values.NUMBER.fullmatch(bare)
        or values.PATTERN.fullmatch(bare)
        or values.is_type(bare)
    ):
        text = bare
    text = _EMPHASIS.sub(lambda found: found[2] or found[4], text.strip())
    if not text.isascii():
        narrow = "".join(map(_ascii_form, text))
        text = narrow if narrow.isascii() else unicodedata.normalize("NFC", text)
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1] or grouped[2] or grouped[3], "")
    return re.sub(
        r"^'(?=[=+\-@])", "", " ".join(text.split())
    )  # our own CSV files put this apostrophe before such labels


def _ascii_form(character: str) -> str:
    if character.isdecimal():
        return str(int(character))
    is_wide = unicodedata.east_asian_width(character) == "F"
    return unicodedata.normalize("NFKC", character) if is_wide else character.replace("\u066b", ".")
