"""Gives two daughters their values, by the rules of `growth.partition`."""

import functools

import numpy as np

from heterocyst.model.description.schema import COPY, SPLIT
from heterocyst.model.protocol.steps import Step
from heterocyst.reference import changes
from heterocyst.reference.cells import Cells


class Partition:
    """The partition of the cells that divide at one moment. It must be made before they are replaced."""

    def __init__(self, cells: Cells, dividing: np.ndarray) -> None:
        network, self._cells = cells.network, cells
        self._split = [name for name, rule in network.partition.items() if rule == SPLIT]
        formulas = {name: rule for name, rule in network.partition.items() if rule not in (COPY, SPLIT)}
        step = Step(cells.time, changes=formulas, place=f"{network.source}: growth.partition")
        volumes = {name: cells.now[network.volumes[name]] for name in network.names if name in network.concentrations}
        values = changes.new_values(cells, step, formulas, dividing, functools.partial(changes.assign, cells, dividing))
        # These have an entry for each cell after the division.
        self._values = {name: np.repeat(value, 1 + dividing) for name, value in values.items()}
        self._old_volumes = {name: np.repeat(volume, 1 + dividing) for name, volume in volumes.items()}

    def apply(self, left: np.ndarray, fraction: np.ndarray) -> None:
        """Changes the values of the daughters, which have copied all that their mothers stored.

        `left` holds the positions of the left daughters, and `fraction` their fractions of their mothers' sizes.
        """
        cells, network, born = self._cells, self._cells.network, np.r_[left, left + 1]
        stored, changed = cells.data["values"], [*self._split, *self._values]
        for name in self._split:
            whole = stored[left, cells.column[name]]
            share = whole * fraction
            if name in cells.counted:
                if (molecules := np.rint(whole / cells.molecule)).max(initial=0) >= np.iinfo(np.int64).max:
                    cells.fail(name, f"{name} has too many molecules for the reference engine to split.")
                share = cells.random.binomial(molecules.astype(int), fraction) * cells.molecule
            stored[born, cells.column[name]] = np.r_[share, whole - share]
        for name in self._values.keys() - network.concentrations:
            cells.write(name, self._values[name], born)
        for name in changed:
            cells.data["is_set"][born, cells.column[name]] = True
        cells.refresh(constants_changed=bool(changed))
        # Concentrations come last, since they refer to the daughter's compartment.
        for name, old in self._old_volumes.items():
            new = cells.now[network.volumes[name]]
            ratio = np.where(new == old, 1, new / old)[born]
            if name in self._values:
                cells.write(name, self._values[name], born)
            elif name in self._split and name in network.with_rate_rule:  # The cell stores its concentration.
                stored[born, cells.column[name]] /= ratio
            elif name not in self._split and name not in network.with_rate_rule and name not in cells.derived:
                stored[born, cells.column[name]] *= ratio
        cells.round_counts()
        cells.refresh(constants_changed=bool(changed))
