"""Where a model's file says how a variable changes, for messages."""

import re
from pathlib import Path

from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import read_text
from heterocyst.model.sbml.antimony_checks import Outline

_MAX_LINES = 4


def place_of(name: str, source: str) -> str:
    """Such as `model.ant, lines 3 and 7`: the reactions, rules and events of a variable, or the event itself."""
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
