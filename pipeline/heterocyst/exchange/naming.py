"""The ids of an exported filament: `p_NAME` for a parameter and `c3_NAME` for a value of cell 3, so none can clash."""

import re

from heterocyst.model.formula import TIME, Formula, add, substitute
from heterocyst.model.mathml import write_math
from heterocyst.model.model import Model

JOINED = "<joined>"  # 1 while a cell is joined to the one on its left
FATE_WORDS = ("above", "integral_so_far", "hours", "reset_at", "commit_at")


class Naming:
    """Formulas are written once, with @ for the cell's number and # for its neighbour's."""

    def __init__(self, model: Model) -> None:
        self.start = model.start
        self.per_cell = [*model.wiring.network.variables, *filter(None, [model.description.flag])]
        self.constants = [name for name in model.values if name not in (TIME, *self.per_cell)]
        self.ids = {
            name: f"p_{name}" if name.isidentifier() else f"l{k}_{_plain(name)}"
            for k, name in enumerate(self.constants)
        }
        self.ids |= {
            name: f"c@_{name}" if name.isidentifier() else f"d@x{k}_{_plain(name)}"
            for k, name in enumerate(self.per_cell)
        }
        self.ids |= {f"<{word}>": f"fate@_{word.removesuffix('_so_far')}" for word in FATE_WORDS} | {JOINED: "joined@"}
        self.ids |= {f"{name}#": id_.replace("@", "#") for name, id_ in self.ids.items()}

    def math(self, formula: Formula, more_ids: dict[str, str] | None = None) -> str:
        """SBML's clock starts at 0, and so at the start of any pre-culture."""
        return write_math(substitute(formula, {TIME: add(TIME, self.start)}), self.ids | (more_ids or {}))

    def beside(self, formula: Formula) -> Formula:
        """The same in the neighbour."""
        return substitute(formula, {name: f"{name}#" for name in (*self.per_cell, JOINED)})


def numbered(text: str, cell: int, neighbour: int = 0) -> str:
    return text.replace("@", str(cell)).replace("#", str(neighbour))


def _plain(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "_", name)
