"""Finds whatever can be known to be wrong with a protocol before it runs."""

import math
import numbers
from collections.abc import Iterator

from heterocyst.common.arithmetic import calculate, names_in_text
from heterocyst.common.errors import HeterocystError
from heterocyst.model.conditions.step_formulas import formulas_of
from heterocyst.model.description.checks import names_at_the_start, names_while_running, per_cell_problems
from heterocyst.model.description.partition import partitioned_constants
from heterocyst.model.description.partition_checks import changing_constants, stale_problems
from heterocyst.model.formulas.tree import names_in
from heterocyst.model.model import Model
from heterocyst.model.protocol.effects import late_names
from heterocyst.model.protocol.steps import Step


def check_protocol(model: Model) -> None:
    """Raises a HeterocystError that names the step, if a step of the model's protocol cannot be made."""
    for step in model.protocol:
        try:
            problems = [problem for name in step.changes for problem in _setting_problems(model, step, name)]
        except HeterocystError as error:
            problems = [str(error)]
        if problems:
            raise HeterocystError(*(f"{step.place}: {problem}" for problem in problems))
    if problems := list(dict.fromkeys(_mosaic_problems(model))):
        raise HeterocystError(*problems)
    _check_values(model)
    model.require_jumps()


def _check_values(model: Model) -> None:
    """Checks the new values that are the same in all cells. The others are checked in each cell during the run."""
    differing = {*model.cell_state, *model.coupling.recorded.values()}
    for step, before in zip(model.protocol, (model, *model.phases), strict=False):
        formulas = formulas_of(model, step)
        unknown = {name for name, f in formulas.items() if name in model.description.traits or names_in(f) & differing}
        before.next_phase({name: value for name, value in step.changes.items() if name not in unknown}, step.place)
        differing |= formulas.keys()


def _setting_problems(model: Model, step: Step, name: str) -> Iterator[str]:
    """Yields the reasons why a step cannot set this name, whether or not the new value is in range."""
    network, description, setting = model.network, model.description, step.changes[name]
    model.require_settable(name)
    for source in sorted(sources := names_in_text(setting)):
        if name in model.cell_state:
            model.require_settable(source)
        else:
            model.require_readable(name, source)
    value = setting
    if sources:
        value = 0.0  # The value of a formula is checked later.
    elif isinstance(setting, str):
        value = calculate(setting, float)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        yield f"{name} is set to {setting!r:.60}. Give a finite number."
    if name in description.readings or (name in description.traits and not description.traits[name].inherited):
        yield f"the filament sets {name} anew in each cell, so this would not last. Set another parameter."
    elif name not in model.cell_state:
        only_at_the_start = names_at_the_start(network, description) - names_while_running(network, description)
        if name in only_at_the_start and name not in step.early:
            yield f"{name} only says how the filament starts. Set it in the first step."
        if name in network.dependencies(species.volume for species in network.species.values()):
            yield f"{name} would change the size of a constant compartment. Write an event in the network instead."
        if name in network.starts_as:
            yield f"{name} lies in a compartment that changes size, where a step can only set a variable."


def _mosaic_problems(model: Model) -> Iterator[str]:
    """Yields the reasons why a parameter that a step sets cannot differ between cells.

    A per-cell parameter cannot follow its initial assignment, so whatever that reads must stay as it starts.
    """
    network, description = model.network, model.description
    changing = late_names(model.protocol) - {*network.variables, description.flag}
    changing |= changing_constants(network, description)
    partitioned = set(partitioned_constants(network, description)) - model.cell_state - model.overrides.keys()
    for step in model.protocol:
        for name in sorted(partitioned):
            yield from (f"{step.place}: {cause}" for cause in stale_problems(network, name, changing & {*step.changes}))
        for name in sorted(set(step.changes).intersection(model.per_cell_parameters) - model.cell_state):
            yield from (f"{step.place}: {cause}" for cause in per_cell_problems(network, description, name))
            sources = set() if name in model.overrides else network.dependencies([network.initial[name]])
            for source in sorted(sources & changing):
                yield (
                    f"{step.place}: {name} is worked out from {source}, which changes, and it would follow that only "
                    f"in some cells. Give {name} a number in the first step."
                )
