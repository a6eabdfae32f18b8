"""Turns the settings of a protocol step into formulas that can be evaluated in each cell."""

from heterocyst.common.errors import HeterocystError
from heterocyst.model.formulas.settings import new_values
from heterocyst.model.formulas.tree import Formula
from heterocyst.model.model import Model
from heterocyst.model.protocol.steps import Step


def formulas_of(model: Model, step: Step) -> dict[str, Formula]:
    """Returns the new value of each per-cell name that a step sets, as a formula of the cell's old values."""
    per_cell = model.cell_state.union(model.per_cell_parameters)
    settings = {name: setting for name, setting in step.changes.items() if name in per_cell}
    coupling = model.coupling
    try:
        return new_values(settings, coupling.formula, lambda _: model.per_cell_parameters)
    except HeterocystError as error:
        raise HeterocystError(f"{step.place}: {error}") from None
