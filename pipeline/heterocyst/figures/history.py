"""The states of one filament over time, with the positions and colours that all pictures of cells share."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from heterocyst.figures.canvas import chosen_colour
from heterocyst.storage.format import ID, PIECE, STATE, TIME
from heterocyst.storage.reader import Ensemble, column_for

HETEROCYST_OUTLINE = "#ffd21f"
CELL_OUTLINE = "#8a8a8a"
ALL_DEAD = "all cells have died"
CELL_WIDTH_UM, BREAK_UM = 2.4, 3.0
# The signal of commitment is green. The other variables follow in the model's order.
_SPECIES_COLOURS = ("#22e022", "#3f74ff", "#ff3030", "#17dede", "#ff5ce1", "#ff9a2e", "#b48cff", "#ffffff")
_FULL_COLOUR_QUANTILE = 0.995  # so that a few very bright cells do not darken the rest


def right_ends(frame: pd.DataFrame) -> np.ndarray:
    """Returns the position of each cell's right end in µm, with a gap at each break."""
    return frame["size_um"].to_numpy().cumsum() + frame[PIECE].to_numpy() * BREAK_UM


@dataclass(frozen=True)
class History:
    """The stored cell states and the lineage of one filament."""

    states: pd.DataFrame
    units: Mapping[str, str]  # by variable, with the signal of commitment first
    lineage: pd.DataFrame | None = None  # ensembles stored in format 1 have none
    empty_times: Sequence[float] = ()  # the stored times at which all cells were dead

    @classmethod
    def of(cls, ensemble: Ensemble, replicate: int | None = None, with_lineage: bool = True) -> "History":
        fate = ensemble.provenance["description"]["differentiation"]
        names = sorted(ensemble.variables, key=lambda name: not fate or name != fate["signal"])
        first = ensemble.provenance["settings"]["first_replicate"]
        replicate = first if replicate is None else replicate
        states = ensemble.cell_states(replicate)
        lineage = ensemble.lineage(replicate).set_index("cell_id") if with_lineage and ID in states else None
        stored = next(ensemble.groups(STATE, replicate))[TIME].to_numpy() if ensemble.provenance["can_break"] else ()
        units = {column_for(name): ensemble.variables[name] for name in names}
        return cls(states, units, lineage, np.setdiff1d(stored, states[TIME].unique()).tolist())

    @functools.cached_property
    def spans(self) -> pd.DataFrame:
        """Each cell's `left` and `width` on the lineage axis. A cell at 0 h has width 1; each division halves it."""
        assert self.lineage is not None
        spans = {cell: (float(place), 1.0) for place, cell in enumerate(self.states[ID][self.states["time_h"] == 0])}
        taken = set()
        for cell, parent in self.lineage["parent_id"].dropna().items():  # the left daughter comes first
            left, width = spans[parent]
            spans[cell] = left + width / 2 * (parent in taken), width / 2
            taken.add(parent)
        return pd.DataFrame.from_dict(spans, "index", dtype=float, columns=["left", "width"])

    def edges(self, frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Returns the left and right edges of each cell on the lineage axis."""
        if self.lineage is None:
            widths = 0.5 ** frame["generation"].to_numpy()
            return widths.cumsum() - widths, widths.cumsum()
        left, width = self.spans.loc[frame[ID]].to_numpy().T
        return left, left + width

    @functools.cached_property
    def frames(self) -> dict[float, pd.DataFrame]:
        """The cells at each stored time."""
        return dict(iter(self.states.groupby("time_h"))) | dict.fromkeys(self.empty_times, self.states[:0])

    @functools.cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """For each variable, the values that are drawn black and in full colour."""
        values = {name: self.states[name].to_numpy() if len(self.states) else np.zeros(1) for name in self.units}
        ends = {
            name: (min(float(x.min()), 0.0), float(np.quantile(x, _FULL_COLOUR_QUANTILE))) for name, x in values.items()
        }
        return {name: (low, high if high > low else low + 1) for name, (low, high) in ends.items()}

    def colour(self, name: str) -> str:
        number = list(self.units).index(name)
        return to_hex(chosen_colour(name, number) or _SPECIES_COLOURS[number % len(_SPECIES_COLOURS)])

    def brightness(self, frame: pd.DataFrame, name: str) -> np.ndarray:
        low, high = self.ranges[name]
        return np.clip((frame[name].to_numpy() - low) / (high - low), 0, 1)

    def nearest_times(self, wanted: Sequence[float]) -> list[float]:
        """Returns the nearest stored time for each wanted time that the run reaches."""
        stored = np.array([*self.frames])
        return times_within([float(stored[np.abs(stored - t).argmin()]) for t in wanted if t <= stored[-1]], stored)


def times_within(wanted: Sequence[float], stored: np.ndarray) -> list[float]:
    """Returns the wanted times that were stored, or the last stored time if none was."""
    return sorted({time for time in wanted if time in stored}) or [float(stored[-1])]
