"""Refuses, before libSBML sees it, XML that could fetch a file, grow without bound or crash it."""

import re
from typing import Any
from xml.parsers import expat

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError, UnsupportedError
from heterocyst.model.sbml.antimony_checks import RANDOM_REMEDY, require_bounded_expansion

_PACKAGES = {"core", "comp", "layout", "render", "groups"}  # The last three hold no mathematics.
_PACKAGE = re.compile(r"http://www.sbml.org/sbml/level3/version\d/(\w+)(/version\d+)?")
_XML_DEPTH = 5 * limits.FORMULA_DEPTH  # This leaves ample room for the elements around the deepest formula.


def require_safe_xml(sbml: str, source: str) -> None:
    """Raises an error if the XML is malformed, unsafe, or uses an SBML package that is not supported."""
    _XmlChecker(source).read(sbml)


class _XmlChecker:
    """One pass over the XML with expat, which builds no tree and so copes with any depth."""

    def __init__(self, source: str) -> None:
        self._source, self._depth = source, 0
        self._parser = expat.ParserCreate("utf-8")
        self._submodels: dict[str, list[str]] = {}
        self._model = ""
        self._packages: list[str] = []

    def read(self, sbml: str) -> None:
        self._parser.StartDoctypeDeclHandler = self._doctype
        self._parser.StartElementHandler = self._enter
        self._parser.EndElementHandler = self._leave
        try:
            self._parser.Parse(sbml.encode(), True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise HeterocystError(f"{self._source}, line {error.lineno}: not well-formed XML: {cause}.") from None
        if others := [package for package in self._packages if package not in _PACKAGES]:
            raise UnsupportedError(
                f"{self._source}: the SBML package {others[0]!r} is not supported. Convert the model to core SBML."
            )
        require_bounded_expansion(self._submodels, limits.SUBMODELS, "submodels", self._source)

    @property
    def _place(self) -> str:
        return f"{self._source}, line {self._parser.CurrentLineNumber}"

    def _doctype(self, *_: Any) -> None:
        raise HeterocystError(f"{self._place}: SBML has no DOCTYPE, and entities are never read. Remove it.")

    def _enter(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > _XML_DEPTH:
            raise HeterocystError(f"{self._place}: nested deeper than the limit of {_XML_DEPTH}. Simplify it.")
        self._packages += [found[1] for uri in attributes.values() if (found := _PACKAGE.fullmatch(uri))]
        tag = tag.rpartition(":")[2]
        unprefixed = {key.rpartition(":")[2]: value for key, value in attributes.items()}
        if tag in ("externalModelDefinition", "listOfExternalModelDefinitions"):
            raise UnsupportedError(
                f"{self._place}: submodels from other files are not supported. Paste them into this file."
            )
        if tag == "uncertainty" or "/symbols/distrib/" in unprefixed.get("definitionURL", ""):
            raise UnsupportedError(f"{self._place}: distributions are not supported. {RANDOM_REMEDY}")
        if tag in ("model", "modelDefinition"):
            self._model = unprefixed.get("id", "the model")
        if tag == "submodel":
            self._submodels.setdefault(self._model, []).append(unprefixed.get("modelRef", ""))

    def _leave(self, _: str) -> None:
        self._depth -= 1
