"""Fires the channels one at a time, by the direct method (Gillespie 1977).

In general, each cell has a wait that is drawn from an exponential distribution and is integrated with the rest of the
state. It falls at the cell's total propensity, and the cell fires when it reaches 0 (Salis and Kaznessis 2005). Where
the propensities change only when something fires, `fire_until` does without that integration.
"""

import collections
import math
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from heterocyst.common.warnings import warn
from heterocyst.model.sbml.source_lines import place_of
from heterocyst.reference.cells import Cells
from heterocyst.reference.channels import Channel, channels, propensities
from heterocyst.reference.formulas import COUNT_TOLERANCE
from heterocyst.reference.network import Key

_FIRINGS_PER_CHECK = 10_000  # The rate of firing is measured over this many.
_FALLING = 0.9  # A rate below this fraction of the one before is that of a burst which is dying down.
_FIRINGS_PER_REPORT = 100
_LOWEST_PROPENSITY = -1e-6  # per hour. The solver may take a propensity that tends to 0 just below it.


class Firings:
    """Fires the channels of one replicate, and counts how often."""

    def __init__(self, cells: Cells, end: float, limit: float, report: Callable[[], None]) -> None:
        """The run lasts until `end`, and may need at most `limit` firings. `report` is called now and then."""
        self._cells, self._end, self._limit, self._report = cells, end, limit, report
        self._recent, self._recent_since = collections.Counter[tuple[str, str]](), cells.time
        self._hours_before = 0.0  # what the firings before the recent ones took
        self._warned: set[tuple[str, str]] = set()

    def fire_due(self, listed: list[Channel], current: np.ndarray) -> None:
        """Fires one channel in a cell whose wait is over, given the current propensities."""
        cells, waits = self._cells, self._cells.data["firing_wait"]
        if current[:, cell := int(waits.argmin())].any():
            self._fire(listed[self._draw(current[:, cell].cumsum())], cell)
        waits[cell] = cells.random.exponential()
        cells.refresh()

    def fire_until(self, until: float, watched: list[Key]) -> None:
        """Fires up to this time, or until a `watched` value changes. Only firings may change the propensities."""
        cells, evaluator = self._cells, self._cells.evaluator.for_one_cell
        listed, values = channels(cells, np.ones(len(cells))), cells.data["values"]
        table = self.valid(listed, propensities(cells, listed)).T.cumsum(axis=1)  # a row for each cell
        factors = np.array([np.broadcast_to(each.factor, len(cells)) for each in listed]).T
        rates = np.array([evaluator.rows[each.rate] for each in listed], int)
        triggers = np.array([evaluator.rows[key] for key in watched], int)
        was_true = [evaluator.evaluate_cell(each, cells.time)[triggers].tobytes() for each in values if triggers.size]
        triggered = False
        while listed and not triggered and (totals := table[:, -1].cumsum())[-1] > 0:
            if (time := cells.time + cells.random.exponential() / totals[-1]) >= until:
                break
            cells.time, cell = time, self._draw(totals)
            for changed in self._fire(listed[self._draw(table[cell])], cell):
                formulas = evaluator.evaluate_cell(values[changed], time)
                table[changed] = self.valid(listed, factors[changed] * formulas[rates]).cumsum()
                triggered |= bool(was_true) and formulas[triggers].tobytes() != was_true[changed]
        if not triggered:
            cells.time = until
        cells.refresh()

    def _draw(self, cumulative: np.ndarray) -> int:
        """Returns an index at random, given the cumulative sums of the weights."""
        return int(cumulative.searchsorted((1 - self._cells.random.random()) * cumulative[-1]))

    def _fire(self, channel: Channel, cell: int) -> set[int]:
        """Moves the molecules of one firing, and returns the cells that changed."""
        cells, network = self._cells, self._cells.network
        values, molecule, new = cells.data["values"], cells.molecule, {}
        self._count(channel)
        for name, offset, gain in channel.effects:
            where, unit = (cell + offset, cells.column[name]), molecule
            if name in network.with_rate_rule and name in network.concentrations:
                unit = molecule / cells.now[network.volumes[name]][cell + offset]
            gain = gain if isinstance(gain, float) else gain.item(cell)
            count = values.item(where) / unit + gain
            if name in cells.counted:
                count = round(count)
            elif name in network.non_negative and gain < 0:
                # Dropping the firing is the same as a propensity of 0, and keeps the integrated one smooth.
                if count < -COUNT_TOLERANCE:
                    self._warn_of_lack(channel, name)
                    return set()
                count = max(count, 0)
            new[where] = count * unit
        for where, value in new.items():
            values[where] = value
        return {changed for changed, _ in new}

    def valid(self, listed: list[Channel], values: np.ndarray) -> np.ndarray:
        """Returns these propensities, which have a row for each channel, unless one is negative or not finite."""
        if values.ndim == 1 and all(0 <= each < math.inf for each in values.tolist()):  # quicker than NumPy
            return values
        if (wrong := ~np.isfinite(values) | (values < _LOWEST_PROPENSITY)).any():
            channel, value = listed[np.argwhere(wrong)[0, 0]], values[wrong][0]
            cause = f"the propensity of {channel.label} is {value:g} per hour, but it must be finite and not negative."
            self._cells.fail(channel.name, cause)
        return np.maximum(values, 0)

    def _count(self, channel: Channel) -> None:
        """Counts a firing, and raises an error if the run would exceed the limit at its recent rate."""
        cells = self._cells
        cells.firings += 1
        self._recent[channel.name, channel.label] += 1
        if cells.firings % _FIRINGS_PER_REPORT == 0:
            self._report()
        if cells.firings % _FIRINGS_PER_CHECK == 0:
            hours_left, hours_taken = self._end - cells.time, cells.time - self._recent_since
            is_falling = _FALLING * hours_taken > self._hours_before and cells.firings <= self._limit
            if not is_falling and _FIRINGS_PER_CHECK * hours_left > (self._limit - cells.firings) * hours_taken:
                self._refuse()
            self._recent.clear()
            self._recent_since, self._hours_before = cells.time, hours_taken

    def _refuse(self) -> NoReturn:
        (name, label), _ = self._recent.most_common(1)[0]
        self._cells.fail(
            name,
            f"{label} fires so often that the run would need more than {self._limit:,} firings, which is the limit of "
            "the reference engine. Count fewer species, or use fewer cells or hours, or another engine.",
        )

    def _warn_of_lack(self, channel: Channel, name: str) -> None:
        if (channel.label, name) not in self._warned:
            self._warned.add((channel.label, name))
            warn(
                f"{place_of(channel.name, self._cells.network.source)}: {channel.label} could not fire while less of "
                f"{name} was left than one firing takes. List {name} under `noise.species`, or lower `noise.strength`."
            )
