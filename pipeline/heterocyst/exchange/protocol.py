"""A protocol and the readings, as the events and rules of an exported filament."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from heterocyst.exchange.naming import JOINED, Naming, numbered
from heterocyst.filament.interventions import cells_of
from heterocyst.model.formula import TIME, Formula, add, call, multiply, substitute
from heterocyst.model.model import Model
from heterocyst.model.protocol import formulas_of


def step_events(model: Model, naming: Naming, cells: int, seed: int) -> Iterator[dict[str, Any]]:
    """One for each step. Shares are those of replicate 0, and cells past the last are left out."""
    network, before, starts = model.network, model, {0}
    for number, (step, phase) in enumerate(zip(model.protocol, model.phases, strict=True)):
        new = {name: phase.values[name] for name in naming.constants if phase.values[name] != before.values[name]}
        assignments = {naming.ids[name]: naming.math(float(value)) for name, value in new.items()}
        where, cut = (places[places < cells] for places in cells_of(step, cells, (seed, 0, number)))
        for name, formula in formulas_of(model, step).items():
            volume = network.species[name].volume if name in network.starts_as else 1.0
            math = naming.math(substitute(multiply(formula, volume), {n: float(value) for n, value in new.items()}))
            assignments |= {numbered(naming.ids[name], cell + 1): numbered(math, cell + 1) for cell in where}
        if len(cut):
            starts |= {*cut}
            assignments |= {numbered(naming.ids[JOINED], cell + 1): naming.math(0.0) for cell in cut}
            for name, values in _places(model, sorted(starts), cells).items():
                assignments |= {numbered(naming.ids[name], k): naming.math(float(x)) for k, x in enumerate(values, 1)}
        trigger, priority = (naming.math(each) for each in (call("geq", TIME, step.at), -1.0 - number))
        yield {"name": step.in_words(), "trigger": trigger, "priority": priority, "assignments": assignments}
        before = phase


def _places(model: Model, starts: list[int], cells: int) -> dict[str, np.ndarray]:
    pieces = [np.arange(length) for length in np.diff([*starts, cells])]
    kinds = {"position": np.concatenate(pieces), "to_end": np.concatenate([np.minimum(p, p[::-1]) for p in pieces])}
    readings = model.description.readings.items()
    return {name: kinds[kind] for name, kind in readings if kind in ("position", "to_end")}


def reading_rules(model: Model, naming: Naming, cells: int) -> dict[str, str]:
    """By id, for the readings that change in a filament that does not grow."""
    rules = {}
    for cell in range(1, cells + 1):
        for name, kind in model.description.readings.items():
            if kind == "age":
                rules[numbered(naming.ids[name], cell)] = naming.math(add(TIME, -naming.start))
        for name, source in model.description.neighbours.items():
            rules[numbered(naming.ids[name], cell)] = _mean_beside(
                model, naming, model.wiring.formula(source), cell, cells
            )
    return rules


def _mean_beside(model: Model, naming: Naming, source: Formula, cell: int, cells: int) -> str:
    """Here @ is the neighbour on the left, and # the one on the right."""
    left: Formula = "<joined here>" if model.can_break and cell > 1 else float(cell > 1)
    right = naming.beside(JOINED) if model.can_break and cell < cells else float(cell < cells)
    sides = [multiply(left, source)] * (cell > 1) + [multiply(right, naming.beside(source))] * (cell < cells)
    mean = call("divide", add(*sides), call("piecewise", 2.0, call("gt", add(left, right), 1.0), 1.0))
    return numbered(naming.math(mean, {"<joined here>": numbered(naming.ids[JOINED], cell)}), cell - 1, cell + 1)


def omissions(model: Model, cells: int) -> Iterator[str]:
    """What plain SBML cannot say, apart from noise and growth."""
    description = model.description
    if description.differentiation and description.differentiation.chance is not None:
        yield "commitment by chance"
    if description.death:
        yield "death"
    named = [
        max(each) for step in model.protocol for each in (step.cells, step.cut) if isinstance(each, tuple) and each
    ]
    if max(named, default=0) >= cells:
        yield f"what the protocol does to positions past {cells - 1}"
