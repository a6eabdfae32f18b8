"""What the observer computes for a model, and how much memory that takes."""

import functools

from heterocyst.engines.equations import Equations, equations_of
from heterocyst.filament.memory import layout
from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.memory.observer_records import FIRST_FORMULA
from heterocyst.model.formulas.tree import Formula, names_in
from heterocyst.model.observables.binding import GENERATION, HETEROCYST, SIZE
from heterocyst.model.observables.parsing import ORDER, Sample
from heterocyst.model.observables.summary import ORDER_POINTS

_MOMENTS_WIDTH = 4
_DOUBLE_BYTES = 8


def formulas_of(samples: tuple[Sample, ...]) -> tuple[Formula, ...]:
    """The distinct values and subsets."""
    return tuple(dict.fromkeys(formula for sample in samples for formula in (sample.value, sample.subset)))


def input_rows(setup: KernelSetup) -> dict[str, int]:
    """The row of the filament for each name that the formulas read."""
    own = {SIZE: layout.SIZE, GENERATION: layout.GENERATION, HETEROCYST: layout.FLAG}
    read = frozenset().union(*map(names_in, formulas_of(setup.model.cell_samples)))
    return {name: row for name, row in (own | setup.optional_rows.row_of).items() if name in read}


@functools.lru_cache(16)
def observer_equations(inputs: tuple[str, ...], formulas: tuple[Formula, ...]) -> Equations:
    """They are not regrouped, as any of them may be a condition."""
    return equations_of(inputs, formulas, regroup=False)


def summary_width(sample: Sample, cells: int) -> int:
    """The length of a row for this many cells."""
    return 1 + min(cells, ORDER_POINTS) if sample.kind == ORDER else _MOMENTS_WIDTH


def summary_bytes(setup: KernelSetup, cells: int) -> int:
    """What one filament with this many cells gives, at all times."""
    widths = (summary_width(sample, cells) for sample in setup.model.cell_samples)
    return _DOUBLE_BYTES * len(setup.timing.sample_times) * sum(widths)


def observer_bytes(setup: KernelSetup, capacity: int) -> int:
    """Its rows, and the summaries during and after the run."""
    samples = setup.model.cell_samples
    rows = FIRST_FORMULA + len(formulas_of(samples)) if samples else 0
    return _DOUBLE_BYTES * rows * capacity + 2 * summary_bytes(setup, capacity)
