"""The steps of a protocol, done to a filament's cells."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.filament import layout
from heterocyst.filament.plan import Plan
from heterocyst.model.formula import TIME, Formula, evaluate_all
from heterocyst.model.protocol import formulas_of
from heterocyst.model.steps import Cells, Step


def impossible_steps(plan: Plan) -> Iterator[str]:
    """What can be told before anything runs."""
    settings = plan.settings
    for step in plan.model.protocol:
        if step.at > settings.hours:
            yield f"{step.place}: {step.at:g} h is past the end, at {settings.hours:g} h. Raise hours, or move it."
            continue
        most: float = settings.cells
        if plan.model.description.growth and plan.timing.position(step.at) > plan.run["step"][0]:
            # Twice the estimate, as cells may divide in step, and more for chance in a short filament
            most = 2 * plan.cells_at(step.at) + 20 if plan.growth_is_known else limits.CELLS_REACHED
        for chosen in (step.cells, step.cut):
            if isinstance(chosen, tuple) and max(chosen, default=0) >= most:
                yield (
                    f"{step.place}: there can be no cell {max(chosen)} at {step.at:g} h, in a filament that starts "
                    f"with {settings.cells}. Positions count from 0."
                )


def cells_of(step: Step, count: int, key: tuple[int, int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Where it sets, and where it cuts. Shares are drawn from the seed, the replicate and the step's number."""

    def chosen(cells: Cells, first: int) -> np.ndarray:
        if isinstance(cells, tuple):
            return np.array(cells, int)
        random, choices = np.random.default_rng([*key, first]), max(count - first, 0)
        number = int(choices * cells / 100 + random.random())  # rounded at random, so that it is exact on average
        return first + np.argsort(random.random(choices))[:number]

    return np.arange(count) if step.cells is None else chosen(step.cells, 0), chosen(step.cut, 1)


class Bench:
    """The cells of one replicate, as they are now. `plan` holds the parameters that they share."""

    def __init__(self, plan: Plan, cells: np.ndarray, variables: np.ndarray, replicate: int, hours: float) -> None:
        self._plan, self._model, self._cells, self._variables = plan, plan.model, cells, variables
        self._replicate, self._hours = replicate, hours

    def start(self) -> None:
        """Moves the starting values that are worked out from readings or traits. Their own spread stays."""
        starts, place = self._model.wiring.starts, self._model.network.source
        shifts = {name: self._value(formula, ...) - self._model.values[name] for name, formula in starts.items()}
        for name, shift in shifts.items():
            self._write(name, ..., self._value(name, ...) + shift, place)

    def do(self, step: Step, number: int) -> None:
        key = self._plan.settings.seed, self._replicate, number
        where, cut = cells_of(step, self._cells.shape[1], key)
        if (last := max(where.max(initial=-1), cut.max(initial=-1))) >= self._cells.shape[1]:
            raise HeterocystError(
                f"{step.place}: at {step.at:g} h, replicate {self._replicate} has {self._cells.shape[1]} cells, and "
                f"so no cell {last}. Name a lower position, or start with more cells."
            )
        formulas = formulas_of(self._model, step)
        names, values = [*formulas], {name: self._value(formula, where) for name, formula in formulas.items()}
        for name in sorted(names, key=self._model.network.starts_as.__contains__):  # volumes first
            if name in self._model.network.starts_as:
                values[name] = values[name] * self._value(self._model.network.species[name].volume, where)
            self._write(name, where, values[name], step.place)
        self._cells[self._plan.life.fields["starts_row"], cut] = 1

    def _value(self, formula: Formula, where: Any) -> Any:
        def value_of(name: str) -> Any:
            row = self._plan.life.row_of.get(name)
            if row is None:
                return self._hours if name == TIME else self._model.values[name]
            values = self._cells[row, where].astype(float)
            owes = row >= layout.FIRST_VARIABLE and not self._is_signed(row)
            return np.maximum(values, 0) if owes else values

        return evaluate_all([formula], value_of)[0]

    def _is_signed(self, row: int) -> bool:
        variable = self._variables[row - layout.FIRST_VARIABLE]
        return bool(variable["signed"] or variable["was_negative"])

    def _write(self, name: str, where: Any, values: Any, place: str) -> None:
        row, values = self._plan.life.row_of[name], np.asarray(values, float)
        if row == layout.FLAG:
            wrong, wanted = ~np.isin(values, (0, 1)), "0 or 1"
        elif self._is_signed(row) or name in self._model.description.signed:
            wrong, wanted = ~(np.abs(values) < np.finfo(self._cells.dtype).max), "finite"
        else:
            wrong, wanted = ~((values >= 0) & (values < np.finfo(self._cells.dtype).max)), "finite and not negative"
        if wrong.any():
            raise HeterocystError(
                f"{place}: at {self._hours:g} h in replicate {self._replicate}, {name} would be "
                f"{values[wrong].flat[0]:g}, but it must be {wanted}."
            )
        if row == layout.FLAG:  # one that was a heterocyst begins anew
            for progress in (layout.INTEGRAL, layout.STEPS_ABOVE):
                self._cells[progress, where] *= 1 - self._cells[row, where]
        elif (values < 0).any():
            self._variables[["signed", "was_negative"]][row - layout.FIRST_VARIABLE] = 1
        self._cells[row, where] = values
