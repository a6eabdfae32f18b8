"""The ids of an exported filament: `p_NAME` for a parameter and `c3_NAME` for a value of cell 3, so none can clash."""

import re

from heterocyst.model.formulas.mathml import write_math
from heterocyst.model.formulas.tree import TIME, Formula, add, names_in, substitute
from heterocyst.model.model import Model

JOINED = "<joined>"  # 1 while a cell is joined to the one on its left
ELAPSED = "<elapsed>"  # SBML's time, which starts at 0, and so at the start of any pre-culture
NEXT_STEP = "<next step>"  # its time in the protocol
ABOVE, INTEGRAL, CLOCK, RESET_LEVEL, COMMIT_INTEGRAL = (
    "<above>",
    "<integral so far>",
    "<clock>",
    "<reset at>",
    "<commit at>",
)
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
    """In an id, @ stands for the cell's number and # for its neighbour's."""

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
        """With ids in place of names."""
        formula = self._with_elapsed_time(formula)
        return substitute(formula, {name: self.id(name, cell, neighbour) for name in names_in(formula)})

    def math(self, formula: Formula) -> str:
        """MathML for any cell, to be `numbered`."""
        return write_math(substitute(self._with_elapsed_time(formula), {ELAPSED: TIME}), self.ids)

    def in_neighbour(self, formula: Formula) -> Formula:
        """The same in the neighbour."""
        return substitute(formula, {name: f"{name}#" for name in (*self.per_cell, JOINED)})

    def _with_elapsed_time(self, formula: Formula) -> Formula:
        return substitute(formula, {TIME: add(ELAPSED, self.start)})


def numbered(text: str, cell: int, neighbour: int = 0) -> str:
    return text.replace("@", str(cell)).replace("#", str(neighbour))


def _alphanumeric(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "_", name)
