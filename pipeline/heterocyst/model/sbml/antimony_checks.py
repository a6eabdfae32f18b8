"""Finds what Antimony would do silently: read another file, overflow its stack, or drop a line."""

import contextlib
import graphlib
import itertools
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError, UnsupportedError

TOP_LEVEL = "__main"  # Antimony's name for what stands outside every model

_LONGEST_LINE = 20_000  # characters; a longer formula could overflow Antimony's stack
_COMMENT_OR_STRING = re.compile(r'```.*?```|"[^"\n]*"|/\*.*?\*/|(?://|#)[^\n]*', re.DOTALL)
_OPENING = re.compile(r"\s*(model|module|function)\s+\*?\s*([A-Za-z_]\w*)\s*(\([^)]*\))?")
_OPENING_NAME = re.compile(r"\b(?:model|module)\s+\*?\s*\w+")
_DECLARATION = r"(?:(?:const|var|species|compartment|formula|substanceOnly)\s+)+"
_DEFINITION = re.compile(r"\s*\$?([A-Za-z_][\w.]*)(?:\s+in\s+[\w.]+)?\s*(:=|'\s*=|=(?![=>])|:)(.*)")
_KINDS = {":": "the name", ":=": "the rule for", "'=": "the rate rule for", "=": "the value of"}
_RANDOM = (
    r"\b(normal|truncatedNormal|uniform|exponential|truncatedExponential|gamma|truncatedGamma|poisson"
    r"|truncatedPoisson|rayleigh|truncatedRayleigh|bernoulli|binomial|cauchy|chisquare|laplace|lognormal)\s*\("
)
_UNCERTAINTY = (
    r"\w\.(stdev|standardDeviation|standardError|variance|mean|median|mode|coefficientOfVariation|kurtosis"
    r"|skewness|sampleSize|confidenceInterval|credibleInterval|interquartileRange|range|distribution)\b"
)
RANDOM_REMEDY = "Give a number, and list its spread between cells under `initial_sd` in the description."


class Outline:
    """A rough parse of an Antimony file: its statements and their line numbers, by the model that holds them."""

    def __init__(self, text: str, path: Path) -> None:
        self._path = path
        # Comments and strings are blanked in a way that keeps the line numbers.
        self.lines = _COMMENT_OR_STRING.sub(lambda match: "\n" * match[0].count("\n"), text).split("\n")
        self._models: dict[str, list[tuple[int, str]]] = {TOP_LEVEL: []}
        self._functions: set[str] = set()
        self._opened_at: dict[str, int] = {}
        current = outer = self._models[TOP_LEVEL]
        for number, line in enumerate(self.lines, 1):
            for statement in re.split(r";|(?=\bend\b)|(?<=\bend\b)", line[:_LONGEST_LINE]):
                opening = _OPENING.match(statement)
                if statement == "end":
                    current, outer = outer, self._models[TOP_LEVEL]
                elif opening and opening[1] == "function":
                    self._functions.add(opening[2])
                    current, outer = [], current
                elif opening and current is self._models[TOP_LEVEL]:  # Inside one, `model` starts an annotation.
                    self._opened_at[opening[2]] = number
                    current = self._models[opening[2]] = [(number, statement[opening.end() :])]
                elif statement.strip():
                    current.append((number, statement))

    def unnamed_events(self) -> list[int]:
        """Returns the line of each event without a name, or none if several models of the file have such events."""
        found = [[number for number, text in each if re.match(r"\s*at\b", text)] for each in self._models.values()]
        return max(found) if sum(map(bool, found)) == 1 else []

    def require_safe(self) -> None:
        """Raises an error if the file imports another, uses distributions, or is too large to expand."""
        for number, line in enumerate(self.lines, 1):
            self._require_safe_line(line, f"{self._path}, line {number}")
        # Antimony writes out formulas that build on each other, and models likewise: each can double the size.
        statements = re.findall(r"\b([A-Za-z_]\w*)\s*:?=(?![=>])([^;\n]*)", "\n".join(self.lines))
        formulas = {name: re.findall(r"\b[A-Za-z_]\w*", formula) for name, formula in statements}
        require_bounded_expansion(formulas, limits.FORMULA_TERMS, "terms", str(self._path))
        require_bounded_expansion(self._submodels(), limits.SUBMODELS, "submodels", str(self._path))

    def _require_safe_line(self, line: str, place: str) -> None:
        if re.search(r"\bimport\b", line):
            raise UnsupportedError(f"{place}: import is not supported. Paste the imported model into this file.")
        if foreign := re.search(r"[^\t -~]", line):
            raise HeterocystError(
                f"{place}: Antimony allows {foreign[0]!r} only in comments and quotes. Use plain ASCII."
            )
        depth = max(itertools.accumulate((letter == "(") - (letter == ")") for letter in line), default=0)
        if depth > limits.FORMULA_DEPTH or len(line) > _LONGEST_LINE:
            raise HeterocystError(
                f"{place}: a formula is nested deeper than the limit of {limits.FORMULA_DEPTH}"
                f" or longer than {_LONGEST_LINE:,} characters. Simplify it."
            )
        for found in (*re.finditer(_RANDOM, line), *re.finditer(_UNCERTAINTY, line)):
            if found[1] not in self._functions and found[1] not in self._models and not self._is_member(found[1]):
                raise UnsupportedError(f"{place}: distributions are not supported ({found[1]}). {RANDOM_REMEDY}")

    def _is_member(self, name: str) -> bool:
        """Returns whether a submodel has this name. In `part.mean`, `mean` may be such a parameter."""
        parts = {part for used in self._submodels().values() for part in used}
        return any(re.search(rf"(?<![\w.]){name}\b", text) for part in parts for _, text in self._models[part])

    def _submodels(self) -> dict[str, list[str]]:
        """Returns, for each model, the models that it instantiates."""
        return {
            name: [w for _, text in statements for w in re.findall(r"\b(\w+)\s*\(", text) if w in self._models]
            for name, statements in self._models.items()
        }

    def model_used_as_name(self, number: int) -> str | None:
        """Returns the name of a model, if this line also uses it for a parameter, a species or the like."""
        line = _OPENING_NAME.sub("", self.lines[number - 1])
        # The proper uses are instances, `part()`, members, `part.k`, and annotations, `part is "..."`.
        words = re.findall(r"(?<![\w.])([A-Za-z_]\w*)\b(?!\s*[(.]|\s+(?!in\b)[A-Za-z_])", line)
        return next((word for word in words if word in self._opened_at), None)

    def unused_models(self, main: str, anything_outside: bool) -> list[str]:
        """Returns a warning for each model that `main` does not use, and refuses statements outside it.

        Antimony runs one model. A statement outside that model is either lost or takes its place.
        """
        submodels, used = self._submodels(), [main]
        for name in used:
            used += [part for part in dict.fromkeys(submodels.get(name, ())) if part not in used]
        unused = [name for name in self._opened_at if name not in used]
        if anything_outside and (main != TOP_LEVEL or (unused and not submodels[TOP_LEVEL])):
            outside = (n for n, text in self._models[TOP_LEVEL] if text.split()[0] not in self._models)
            raise HeterocystError(
                f"{self._path}, line {next(outside, len(self.lines))}: this stands outside the model "
                f"{main if main != TOP_LEVEL else unused[-1]}, and Antimony would drop one or the other. "
                "Move it between `model` and `end`."
            )
        return [
            f"{self._path}, line {self._opened_at[name]}: the model {name} is left out, since the one that runs does "
            "not use it. Remove it, or put * before the name of the one to run."
            for name in unused
        ]

    def redefinitions(self) -> Iterator[str]:
        """Yields a warning for each name that is defined twice, since Antimony keeps only the later."""
        for statements in self._models.values():
            earlier: dict[tuple[str, str], tuple[int, str]] = {}
            for number, name, kind, body in _definitions(statements):
                line, before = earlier.get((name, kind), (0, body))
                if line and (before != body or kind == ":"):
                    yield (
                        f"{self._path}, line {number}: {_KINDS[kind]} {name} is given twice, so what line {line} "
                        "says of it is dropped. Rename or remove one."
                    )
                earlier[name, kind] = number, body


def _definitions(statements: list[tuple[int, str]]) -> Iterator[tuple[int, str, str, str]]:
    """Yields the line, the name, the operator and the right-hand side of each definition."""
    for number, statement in statements:
        declaration = re.match(rf"\s*{_DECLARATION}", statement)
        for part in statement[declaration.end() :].split(",") if declaration else [statement]:
            if found := _DEFINITION.match(part):
                yield number, found[1], "".join(found[2].split()), "".join(found[3].split())


def require_bounded_expansion(parts: Mapping[str, list[str]], limit: int, what: str, source: str) -> None:
    """Raises an error if writing out a name would give more than `limit` parts.

    `parts` lists what each name refers to directly, and `what` is the plural noun for the message.
    """
    sizes: dict[str, int] = {}
    with contextlib.suppress(graphlib.CycleError):  # Antimony and libSBML report a cycle themselves.
        for name in graphlib.TopologicalSorter(parts).static_order():
            sizes[name] = 1 + sum(sizes[part] for part in parts.get(name, ()))
            if sizes[name] > limit:
                raise HeterocystError(
                    f"{source}: written out, {name} is past the limit of {limit:,} {what}. Simplify it."
                )
