"""Applies the steps of a protocol to a filament's cells."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.filament.memory import layout
from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.runtime.initial_values import InitialValues
from heterocyst.model.conditions.step_formulas import formulas_of
from heterocyst.model.formulas.tree import TIME, Formula, evaluate_all
from heterocyst.model.protocol.steps import Cells, Step


def impossible_steps(setup: KernelSetup) -> Iterator[str]:
    """A message for each step of the protocol that is known to be impossible before anything runs."""
    settings = setup.settings
    for step in setup.model.protocol:
        if step.at > settings.hours:
            yield f"{step.place}: {step.at:g} h is past the end, at {settings.hours:g} h. Raise hours, or move it."
            continue
        most: float = settings.cells
        if setup.model.description.growth and step.at > setup.model.start:
            # Twice the estimate, as cells may divide in step, and more for chance in a short filament
            most = 2 * setup.cells_at(step.at) + 20 if setup.growth_is_known else limits.CELLS_REACHED
        for chosen in (step.cells, step.cut):
            if isinstance(chosen, tuple) and max(chosen, default=0) >= most:
                yield (
                    f"{step.place}: there can be no cell {max(chosen)} at {step.at:g} h, in a filament that starts "
                    f"with {settings.cells}. Positions count from 0."
                )


def cells_of(step: Step, count: int, key: tuple[int, int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The cells that a step sets, and those that it cuts before. A percentage is drawn with `key` as the seed."""

    def chosen(cells: Cells, first: int) -> np.ndarray:
        if isinstance(cells, tuple):
            return np.array(cells, int)
        random, choices = np.random.default_rng([*key, first]), max(count - first, 0)
        number = int(choices * cells / 100 + random.random())  # rounded at random, so that it is exact on average
        return first + np.argsort(random.random(choices))[:number]

    return np.arange(count) if step.cells is None else chosen(step.cells, 0), chosen(step.cut, 1)


class CellEditor:
    """Changes the cells of one replicate in place. `setup` holds the parameters that they have in common."""

    def __init__(
        self, setup: KernelSetup, cells: np.ndarray, variables: np.ndarray, replicate: int, hours: float
    ) -> None:
        self._setup, self._model, self._cells, self._variables = setup, setup.model, cells, variables
        self._replicate, self._hours = replicate, hours

    def start(self) -> None:
        """Sets initial values that differ between cells. The variables' rows hold their spreads until then."""
        model, network = self._model, self._model.network
        drawn = {name: self._value(name, ...) for name in (*model.description.readings, *model.description.traits)}
        spreads = {
            name: self._cells[self._setup.optional_rows.row_of[name]].copy() for name in model.description.initial_sd
        }
        for name in spreads.keys() & network.starts_as:
            spreads[name] /= model.value(network.species[name].volume)
        initial = InitialValues(model, self._cells.shape[1], drawn, spreads)
        for number, step in enumerate(model.protocol):
            if step.early:
                for name, values in initial.set_early(step, self._cells_of(step, number)[0]).items():
                    self._check_value(name, values, step.place)
        found = initial.values()
        for name in self._setup.optional_rows.row_of.keys() & found.keys():
            self._write(name, ..., found[name])
        for name in network.variables:
            self._check_value(name, found[name], network.source)
        self._check_derived_constants(network.source)

    def do(self, step: Step, number: int) -> None:
        where, cut = self._cells_of(step, number)
        done = step.early if self._model.coupling.initial_cells_differ else ()
        formulas = {name: formula for name, formula in formulas_of(self._model, step).items() if name not in done}
        names, values = [*formulas], {name: self._value(formula, where) for name, formula in formulas.items()}
        for name in sorted(names, key=self._model.network.starts_as.__contains__):  # volumes first
            if name in self._model.network.starts_as:
                values[name] = values[name] * self._value(self._model.network.species[name].volume, where)
            self._check_value(name, values[name], step.place)
            self._write(name, where, values[name])
        self._cells[self._setup.optional_rows.fields["piece_start"], cut] = 1
        if step.changes.keys() - step.early - self._model.network.dynamic:
            self._check_derived_constants(step.place)

    def _cells_of(self, step: Step, number: int) -> tuple[np.ndarray, np.ndarray]:
        where, cut = cells_of(step, self._cells.shape[1], (self._setup.settings.seed, self._replicate, number))
        if (last := max(where.max(initial=-1), cut.max(initial=-1))) >= self._cells.shape[1]:
            raise HeterocystError(
                f"{step.place}: at {step.at:g} h, replicate {self._replicate} has {self._cells.shape[1]} cells, and "
                f"so no cell {last}. Name a lower position, or start with more cells."
            )
        return where, cut

    def _value(self, formula: Formula, where: Any) -> Any:
        def value_of(name: str) -> Any:
            row = self._setup.optional_rows.row_of.get(name)
            if row is None:
                return self._hours if name == TIME else self._model.values[name]
            values = self._cells[row, where].astype(float)
            may_undershoot = row >= layout.FIRST_VARIABLE and not self._is_signed(row)
            return np.maximum(values, 0) if may_undershoot else values

        return evaluate_all([formula], value_of)[0]

    def _is_signed(self, row: int) -> bool:
        variable = self._variables[row - layout.FIRST_VARIABLE]
        return bool(variable["signed"] or variable["was_negative"])

    def _check_derived_constants(self, place: str) -> None:
        for name, formula in self._model.coupling.derived_constants.items():
            if name in self._model.non_negative and self._model.network.dependencies([name]).isdisjoint(
                self._drawn_names
            ):
                self._check_value(name, self._value(formula, ...), place)

    @property
    def _drawn_names(self) -> set[str]:
        return {*self._model.description.readings, *self._model.description.traits}

    def _check_value(self, name: str, values: Any, place: str) -> None:
        model, values, most = self._model, np.asarray(values, float), np.finfo(self._cells.dtype).max
        if name in model.network.variables:
            is_signed = self._is_signed(self._setup.optional_rows.row_of[name])
        else:
            is_signed = name not in model.non_negative
        if name == model.description.flag:
            wrong, wanted = ~np.isin(values, (0, 1)), "0 or 1"
        elif is_signed or name in model.description.signed:
            wrong, wanted = ~(np.abs(values) < most), "finite"
        else:
            wrong, wanted = ~((values >= 0) & (values < most)), "finite and not negative"
        if wrong.any():
            raise HeterocystError(
                f"{place}: at {self._hours:g} h in replicate {self._replicate}, {name} would be "
                f"{values[wrong].flat[0]:g}, but it must be {wanted}."
            )

    def _write(self, name: str, where: Any, values: Any) -> None:
        row = self._setup.optional_rows.row_of[name]
        if row == layout.FLAG:  # one that was a heterocyst begins anew
            for progress in (layout.INTEGRAL, layout.STEPS_ABOVE):
                self._cells[progress, where] *= 1 - self._cells[row, where]
        elif np.less(values, 0).any():
            self._variables[["signed", "was_negative"]][row - layout.FIRST_VARIABLE] = 1
        self._cells[row, where] = values
