"""Finds the lines of a model's file that change a variable, for messages."""

import re
from pathlib import Path

from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import read_text
from heterocyst.model.sbml.antimony_checks import Outline

_MAX_LINES = 4  # A message names no more lines than this.


def event_label(name: str, source: str) -> str:
    """Returns an event's name, with its line if Antimony made that name up: `_E0 (line 3)`."""
    return f"{name} (line {line})" if (line := _line_of_unnamed_event(name, source)) else name


def _line_of_unnamed_event(name: str, source: str) -> int | None:
    """Antimony numbers the events without a name in the order of the file."""
    if not (made_up := re.fullmatch(r"_E(\d+)", name)):
        return None
    try:
        text = read_text(Path(source))
    except HeterocystError:
        return None
    if re.search(r"\b_E\d+\b", text):  # The file has such names of its own, and Antimony skips those.
        return None
    return dict(enumerate(Outline(text, Path(source)).unnamed_events())).get(int(made_up[1]))


def place_of(name: str, source: str) -> str:
    """Returns a place such as `model.ant, lines 3 and 7`.

    These are the lines with the reactions, rules and events that change a variable, or else the first line with the
    name.
    """
    if line := _line_of_unnamed_event(name, source):
        return f"{source}, line {line}"
    try:
        text = read_text(Path(source))
    except HeterocystError:
        return source
    word = rf"(?<![\w.]){re.escape(name)}\b"
    if text.lstrip().startswith("<"):
        lines = text.split("\n")
        changes = rf"""(<speciesReference\b[^>]*\bspecies|\bvariable)\s*=\s*["']{word}"""
    else:
        lines = Outline(text, Path(source)).lines
        changes = rf"{word}[^;]*[-=]>|[-=]>[^;]*{word}|{word}\s*'|\bat\b.*:.*{word}\s*="
    found = [str(number) for number, line in enumerate(lines, 1) if re.search(changes, line)][:_MAX_LINES]
    found = found or [str(number) for number, line in enumerate(lines, 1) if re.search(word, line)][:1]
    if len(found) > 1:
        return f"{source}, lines {', '.join(found[:-1])} and {found[-1]}"
    return ", line ".join([source, *found])
