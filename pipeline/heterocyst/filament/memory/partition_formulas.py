"""The formulas that the kernel evaluates at a division, in its order."""

from typing import NamedTuple

import numpy as np

from heterocyst.filament.memory import records
from heterocyst.model.formulas.tree import Formula, multiply, names_in
from heterocyst.model.model import Model


class PartitionFormulas(NamedTuple):
    """Each is a name and its formula. Those of the daughters read what those of the mother have set."""

    of_mother: list[tuple[str, Formula]]
    of_daughters: list[tuple[str, Formula]]

    @property
    def names(self) -> list[str]:
        return [name for name, _ in (*self.of_mother, *self.of_daughters)]

    @property
    def formulas(self) -> tuple[Formula, ...]:
        return tuple(formula for _, formula in (*self.of_mother, *self.of_daughters))


def partition_formulas(model: Model) -> PartitionFormulas:
    """In a daughter, concentrations become amounts, and the derived constants that follow the partition are checked."""
    coupling, partition = model.coupling, model.coupling.partition
    amounts = [(name, multiply(name, coupling.network.species[name].volume)) for name in partition.concentrations]
    derived = [
        (name, formula)
        for name, formula in coupling.derived_constants.items()
        if names_in(formula) & {*partition.split, *partition.formulas}
        and name in model.non_negative
        and names_in(formula).isdisjoint([*model.description.readings, *model.description.traits])
    ]
    return PartitionFormulas([*partition.formulas.items()], [*amounts, *derived])


def partition_table(model: Model, variables: np.ndarray) -> np.ndarray:
    """What may be negative is the same as in a step of a protocol."""
    numbers = {name: number for number, name in enumerate(model.coupling.network.variables)}

    def is_signed(name: str) -> bool:
        if name in model.network.variables:
            return name in model.description.signed or bool(variables["signed"][numbers[name]])
        return name not in model.non_negative

    rows = [(numbers.get(name, -1), is_signed(name)) for name in partition_formulas(model).names]
    return np.array(rows, records.PartitionFormula.dtype)
