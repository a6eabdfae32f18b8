"""Applies the steps of a protocol, which change values and cut the filament."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from heterocyst.common.arithmetic import calculate, names_in_text
from heterocyst.model.protocol.steps import Step
from heterocyst.reference.cells import Cells


def choose(cells: Cells, step: Step, named: float | tuple[int, ...] | None, first: int = 0) -> np.ndarray:
    """Returns whether each cell is chosen. `named` gives positions, or a percentage of the cells from `first` on."""
    chosen = np.full(len(cells), named is None)
    if isinstance(named, float):
        choices = np.arange(first, len(cells))
        # Stochastic rounding keeps the expected number of cells exact.
        count = math.floor(round(named * len(choices) / 100, 9) + cells.random.random())
        chosen[cells.random.choice(choices, count, replace=False)] = True
    elif named:
        if max(named) >= len(cells):
            cells.fail("", f"there is no cell {max(named)}: the filament has {len(cells)} cells.", step.place)
        chosen[list(named)] = True
    return chosen


def names_read(cells: Cells, setting: object) -> set[str]:
    """Returns the names that a setting reads. A name such as `lambda` is not valid arithmetic, but may stand alone."""
    return {setting} if isinstance(setting, str) and setting in cells.column else names_in_text(setting)


def new_values(
    cells: Cells,
    step: Step,
    names: Iterable[str],
    chosen: np.ndarray,
    assign: Callable[[Mapping[str, np.ndarray]], None],
) -> dict[str, np.ndarray]:
    """Returns the values that a step gives these names, and leaves the cells as they were.

    `assign` sets values for the time being, so that derived constants follow them.
    """
    changes, before = {name: step.changes[name] for name in names}, cells.data.copy()

    def changed_sources(name: str) -> set[str]:
        if name in changes:
            return {name}
        follows = name in cells.derived and not before["is_set"][chosen, cells.column[name]].all()
        needs = cells.network.initial_dependencies[name] if follows else ()
        return set().union(*(changed_sources(other) for other in needs if other not in cells.network.variables))

    def new(name: str, pending: tuple[str, ...]) -> np.ndarray:
        if name in pending:
            cells.fail(name, f"{' and '.join(pending)} are set from each other. Give one a number.", step.place)

        def look_up(other: str) -> np.ndarray:
            sources = sorted(changed_sources(other) - {name})
            if sources:
                assign({source: new(source, (*pending, name)) for source in sources})
            value = cells.read(other)
            cells.data[:] = before
            return value

        setting = changes[name]
        if isinstance(setting, str):
            setting = look_up(setting) if setting in cells.column else calculate(setting, look_up)
        return np.full(len(cells), setting, float)

    values = {name: new(name, ()) for name in changes}
    for name, value in values.items():
        _require_allowed(cells, step, name, value[chosen])
    return values


def assign(cells: Cells, chosen: np.ndarray, values: Mapping[str, np.ndarray]) -> None:
    """Gives names these values in the chosen cells, and lets the derived constants follow."""
    species = values.keys() & cells.network.volumes.keys()
    with cells.keeping_amounts():
        for name in values.keys() - species:
            cells.write(name, values[name], chosen)
    for name in species:  # These are concentrations in the new volume.
        cells.write(name, values[name], chosen)
    for name in values:
        cells.data["is_set"][chosen, cells.column[name]] = True
    cells.refresh(constants_changed=True)


def set_values(cells: Cells, step: Step, names: Iterable[str], chosen: np.ndarray) -> None:
    """Makes the step's settings of these names in the chosen cells."""
    was_heterocyst = cells.is_heterocyst
    values = new_values(cells, step, names, chosen, functools.partial(assign, cells, chosen))
    assign(cells, chosen, values)
    if cells.round_counts():
        cells.refresh()
    if cells.description.flag in values:
        cells.data["integral"][chosen & was_heterocyst] = cells.data["clock"][chosen & was_heterocyst] = 0
        cells.record(cells.is_heterocyst & ~was_heterocyst, committed=cells.time, imposed=1, left=-1, right=-1)
        cells.record(was_heterocyst & ~cells.is_heterocyst, committed=np.nan, imposed=0, left=-1, right=-1)


def cut(cells: Cells, step: Step) -> None:
    """Cuts the junctions that the step names."""
    if step.cut:
        cells.data["starts_piece"] |= choose(cells, step, step.cut, first=1)
        cells.refresh()


def make_step(cells: Cells, step: Step) -> None:
    """Makes all settings of a step, and then its cuts."""
    set_values(cells, step, step.changes, choose(cells, step, step.cells))
    cut(cells, step)


def _require_allowed(cells: Cells, step: Step, name: str, value: np.ndarray) -> None:
    network, description = cells.network, cells.description
    if not np.isfinite(value).all():
        cells.fail(name, f"{name} is set to a value that is not finite. Look for a division by zero.", step.place)
    if name == description.flag and not np.isin(value, (0, 1)).all():
        cells.fail(name, f"the flag {name} is set to neither 0 nor 1.", step.place)
    non_negative = (name in network.volumes or name in network.in_rates) and name not in network.with_rate_rule
    may_be_negative = (
        name in description.signed
        or network.numbers[name] < 0
        or (cells.data["initial_values"][:, cells.column[name]] < 0).any()
    )
    if non_negative and not may_be_negative and (value < 0).any():
        remedy = "Correct the step, or list it under `signed` in the description."
        cells.fail(name, f"{name} is set to {value.min():g}, but it must not be negative. {remedy}", step.place)
