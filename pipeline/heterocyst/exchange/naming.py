"""Gives an exported filament ids that cannot clash: `p_NAME` for a parameter, and `c3_NAME` for a name in cell 3."""

import re

from heterocyst.model.formulas.mathml import write_math
from heterocyst.model.formulas.tree import TIME, Formula, add, names_in, substitute
from heterocyst.model.model import Model

# Names for the values that the export adds to those of the network
JOINED = "<joined>"  # 1 while a cell is joined to the one on its left
ELAPSED = "<elapsed>"  # SBML's time, which starts at 0, and so at the start of any pre-culture
NEXT_STEP = "<next step>"  # the time of the protocol's next step
ABOVE = "<above>"  # 1 while the signal is above the reset level
INTEGRAL = "<integral so far>"  # of the signal, since it rose above that level
CLOCK = "<clock>"  # the hours since then
RESET_LEVEL = "<reset at>"
COMMIT_INTEGRAL = "<commit at>"  # the integral that the cell needs to commit
_FIXED_IDS = {
    JOINED: "joined@",
    ELAPSED: TIME,
    NEXT_STEP: "next_step",
    ABOVE: "fate@_above",
    INTEGRAL: "fate@_integral",
    CLOCK: "fate@_hours",
    RESET_LEVEL: "fate@_reset_at",
    COMMIT_INTEGRAL: "fate@_commit_at",
}


class Naming:
    """The id of each name. In an id, @ is a placeholder for the cell's number and # for its neighbour's."""

    def __init__(self, model: Model) -> None:
        self.start = model.start
        self.per_cell = [*model.coupling.network.variables, *filter(None, [model.description.flag])]
        shared = (name for name in model.values if name not in (TIME, *self.per_cell))
        self.constants = [name for name in shared if model.coupling.formula(name) == name]
        self.ids = {
            name: f"p_{name}" if name.isidentifier() else f"l{k}_{_alphanumeric(name)}"
            for k, name in enumerate(self.constants)
        }
        self.ids |= {
            name: f"c@_{name}" if name.isidentifier() else f"d@x{k}_{_alphanumeric(name)}"
            for k, name in enumerate(self.per_cell)
        }
        self.ids |= _FIXED_IDS
        self.ids |= {f"{name}#": id_.replace("@", "#") for name, id_ in self.ids.items()}

    def id(self, name: str, cell: int, neighbour: int = 0) -> str:
        return numbered(self.ids[name], cell, neighbour)

    def in_cell(self, formula: Formula, cell: int, neighbour: int = 0) -> Formula:
        """Returns the formula with the ids of one cell in place of names."""
        formula = self._with_elapsed_time(formula)
        return substitute(formula, {name: self.id(name, cell, neighbour) for name in names_in(formula)})

    def math(self, formula: Formula) -> str:
        """Returns the formula as MathML, with placeholders that `numbered` fills in."""
        return write_math(substitute(self._with_elapsed_time(formula), {ELAPSED: TIME}), self.ids)

    def in_neighbour(self, formula: Formula) -> Formula:
        """Returns the formula with the neighbour's values in place of the cell's own."""
        return substitute(formula, {name: f"{name}#" for name in (*self.per_cell, JOINED)})

    def _with_elapsed_time(self, formula: Formula) -> Formula:
        return substitute(formula, {TIME: add(ELAPSED, self.start)})


def numbered(text: str, cell: int, neighbour: int = 0) -> str:
    """Returns the text with these cell numbers in place of the placeholders."""
    return text.replace("@", str(cell)).replace("#", str(neighbour))


def _alphanumeric(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "_", name)
