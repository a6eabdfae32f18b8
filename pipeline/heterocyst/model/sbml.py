"""The one door for SBML: read it safely, validate it, and refuse what we cannot simulate."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

import libsbml

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError, UnsupportedError
from heterocyst.common.files import read_text
from heterocyst.model.antimony import antimony_to_sbml

_PACKAGES_WITHOUT_MATHEMATICS = {"core", "layout", "render", "groups"}
_XML_DEPTH = 5 * limits.FORMULA_DEPTH
# Level 2 makes errors of these, but units and SBO terms never change a result.
_HARMLESS = (
    libsbml.LIBSBML_CAT_UNITS_CONSISTENCY,
    libsbml.LIBSBML_CAT_SBO_CONSISTENCY,
    libsbml.LIBSBML_CAT_MODELING_PRACTICE,
)


def read_sbml(path: Path) -> tuple[str, list[str]]:
    """The SBML text of an SBML or Antimony file, and any warnings about it."""
    text = read_text(path)
    if not text.strip():
        raise HeterocystError(f"{path}: the file is empty. Write a model in it.")
    if not text.lstrip().startswith("<"):
        return antimony_to_sbml(text, path)
    # The text is decoded by now, whatever its declaration says.
    return '<?xml version="1.0" encoding="UTF-8"?>' + re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.DOTALL), []


def open_document(sbml: str, source: str) -> Any:
    """A valid libSBML document. Keep it while you use its parts: they die with it."""
    _screen_xml(sbml, source)
    document = libsbml.readSBMLFromString(sbml)
    if not errors_in(document):
        for category in _HARMLESS:
            document.setConsistencyChecks(category, False)
        if document.getModel() is None or document.getLevel() < 2:
            raise UnsupportedError(f"{source}: holds no SBML model of Level 2 or 3. Convert it first.")
        if unsupported := [f"{source}: {problem}" for problem in _unsupported(document.getModel())]:
            raise UnsupportedError(*unsupported)
        document.checkConsistency()
    if errors := [error for error in errors_in(document) if error.getErrorId() != libsbml.DanglingUnitReference]:
        # Lines of SBML made from Antimony would mislead.
        lines = "libAntimony" not in sbml[:300]
        raise HeterocystError(
            *(f"{source}{f', line {e.getLine()}' * lines}: invalid SBML: {_summary(e)}" for e in errors[:20])
        )
    return document


def errors_in(document: Any, severity: int = libsbml.LIBSBML_SEV_ERROR) -> list[Any]:
    found = (document.getError(index) for index in range(document.getNumErrors()))
    return [error for error in found if error.getSeverity() >= severity]


def _summary(error: Any) -> str:
    detail = " ".join(error.getMessage().strip().split("\n")[-1].split())
    return f"{error.getShortMessage()}. {'' if detail.startswith('Reference') else detail}".strip()


def _screen_xml(sbml: str, source: str) -> None:
    """Refuse, before libSBML sees it, XML that could fetch a file, grow without bound or crash it."""
    parser = expat.ParserCreate("utf-8")
    depth = 0

    def where() -> str:
        return f"{source}, line {parser.CurrentLineNumber}"

    def doctype(*_: Any) -> None:
        raise HeterocystError(f"{where()}: SBML has no DOCTYPE, and entities are never read. Remove it.")

    def enter(_: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > _XML_DEPTH:
            raise HeterocystError(f"{where()}: nested deeper than the limit of {_XML_DEPTH}. Simplify it.")
        for uri in attributes.values():
            package = re.fullmatch(r"http://www.sbml.org/sbml/level3/version\d/(\w+)(/version\d+)?", uri)
            if package and package[1] not in _PACKAGES_WITHOUT_MATHEMATICS:
                raise UnsupportedError(
                    f"{source}: the SBML package {package[1]!r} is not supported. "
                    "Flatten or convert the model to core SBML."
                )

    def leave(_: str) -> None:
        nonlocal depth
        depth -= 1

    parser.StartDoctypeDeclHandler = doctype
    parser.StartElementHandler = enter
    parser.EndElementHandler = leave
    try:
        parser.Parse(sbml.encode(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise HeterocystError(f"{source}, line {error.lineno}: not well-formed XML: {cause}.") from None


def _unsupported(model: Any) -> Iterator[str]:
    for event in model.getListOfEvents():
        yield (
            f"events are not supported ({event.getId() or 'one without an id'}). Use piecewise for a switch "
            "in time, and the description's `differentiation` for a switch of fate."
        )
    if any(rule.isAlgebraic() for rule in model.getListOfRules()):
        yield "algebraic rules are not supported. Solve each for one variable, as an assignment rule."
    if any(constraint.isSetMath() for constraint in model.getListOfConstraints()):
        yield "constraints are not supported, as they would go unchecked. Remove them."
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            yield f"fast reactions are not supported ({reaction.getId()}). Give it an ordinary rate law."
