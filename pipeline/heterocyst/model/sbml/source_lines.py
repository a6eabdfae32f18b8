"""Finds the lines of a model's file that change a variable, for messages."""

import re
from pathlib import Path

from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import read_text
from heterocyst.model.sbml.antimony_checks import Outline

_MAX_LINES = 4  # A message names no more lines than this.


def unnamed_event_lines(text: str, path: Path) -> dict[str, int]:
    """Returns the line of each event whose name Antimony makes up. It numbers those in the order of the file."""
    if text.lstrip().startswith("<") or re.search(r"\b_E\d+\b", text):  # Antimony skips names that are taken.
        return {}
    return {f"_E{number}": line for number, line in enumerate(Outline(text, path).unnamed_events())}


def place_of(name: str, source: str) -> str:
    """Returns a place such as `model.ant, lines 3 and 7`.

    These are the lines with the reactions, rules and events that change a variable, or else the first line with the
    name.
    """
    try:
        text = read_text(Path(source))
    except HeterocystError:
        return source
    if event_line := unnamed_event_lines(text, Path(source)).get(name):
        return f"{source}, line {event_line}"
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
