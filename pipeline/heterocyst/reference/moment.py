"""Processes what happens at one moment: events, commitment, division and death, in that order."""

import numpy as np

from heterocyst.reference.cells import THRESHOLDS, Cells
from heterocyst.reference.events import fire_one_each, update_pending
from heterocyst.reference.formulas import RELATION_TOLERANCE
from heterocyst.reference.partition import Partition

# At a moment, a threshold counts as reached from this fraction on, so that rounding does not separate identical cells.
REACHED_FRACTION = 1 - 1e-9
_MAX_ROUNDS = 10_000  # More rounds at one moment are taken for an endless loop.


def process_moment(cells: Cells) -> bool:
    """Processes all that is due. Returns whether an event fired or a cell committed, which may make rates jump."""
    switched = False
    for _ in range(_MAX_ROUNDS):
        fired, committed, divided, died = fire_events(cells), _differentiate(cells), _divide(cells), _die(cells)
        switched |= fired or committed
        if not (committed or divided or died):
            return switched
    cells.fail("", "cells divide without end. Look at `division_size` and `daughter_share`.", cells.network.source)


def switch_states(cells: Cells) -> bytes:
    """Returns the value of every switch, trigger and threshold test. A moment has come when this changes."""
    keys = (*cells.network.switches, *(event.trigger for event in cells.network.events))
    watched = [cells.now[key] + 0.0 for key in keys]  # Adding 0 turns -0 into 0.
    watched += [signal_is_above(cells), _commits(cells, 1), _divides(cells, 1), cells.data["death_wait"] <= 0]
    return b"".join(each.tobytes() for each in watched)


def fire_events(cells: Cells) -> bool:
    """Fires events in rounds, one in each cell that has any due. Returns whether any fired."""
    for rounds in range(_MAX_ROUNDS):
        _reset_commitment(cells)
        update_pending(cells)
        if (last := fire_one_each(cells)) is None:
            return rounds > 0
    assert last
    cells.fail(last.name, f"events such as {last.name} set each other off without end. Change their triggers.")


def signal_is_above(cells: Cells) -> np.ndarray:
    """Returns whether each cell's signal is above its reset level."""
    differentiation = cells.description.differentiation
    if differentiation is None or differentiation.reset_level is None:
        return np.zeros(len(cells), bool)
    signal = cells.now[differentiation.signal] * (1 - RELATION_TOLERANCE if cells.counted else 1)
    return signal > cells.threshold("reset_level", differentiation.reset_level)


def _commitment_thresholds(cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Returns the integral and the hours that each cell needs to commit."""
    differentiation = cells.description.differentiation
    assert differentiation and differentiation.reset_level
    level = cells.threshold("reset_level", differentiation.reset_level)
    for_level = cells.now[differentiation.integral_per_reset_level] * level
    return cells.threshold("integral", differentiation.integral) + for_level, cells.now[differentiation.unbroken_hours]


def _reset_commitment(cells: Cells) -> None:
    """Resets the integral and the clock where the signal has fallen, and records the progress that is lost."""
    data = cells.data
    if not (fell := ((data["clock"] > 0) | (data["integral"] > 0)) & ~signal_is_above(cells)).any():
        return
    integral, hours = _commitment_thresholds(cells)
    # A threshold of 0 gives inf or NaN, which fmin ignores.
    progress = np.fmin(np.fmin(data["integral"] / integral, data["clock"] / hours), 1)
    for cell in np.flatnonzero(fell & ~cells.is_heterocyst & (cells.time > 0)):
        record = cells.lineage[data["id"][cell]]
        record["lost"] = max(record["lost"], progress[cell])
    data["integral"][fell] = data["clock"][fell] = 0


def _commits(cells: Cells, fraction: float) -> np.ndarray:
    """Returns whether each cell commits now, if this fraction of a threshold is enough."""
    data, due = cells.data, cells.data["commitment_wait"] <= 0
    if cells.description.signal is not None:
        integral, hours = _commitment_thresholds(cells)
        due |= signal_is_above(cells) & (data["clock"] >= fraction * hours) & (data["integral"] >= fraction * integral)
    return due & ~cells.is_heterocyst


def _differentiate(cells: Cells) -> bool:
    """Commits the cells that are due, and records their distances to older heterocysts. Returns whether any did."""
    flag = cells.description.flag
    if flag is None or not (due := np.flatnonzero(_commits(cells, REACHED_FRACTION))).size:
        return False
    older, piece = np.flatnonzero(cells.is_heterocyst), np.cumsum(cells.data["starts_piece"])
    for cell in due:
        apart = older[piece[older] == piece[cell]] - cell
        left, right = (min(side[side > 0], default=0) - 1 for side in (-apart, apart))
        cells.record([cell], committed=cells.time, imposed=0, left=left, right=right)
    cells.write(flag, 1.0, due)
    cells.data["commitment_wait"][due] = cells.random.exponential(size=len(due))  # A step may reset the flag.
    cells.refresh()
    return True


def _divides(cells: Cells, fraction: float) -> np.ndarray:
    """Returns whether each cell divides now, if this fraction of its division size is enough."""
    if not (growth := cells.description.growth):
        return np.zeros(len(cells), bool)
    division_size = cells.threshold("division_size", growth.division_size)
    return (cells.data["size"] >= fraction * division_size) & ~cells.is_heterocyst


def _divide(cells: Cells) -> bool:
    """Replaces each cell that is due by two daughters. Returns whether any divided."""
    description, growth, random = cells.description, cells.description.growth, cells.random
    if growth is None or not (due := _divides(cells, REACHED_FRACTION)).any():
        return False
    cells.require_memory()
    mothers, mean, sd = cells.data[due], cells.now[growth.daughter_share.mean], cells.now[growth.daughter_share.sd]
    fraction = np.minimum(np.abs(mean[due] + sd[due] * random.standard_normal(len(mothers))), 1)
    if growth.polar:
        fraction = np.where(mothers["older_pole_left"], fraction, 1 - fraction)
    cells.record(due, ended=cells.time)
    partition = Partition(cells, due)
    cells.repeat(1 + due)
    data, born = cells.data, np.flatnonzero(np.repeat(due, 1 + due))
    left, right = born[::2], born[1::2]
    data["size"][left] *= fraction
    data["size"][right] *= 1 - fraction
    data["older_pole_left"][left], data["older_pole_left"][right], data["starts_piece"][right] = True, False, False
    data["id"][born], data["born"][born] = cells.new_ids(data["id"][born]), cells.time
    data["generation"][born] += 1
    if description.differentiation and not description.differentiation.daughters_keep_hours:
        data["clock"][born] = 0
    for name in THRESHOLDS:
        data[f"z_{name}"][born] = random.standard_normal(len(born))
    data["commitment_wait"][born], data["death_wait"][born] = random.exponential(size=(2, len(born)))
    if cells.counted:
        data["firing_wait"][born] = random.exponential(size=len(born))
    redrawn = [name for name, trait in description.traits.items() if not trait.inherited]
    for name in redrawn:
        cells.write(name, cells.trait_value(name, random.standard_normal(len(data))), born)
    cells.refresh(constants_changed=bool(redrawn))
    partition.apply(left, fraction)
    return True


def _die(cells: Cells) -> bool:
    """Removes the cells that are due to die, which breaks the filament there. Returns whether any died."""
    if not (due := cells.data["death_wait"] <= 0).any():
        return False
    cells.record(due, ended=cells.time, died=1)
    cells.data["starts_piece"][1:] |= due[:-1]
    cells.repeat(1 - due)
    cells.refresh()
    return True
