"""Reads SBML safely, validates it, and refuses the features that cannot be simulated."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import libsbml

from heterocyst.common.errors import HeterocystError, UnsupportedError
from heterocyst.common.files import read_text
from heterocyst.model.sbml.antimony import antimony_to_sbml
from heterocyst.model.sbml.units import seconds_in
from heterocyst.model.sbml.xml_checks import require_safe_xml

_LAYOUTS = re.compile(r"<((?:\w+:)?listOfLayouts)\b(?:[^<>]*/>|.*?(?:</\1\s*>|\Z))", re.DOTALL)
_REQUIRED = re.compile(r"""\b(?:layout|render)\w*:required\s*=\s*["']\w*["']""")
# Level 2 makes errors of these, but units and SBO terms never change a result.
_IGNORED_CHECKS = (
    libsbml.LIBSBML_CAT_UNITS_CONSISTENCY,
    libsbml.LIBSBML_CAT_SBO_CONSISTENCY,
    libsbml.LIBSBML_CAT_MODELING_PRACTICE,
)
_MAX_ERRORS = 20  # Further errors of one file are not shown.
_HEADER_CHARACTERS = 300  # Antimony signs the SBML that it writes within this many characters of the start.


def read_sbml(path: Path, text: str | None = None) -> tuple[str, list[str]]:
    """Returns the SBML text of an SBML or Antimony file, and any warnings about it. `text` may be its content."""
    text = read_text(path) if text is None else text
    if not text.strip():
        raise HeterocystError(f"{path}: the file is empty. Write a model in it.")
    if not text.lstrip().startswith("<"):
        return antimony_to_sbml(text, path)
    # The text is decoded by now, whatever its declaration says.
    text = '<?xml version="1.0" encoding="UTF-8"?>' + re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.DOTALL)
    return _without_invalid_layouts(text, str(path)), []


def _without_invalid_layouts(sbml: str, source: str) -> str:
    """Removes the layouts from a file that libSBML cannot read, and keeps the line numbers.

    Some editors write invalid layouts, such as those of Level 3 in a file of Level 2. Layouts hold no mathematics.
    """
    if "layout" not in sbml.lower():
        return sbml
    require_safe_xml(sbml, source)
    document = libsbml.readSBMLFromString(sbml)
    if not errors_in(document):
        return sbml
    sbml = _LAYOUTS.sub(lambda match: "\n" * match[0].count("\n"), sbml)
    return _REQUIRED.sub("", sbml) if document.getLevel() == 2 else sbml


def open_document(sbml: str, source: str) -> Any:
    """Returns a valid libSBML document. Keep a reference to it while using its parts, which it owns."""
    require_safe_xml(sbml, source)
    document = libsbml.readSBMLFromString(sbml)
    if not errors_in(document):
        for category in _IGNORED_CHECKS:
            document.setConsistencyChecks(category, False)
        if document.getModel() is None or document.getLevel() < 2:
            raise UnsupportedError(f"{source}: holds no SBML model of Level 2 or 3. Convert it first.")
        if unsupported := [f"{source}: {problem}" for problem in _unsupported(document.getModel())]:
            raise UnsupportedError(*unsupported)
        document.checkConsistency()
    if errors := [error for error in errors_in(document) if error.getErrorId() != libsbml.DanglingUnitReference]:
        # The line numbers of SBML that was made from Antimony would mislead.
        from_antimony = "libAntimony" in sbml[:_HEADER_CHARACTERS]
        problems = []
        for error in errors[:_MAX_ERRORS]:
            place = source if from_antimony else f"{source}, line {error.getLine()}"
            problems.append(f"{place}: invalid SBML: {summary(error)}")
        raise HeterocystError(*problems)
    return document


def errors_in(document: Any, severity: int = libsbml.LIBSBML_SEV_ERROR) -> list[Any]:
    """Returns libSBML's findings about a document that have at least this severity."""
    found = (document.getError(index) for index in range(document.getNumErrors()))
    return [error for error in found if error.getSeverity() >= severity]


def summary(error: Any) -> str:
    """Returns one of libSBML's findings on one line, without its quotation from the specification."""
    detail = " ".join(error.getMessage().strip().split("\n")[-1].split())
    return f"{error.getShortMessage()}. {'' if detail.startswith('Reference') else detail}".strip()


def _unsupported(model: Any) -> Iterator[str]:
    for event in model.getListOfEvents():  # Only Level 2 before Version 3 has this attribute.
        if event.isSetDelay() and event.isSetTimeUnits():
            own, models = (seconds_in(unit, model) or 1.0 for unit in (event.getTimeUnits(), "time"))
            if not math.isclose(own, models):
                yield (
                    f"a delay with timeUnits of its own is not supported ({event.getId() or 'an event without an id'})."
                    " Give it in the model's unit of time."
                )
    if any(rule.isAlgebraic() for rule in model.getListOfRules()):
        yield "algebraic rules are not supported. Solve each for one variable, as an assignment rule."
    if any(constraint.isSetMath() for constraint in model.getListOfConstraints()):
        yield "constraints are not supported, as they would go unchecked. Remove them."
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            yield f"fast reactions are not supported ({reaction.getId()}). Give it an ordinary rate law."
