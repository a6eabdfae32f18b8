"""A result that the page shows, and the files in which it can be saved."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from heterocyst.common.tables import to_csv

_DOTS_PER_INCH = 300
_SIMULATED = "Simulated example data"


@dataclass(frozen=True)
class Result:
    """`draw` is the public function that draws the table. A result of the example says so in its figure and methods."""

    table: pd.DataFrame
    draw: Callable[..., Any]
    sentences: list[str]
    command: str
    is_simulated: bool

    @property
    def methods(self) -> str:
        return f"{_SIMULATED} are among these counts. " * self.is_simulated + self.table.attrs["methods"]

    def file(self, name: str) -> bytes:
        """Returns table.csv, methods.txt, command.sh, or the figure in the format that the name's extension gives."""
        from heterocyst.figures.style import rendered, styled

        texts = {"table.csv": to_csv(self.table), "methods.txt": f"{self.methods}\n", "command.sh": self.command}
        if name in texts:
            return texts[name].encode()
        with styled():
            figure = self.draw(self.table, title=_SIMULATED if self.is_simulated else None)
            return rendered(figure, name.removeprefix("figure."), _DOTS_PER_INCH)
