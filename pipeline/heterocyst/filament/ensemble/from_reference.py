"""The reference engine's results, in the forms that the compiled engines give."""

import dataclasses
from collections.abc import Callable

import numpy as np

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.progress import progress_bar
from heterocyst.filament.memory import layout
from heterocyst.filament.memory.timing import Timing
from heterocyst.filament.settings import Settings
from heterocyst.model.formulas.tree import TIME, evaluate_all
from heterocyst.model.model import Model
from heterocyst.model.observables.binding import GENERATION, HETEROCYST, SIZE, bound
from heterocyst.model.observables.parsing import parse_observables
from heterocyst.model.observables.summary import Rows, summarise
from heterocyst.reference.cells import Cells
from heterocyst.reference.run import Reference, pattern, species_as, value_in_formulas

_MOST_STEPS = 2000  # for one cell


def reference_replicate(
    reference: Reference, timing: Timing, number: int, kept: bool, report: Callable[[float], None], hours: float | None
) -> tuple[np.ndarray, np.ndarray, list[np.ndarray], float, np.ndarray, int, tuple[Rows, ...]]:
    """The fields of a Replicate that follow its number. With `hours` it stops at that sampled time."""
    sampled, stored = set(timing.sample_times), set(timing.kept_times.values() if kept else ())
    # It stops at the same times whether or not it is kept, so that keeping changes no random number.
    times = sorted({*sampled, *timing.kept_times.values()})
    times = times if hours is None else times[: np.abs(np.subtract(times, hours)).argmin() + 1]
    patterns, states, observed, size = [], [], [], 0
    for time, cells in zip(times, reference.visit(number, times, report), strict=True):
        if time in sampled:
            patterns.append(pattern(cells))
            observed.append(_observed(reference, cells))
        if time in stored:
            states.append(reference.state(cells))
            size += states[-1].size
        if size > limits.KEPT_BYTES // 2:
            raise HeterocystError(
                f"keep: the states of replicate {number} have outgrown the limit of {limits.KEPT_BYTES // 10**6} MB. "
                "Set keep to 0, or raise keep_every."
            )
    fields = layout.LINEAGE.names or ()
    lineage = np.array([tuple(map(cell.get, fields)) for cell in cells.lineage if kept], layout.LINEAGE)
    letters, offsets = np.frombuffer(b"".join(patterns), np.uint8), np.cumsum([0, *map(len, patterns)])
    return letters, offsets, states, reference.step, lineage, 0, tuple(map(Rows.of, zip(*observed, strict=True)))


def _observed(reference: Reference, cells: Cells) -> list[np.ndarray]:
    """The row of each sample of the observables. The reference engine gives each name's value, also that of a rule."""
    model, data = reference.model, cells.data
    own = {TIME: cells.time, SIZE: data["size"], GENERATION: data["generation"], HETEROCYST: cells.is_heterocyst}

    def value_of(name: str) -> np.ndarray:
        return np.asarray(own[name] if name in own else value_in_formulas(cells, name), float)

    samples = (bound(sample, model.network) for sample in parse_observables(model.observables).samples)
    evaluated = ((sample, *evaluate_all([sample.value, sample.subset], value_of)) for sample in samples)
    return [summarise(sample, values, subset, data["starts_piece"]) for sample, values, subset in evaluated]


def reference_cell(model: Model, times: np.ndarray, names: list[str], amounts: bool) -> np.ndarray:
    """One cell on its own: a row for each name, and a column for each time."""
    description = model.description.model_copy(update={"time_unit": 3600 / model.network.per_hour})
    single = dataclasses.replace(model, description=description)
    reference = Reference(single, 1, times[-1], max(Settings().step, times[-1] / _MOST_STEPS), Settings().seed)
    with progress_bar("Solving", 1, transient=True) as advance:
        visits = reference.visit(0, times.tolist(), advance)
        return np.array([[species_as(cells, name, amounts).item() for name in names] for cells in visits]).T
