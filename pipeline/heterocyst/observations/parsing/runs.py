"""Parses a filament that is written as run lengths, such as `3 H 9 H 11`, `V3 H V9` or `3V 1H 9V`."""

import itertools
import re

from heterocyst.common import limits

_SEPARATORS = r"[\s,;|/\-–—_]+"
_RUNS = re.compile(r"[\[(]?[0-9VH][0-9VHX×\s,;|/\-–—_()]*[\])]?", re.IGNORECASE)
_TYPED_RUN = re.compile(r"[VH]+|\d+[VH]|[VH]\d+")


def is_run_lengths(text: str) -> bool:
    """Whether the text could be run lengths. A time such as `24 h` or a well such as `H3` could not."""
    if not _RUNS.fullmatch(text) or not re.search(r"\d", text) or not re.search("[VH]", text, re.IGNORECASE):
        return False
    runs = re.findall(r"\d+|[VH]", text.upper())
    return len(runs) > 2 and not re.fullmatch(r"(\d+\W*h?\W*)?\d+ ?h", text)


def expand_runs(text: str) -> str:
    """Returns a letter for each cell, or raises ValueError with the cause.

    A number that is joined to a letter repeats it, and a number on its own counts vegetative cells. Where no V is
    written, `3H9H` is read as `3 H 9 H`, because a filament of heterocysts alone cannot be meant.
    """
    if not _RUNS.fullmatch(text):
        raise ValueError("use only V, H and numbers of cells")
    text = re.sub(r"\s*[X×]\s*|[()\[\]]", "", text.upper())
    words = [word for word in re.split(_SEPARATORS, text) if word]
    if "V" in text:
        runs = _typed_runs(words)
    elif any(word.isdigit() for word in words) and all(_TYPED_RUN.fullmatch(w) for w in words if not w.isdigit()):
        runs = words
    else:
        runs = re.findall(r"\d+|H", " ".join(words))
    cells = [("".join(re.findall("[VH]", run)) or "V", int(re.sub(r"\D", "", run)[:10] or 1)) for run in runs]
    if any(a.isdigit() and b.isdigit() for a, b in itertools.pairwise(runs)):
        raise ValueError("two numbers have no H between them")
    if sum(count for _, count in cells) > limits.LONGEST_INTERVAL:
        raise ValueError(f"it is past the limit of {limits.LONGEST_INTERVAL:,} cells")
    return "".join(letters * count for letters, count in cells)


def _typed_runs(words: list[str]) -> list[str]:
    """Joins each number to its letter. The numbers stand either all before their letters or all after them."""
    text = " ".join(words)
    if all(map(_TYPED_RUN.fullmatch, words)):
        return words
    fitting = [
        runs
        for run in (r"(?:\d+ ?)?[VH]", r"[VH](?: ?\d+)?")
        if "".join(runs := re.findall(run, text)).replace(" ", "") == "".join(words)
    ]
    if len(fitting) > 1:  # as in `H9VH` and `HV9H`, where the numbers are those of the vegetative cells
        fitting = [runs for runs in fitting if "V" not in runs]
    if len(fitting) != 1:
        raise ValueError("it is unclear which letter each number belongs to")
    return fitting[0]
