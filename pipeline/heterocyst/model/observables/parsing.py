"""Takes the text of observables apart into samples of cells, aggregates of those, and arithmetic on the aggregates.

This needs no model, so a stored ensemble can do it from the text alone.
"""

import functools
import re
from collections.abc import Mapping
from typing import NamedTuple

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import QUANTITIES
from heterocyst.model.formulas.text import parse_formula
from heterocyst.model.formulas.tree import Call, Formula, call, evaluate, names_in, parts_of

MOMENTS, PAIRS, ORDER = "moments", "pairs", "order"  # the kinds of sample; see summary.py
ALL_CELLS = 1.0
# The arguments of each aggregate, which an optional subset follows
AGGREGATES = {
    "mean": ("x",),
    "sd": ("x",),
    "variance": ("x",),
    "median": ("x",),
    "quantile": ("x", "q"),
    "fraction": ("condition",),
    "correlation": ("x", "distance"),
    "sum": ("x",),
    "count": (),
}


class Sample(NamedTuple):
    """The values of a formula in the cells of a subset, which are those where `subset` is not 0."""

    kind: str
    value: Formula
    subset: Formula = ALL_CELLS
    distance: int = 0  # between the two cells of a pair


class Aggregate(NamedTuple):
    """One number for the cells of all filaments."""

    function: str  # mean, sd, variance, quantile, correlation, sum or count
    sample: Sample
    probability: float = 0.0  # of a quantile


class Observable(NamedTuple):
    """Arithmetic on aggregates, on pattern statistics and on other observables."""

    formula: Formula
    aggregates: Mapping[str, Aggregate]  # by their names in the formula
    outside: tuple[str, ...]  # the model's names that stand outside any aggregate; each counts as its mean


class Observables:
    """The parsed observables of a model or an ensemble. `places` says where each was written, for errors."""

    def __init__(self, texts: Mapping[str, str], places: Mapping[str, str] | None = None) -> None:
        self.texts, self._places = dict(texts), places or {}
        self.parsed: dict[str, Observable] = {}
        problems = []
        for name, text in texts.items():
            try:
                _require_name(name)
                if not isinstance(text, str):
                    raise HeterocystError(f"should be a formula as text, such as 'mean(HetR)', not {text!r:.60}.")
                self.parsed[name] = _observable(text, {*texts, *QUANTITIES} - {name})
            except HeterocystError as error:
                problems.append(f"{self.place(name)}: {error}")
        if problems:
            raise HeterocystError(*problems)
        self.order = self._dependency_order()
        aggregates = (aggregate for each in self.parsed.values() for aggregate in each.aggregates.values())
        self.samples = tuple(dict.fromkeys(aggregate.sample for aggregate in aggregates))

    def place(self, name: str) -> str:
        return self._places.get(name, f"the observable {name}")

    def _dependency_order(self) -> list[str]:
        """Returns the names so that each comes after the observables that it reads."""
        order: dict[str, None] = {}

        def visit(name: str, pending: tuple[str, ...]) -> None:
            if name in pending:
                circle = " and ".join(pending[pending.index(name) :])
                raise HeterocystError(f"{self.place(name)}: {circle} are computed from each other. Change one of them.")
            if name not in order:
                for other in sorted(names_in(self.parsed[name].formula) & self.parsed.keys()):
                    visit(other, (*pending, name))
                order[name] = None

        for name in self.parsed:
            visit(name, ())
        return [*order]


def parse_observables(texts: Mapping[str, str]) -> Observables:
    """Returns the parsed observables. The many models of a parameter study share them."""
    return _cached(tuple(texts.items()))


@functools.lru_cache(maxsize=32)
def _cached(items: tuple[tuple[str, str], ...]) -> Observables:
    return Observables(dict(items))


def _require_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        raise HeterocystError("a name may hold only letters, digits and _, and may not start with a digit. Rename it.")
    if name in QUANTITIES:
        raise HeterocystError(f"{name} is already a statistic of the pattern. Give the observable another name.")


def _observable(text: str, quantities: set[str]) -> Observable:
    aggregates: dict[str, Aggregate] = {}
    outside: dict[str, None] = {}

    def named(aggregate: Aggregate) -> str:
        aggregates[name := f"<{len(aggregates)}>"] = aggregate
        return name

    def reduced(formula: Formula) -> Formula:
        if isinstance(formula, Call):
            if formula.operator in AGGREGATES:
                return named(_aggregate(formula))
            return call(formula.operator, *map(reduced, formula.arguments))
        if isinstance(formula, str) and formula not in quantities:
            outside[formula] = None
            return named(Aggregate("mean", Sample(MOMENTS, formula)))
        return formula

    return Observable(reduced(parse_formula(text, AGGREGATES)), aggregates, tuple(outside))


def _aggregate(written: Call) -> Aggregate:
    function, needed = written.operator, AGGREGATES[written.operator]
    if len(written.arguments) - len(needed) not in (0, 1):
        forms = (f"{function}({', '.join(names)})" for names in (needed, (*needed, "subset")))
        raise HeterocystError(f"write {' or '.join(forms)}.")
    if inner := [part.operator for part in parts_of(written.arguments) if part.operator in AGGREGATES]:
        raise HeterocystError(
            f"{inner[0]} stands inside {function}, whose arguments are values of one cell. Use a number or a parameter "
            "there."
        )
    subset = written.arguments[len(needed)] if len(written.arguments) > len(needed) else ALL_CELLS
    if isinstance(subset, float) and subset != ALL_CELLS:
        raise HeterocystError(
            f"the last argument of {function} is a subset of cells, such as `heterocyst == 0`, and not a number."
        )
    value = written.arguments[0] if needed else 0.0
    match function:
        case "fraction":
            return Aggregate("mean", Sample(MOMENTS, call("neq", value, 0.0), subset))
        case "median" | "quantile":
            probability = _number(written.arguments[1], "q") if function == "quantile" else 0.5
            if not 0 <= probability <= 1:
                raise HeterocystError(f"q is {probability:g}, but that of a quantile must lie between 0 and 1.")
            return Aggregate("quantile", Sample(ORDER, value, subset), probability)
        case "correlation":
            distance = _number(written.arguments[1], "the distance")
            if not (distance.is_integer() and 1 <= distance <= limits.CELLS_REACHED):
                raise HeterocystError(
                    f"the distance is {distance:g}, but it must be a whole number of cells, from 1 for neighbours to "
                    f"{limits.CELLS_REACHED:,}."
                )
            return Aggregate(function, Sample(PAIRS, value, subset, int(distance)))
    return Aggregate(function, Sample(MOMENTS, value, subset))


def _number(formula: Formula, role: str) -> float:
    if names := names_in(formula):
        raise HeterocystError(f"{role} must be a number, and cannot depend on {min(names)}.")
    return evaluate(formula, float)
