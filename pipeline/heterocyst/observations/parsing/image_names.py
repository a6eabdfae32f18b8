"""Parses the names of images, such as `WT_24h_rep2_003.tif`, into a strain, a time and a replicate."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from heterocyst.observations.parsing.labels import heading_of, is_usual_time

_MAX_NAME_LENGTH = 300  # characters; the limit bounds the time that matching takes
_EXTENSION = re.compile(
    r"(\.ome)?\.(tiff?|png|jpe?g|bmp|czi|zvi|lsm|nd2|lif|oi[bfr]|vsi|ims|dv|stk|h5|npy|zarr)(?![a-z])", re.IGNORECASE
)
_GAP = "\0"  # stands where a time or a number was taken out
_START, _END = r"(?<![^\W_])", r"(?![^\W_])"  # of a word, which an underscore also ends
_PROCESSING = re.compile(rf"^((C\d-|MAX_|AVG_|SUM_))+|(?i:{_START}(cp_)?(masks?|seg|labels?){_END})")
_REPLICATE = re.compile(
    rf"{_START}(?:(?:bio)?rep(?:licate)?[ _-]?|culture[ _-]?|exp(?:eriment)?[ _-]?|r)(\d{{1,2}}){_END}", re.IGNORECASE
)
_FIELD = re.compile(
    rf"{_START}(?i:(field|fov|im(g|age)?|pic(ture)?|photo|snap|dsc[a-z]?|capture|pos(ition)?|series|scene|tile|site"
    rf"|slide|stack|view|fil(ament)?|roi|untitled)[ _#-]*\d*|(xy|[fps])\d+|\d+x){_END}"
    rf"|(?<![\d.])0\d+{_END}|(?:^|(?<=[ _-]))[a-h]$"
)
# A number names a strain if it has such a word before it, or is long and stands first.
_NUMBER = re.compile(
    rf"(?i:{_START}(?:strain|clone|line|pcc|atcc)[ _-]?\d+|^\d{{3,5}}(?=[ _{_GAP}]))"
    rf"|{_START}(?<!\d[.,])(\d+){_END}(?![.,]\d| ?[mµμun]M)"
)
_STRAIN = re.compile(
    rf"[Δ∆]|{_START}((?i:wt|wild ?type|control|ctrl|mutant|mut|ko|strain|delta)|[a-z]{{3}}[A-Z]|[A-Z]{{2,}}[ _-]?\d+)"
    r"(?![a-zA-Z])"
)


class ImageName(NamedTuple):
    strain: str
    hours: float | None
    replicate: str
    numbers: tuple[str, ...]  # those with no word or unit, which are taken to count fields


def is_file_name(text: str) -> bool:
    return bool(_EXTENSION.search(text))


def is_strain(name: str) -> bool:
    """Whether the name looks like that of the wild type, a gene or a numbered strain."""
    return bool(_STRAIN.search(name))


def parse_names(names: Sequence[str]) -> list[ImageName]:
    """Parses the names of one table's images. Words after the time or a number count only if they differ."""
    parsed = [_parse(name) for name in names]
    endings_differ = len({tuple(words[1:]) for words, _ in parsed}) > 1
    return [
        name._replace(strain=" ".join(words if endings_differ or any(map(is_strain, words[1:])) else words[:1]))
        for words, name in parsed
    ]


def _parse(name: str) -> tuple[list[str], ImageName]:
    stem = _EXTENSION.sub("", re.split(r"[/\\]", name.rstrip("/\\"))[-1][:_MAX_NAME_LENGTH])
    stem = _PROCESSING.sub("", stem).strip(" _")
    stem = re.sub(r"(?<!\d)(\d{4})[_-](\d\d)[_-](\d\d)(?!\d)", r"\1\2\3", stem)  # a date is one number
    replicate = _REPLICATE.search(stem)
    stem = _REPLICATE.sub(_GAP, stem)
    heading = heading_of(stem)
    if heading.hours is not None:
        stem = _GAP.join(heading.names)
    stem = _FIELD.sub(_GAP, stem)
    numbers = tuple(filter(None, _NUMBER.findall(stem)))
    stem = _NUMBER.sub(lambda found: _GAP if found[1] else found[0], stem)
    # A hyphen before a single letter is a sign, as in -N.
    words = (re.sub(r"^[\s_.#()]*(-(?!\w\b)[\s_]*)?|[\s_.#(-]+$", "", part) for part in stem.split(_GAP))
    return [word for word in words if word], ImageName("", heading.hours, replicate[1] if replicate else "", numbers)


def count_fields(numbers: set[tuple[str, ...]]) -> bool:
    """Whether the numbers that tell some images apart look like a count of fields, and not like times or dates."""
    if len(numbers) < 2:
        return True
    if len({each[:-1] for each in numbers}) > 1:
        return False
    last = [each[-1] for each in numbers if each]
    return all(len(text) < len("yymmdd") for text in last) and not all(is_usual_time(int(text)) for text in last)
