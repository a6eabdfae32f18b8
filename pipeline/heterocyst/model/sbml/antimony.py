"""Converts Antimony text to SBML text, and explains what Antimony cannot read."""

import re
import threading
from pathlib import Path

from heterocyst.common.errors import HeterocystError
from heterocyst.model.sbml.antimony_checks import TOP_LEVEL, Outline
from heterocyst.model.sbml.exact_numbers import ExactNumbers

_lock = threading.Lock()  # The library keeps what it has read in global state.
_IMPORT_SUFFIX = "_muffled_"  # It is appended to every `import` while Antimony reads the text.


def antimony_to_sbml(text: str, path: Path) -> tuple[str, list[str]]:
    """Returns the SBML, and warnings about what Antimony leaves out of it."""
    import antimony

    outline = Outline(text, path)
    outline.require_safe()
    numbers = ExactNumbers(text)
    # Even if Antimony ends a comment or a quote elsewhere than the outline does, it finds nothing to import.
    safe = re.sub(r"(?i)import\b", rf"\g<0>{_IMPORT_SUFFIX}", numbers.shorten(text))
    with _lock:
        antimony.clearPreviousLoads()
        if antimony.loadAntimonyString(safe + "\n") < 0:
            raise HeterocystError(_explain(antimony.getLastError().replace(_IMPORT_SUFFIX, ""), outline, path))
        main = antimony.getMainModuleName()
        anything_outside = antimony.getNumSymbolsOfType(TOP_LEVEL, 0) > 0
        sbml = antimony.getSBMLString(main)
    if sbml is None:
        raise HeterocystError(f"{path}: Antimony cannot turn this into SBML. Write it as one model, without submodels.")
    warnings = [*outline.unused_models(main, anything_outside), *outline.redefinitions()]
    return numbers.restore(sbml.replace(_IMPORT_SUFFIX, "")), warnings


def _explain(message: str, outline: Outline, path: Path) -> str:
    """Turns Antimony's error message into one that names the file, the line and, if possible, the word at fault."""
    code = outline.lines
    located = re.search(r"line (\d+):\s*(.*)", message, re.DOTALL)
    cause = " ".join((located[2] if located else message).split()).rstrip(".")
    # What libSBML finds afterwards is reported at the end of the file, whichever line is at fault.
    number = min(int(located[1]), len(code)) if located and "SBML error" not in cause else None
    if number and (name := outline.model_used_as_name(number)):
        return (
            f"{path}, line {number}: {name!r} is the name of a model, so Antimony does not allow it for a parameter, "
            f"a species or a reaction too. Rename the model, for example to '{name}_model'."
        )
    # Going through the lines backwards leaves each word with the first line that has it.
    lines = [number] if number else range(len(code), 0, -1)
    suspects = {word: line for line in lines for word in _defined_names(code[line - 1])}
    for word, line in suspects.items():
        if _is_reserved(word):
            return (
                f"{path}, line {line}: {word!r} is a reserved word in Antimony and cannot be a name. "
                f"Rename it, for example to '{word}_'."
            )
    return f"{path}{f', line {number}' if number else ''}: Antimony cannot read this: {cause}."


def _defined_names(line: str) -> list[str]:
    """Returns the words that stand where a name does: next to an operator, and not called as a function."""
    before = re.findall(r"\b([A-Za-z_]\w*)\s*(?=:?=|[-+*/^':;,)])", line)
    after = re.findall(r"(?:[-+*/^=>;,(]|\bspecies)\s*([A-Za-z_]\w*)\b(?!\s*[(\w])", line)
    keywords = {"end", "time", "pi", "avogadro", "exponentiale", "true", "false", "inf"}
    assigned = re.findall(r"\b([A-Za-z_]\w*)\s*:?=(?![=>])", line)
    return [word for word in before + after if word not in keywords or word in assigned]


def _is_reserved(word: str) -> bool:
    import antimony

    return antimony.loadAntimonyString(f"{word} = 1\n") < 0
