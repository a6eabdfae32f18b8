"""What an ensemble will cost, worked out before it runs, and refused if that is past a limit."""

from dataclasses import dataclass

import numpy as np

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.filament.memory.kernel_setup import KernelSetup, room_for
from heterocyst.filament.memory.observer_layout import observer_bytes, summary_bytes
from heterocyst.filament.runtime.interventions import impossible_steps

_KEPT_BY_DEFAULT = 4  # replicates
_KEPT_BY_DEFAULT_BYTES = limits.KEPT_BYTES / 10  # If the states of one replicate take more, none is kept.
_QUADRATURE_POINTS = 16  # of the midpoint rule for the mean number of cells
# Synchronous division swings the number of cells around its trend, and so does chance in a short filament.
_SYNCHRONY_FACTOR, _CHANCE_SDS = 1.15, 8
_SINGLE_BYTES, _DOUBLE_BYTES = 4, 8
_KEPT_COPIES = 3  # of a replicate's states, while they are written


@dataclass(frozen=True)
class Budget:
    capacity: int  # columns to start with
    keep: int  # replicates below this keep their states
    filament_bytes: int  # for one running filament
    cell_steps: float  # of the whole ensemble


def budget(setup: KernelSetup, keep: int | None = None) -> Budget:
    settings, timing = setup.settings, setup.timing
    if problems := [*impossible_steps(setup)]:
        raise HeterocystError(*problems)
    final = setup.cells_at(settings.hours)
    mean = float(setup.cells_at(settings.hours * (np.arange(_QUADRATURE_POINTS) + 0.5) / _QUADRATURE_POINTS).mean())
    capacity = room_for(_SYNCHRONY_FACTOR * final + _CHANCE_SDS * final**0.5)
    check_capacity(setup, capacity)
    columns = len(setup.variables) + 3  # with the flag, the size and the generation
    kept_bytes = _SINGLE_BYTES * columns * mean * len(timing.kept_times)
    keep = settings.keep if keep is None else keep
    if keep is None:
        keep = _KEPT_BY_DEFAULT if kept_bytes < _KEPT_BY_DEFAULT_BYTES else 0
    if keep and kept_bytes > limits.KEPT_BYTES:
        raise HeterocystError(
            f"keep={keep}: the states of one filament would take {kept_bytes / 1e6:,.0f} MB, past the limit of "
            f"{limits.KEPT_BYTES // 10**6} MB. Set keep to 0, or raise keep_every."
        )
    kept = min(max(keep - settings.first_replicate, 0), settings.replicates)
    sampled_bytes = mean * len(timing.sample_times) + summary_bytes(setup, int(mean))
    output = settings.replicates * sampled_bytes + kept * kept_bytes
    if output > limits.OUTPUT_BYTES:
        raise HeterocystError(
            f"replicates={settings.replicates}: the output would be {output / 1e9:,.0f} GB before compression, past "
            f"the limit of {limits.OUTPUT_BYTES // 10**9} GB. Use fewer replicates or cells, or raise every."
        )
    memory = filament_bytes(setup, capacity) + (_KEPT_COPIES * kept_bytes if kept else 0)
    return Budget(capacity, keep, int(memory), settings.replicates * mean * timing.all_steps)


def filament_bytes(setup: KernelSetup, capacity: int) -> int:
    is_single = setup.settings.engine == "vector" and not (setup.method.is_rosenbrock or setup.model.counted)
    width = _SINGLE_BYTES if is_single else _DOUBLE_BYTES
    letters = len(setup.timing.sample_times) * (1 + setup.model.can_break)
    return capacity * (setup.rows * width + letters) + observer_bytes(setup, capacity)


def check_capacity(setup: KernelSetup, capacity: int) -> None:
    if capacity > limits.CELLS_REACHED or filament_bytes(setup, capacity) > limits.FILAMENT_BYTES:
        settings = setup.settings
        raise HeterocystError(
            f"cells={settings.cells} and hours={settings.hours:g}: a filament could reach {capacity:.2g} cells, "
            f"stored {len(setup.timing.sample_times)} times. The limits are {limits.CELLS_REACHED:,} cells and "
            f"{limits.FILAMENT_BYTES / 1e9:g} GB for one filament. Use fewer hours or cells, or raise every."
        )
