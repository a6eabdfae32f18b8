"""Initialises a filament in the five stages that the definition lists under "The start"."""

from collections.abc import Mapping, Sequence

import numpy as np

from heterocyst.model.protocol.steps import Step
from heterocyst.reference import changes
from heterocyst.reference.cells import THRESHOLDS, Cells
from heterocyst.reference.moment import fire_events


def initialise(cells: Cells, overrides: Mapping[str, float], steps: Sequence[Step]) -> None:
    """Gives the cells their initial state. `steps` are the steps of the protocol at the start time."""
    data, description = cells.data, cells.description
    # Stage 1: the initial cells
    data["id"], data["born"], data["older_pole_left"] = cells.new_ids([-1] * len(cells)), cells.time, True
    data["starts_piece"][0] = True
    for name in THRESHOLDS:
        data[f"z_{name}"] = cells.random.standard_normal(len(cells))
    data["commitment_wait"], data["death_wait"] = cells.random.exponential(size=(2, len(cells)))
    # Stage 2: early settings
    initial_cells = _InitialCells(cells, overrides)
    data["is_set"][:, [cells.column[name] for name in overrides]] = True
    chosen, late = [changes.choose(cells, step, step.cells) for step in steps], _late_settings(cells, steps)
    inherited = {name for name, trait in description.traits.items() if trait.inherited}
    for after_the_draw in (False, True):
        for step, where, later in zip(steps, chosen, late, strict=True):
            early = [name for name in step.changes if name not in later and (name in inherited) == after_the_draw]
            initial_cells.set_values(step, early, where)
    # Stage 3: initial values
    initial_cells.take_initial_values(with_initial_sd=True)
    data["initial_values"] = data["values"]
    cells.round_counts()
    cells.refresh()
    cells.record(cells.is_heterocyst, committed=cells.time, imposed=1)
    # Stage 4: late settings and cuts
    for step, where, later in zip(steps, chosen, late, strict=True):
        changes.set_values(cells, step, later, where)
        changes.cut(cells, step)
    # Stage 5: events
    data["triggers"] = [event.initial_value for event in cells.network.events]
    fire_events(cells)
    if cells.counted:
        data["firing_wait"] = cells.random.exponential(size=len(cells))


def _late_settings(cells: Cells, steps: Sequence[Step]) -> list[list[str]]:
    """Returns, for each step, the names that it sets after the initial assignments."""
    network, late = cells.network, []
    dynamic = network.with_rate_rule | (set(network.variables) & network.volumes.keys() - network.boundary)
    used_late: set[str] = set()  # by the late settings of earlier steps
    for step in steps:
        reads = {name: changes.names_read(cells, setting) for name, setting in step.changes.items()}
        uses = {name: {name} | cells.dependencies(reads[name]) for name in reads}
        names = [name for name in reads if uses[name] & (dynamic | used_late)]
        for name in names:  # Whatever reads the new value of a late setting is late too.
            names += [other for other in reads if other not in names and name in uses[other]]
        used_late = used_late.union(*(uses[name] for name in names))
        late.append(names)
    return late


class _InitialCells:
    """Computes the initial values. Its Gaussian numbers are drawn once, so it can do that again after each setting."""

    def __init__(self, cells: Cells, overrides: Mapping[str, float]) -> None:
        self._cells, self._overrides, description = cells, overrides, cells.description
        self._z = {
            name: cells.random.standard_normal(len(cells)) for name in (*description.traits, *description.initial_sd)
        }
        self._z_size = cells.random.standard_normal(len(cells))
        self._early = np.full((len(cells), len(cells.column)), np.nan)  # NaN stands for no early setting.

    def set_values(self, step: Step, names: Sequence[str], chosen: np.ndarray) -> None:
        """Makes the early settings of a step."""
        if not names:
            return
        cells, before = self._cells, self._early

        def assign(values: Mapping[str, np.ndarray]) -> None:
            self._early = before.copy()
            for name, value in values.items():
                self._early[chosen, cells.column[name]] = value[chosen]
            self.take_initial_values()

        assign({})
        cells.data["initial_values"] = cells.data["values"]
        assign(changes.new_values(cells, step, names, chosen, assign))

    def take_initial_values(self, with_initial_sd: bool = False) -> None:
        """Computes every initial value from the file, the condition and the early settings so far."""
        cells, description = self._cells, self._cells.description
        for name in cells.order:
            column, trait = cells.column[name], description.traits.get(name)
            is_early = ~np.isnan(self._early[:, column])
            cells.data["is_set"][:, column] = is_early | (name in self._overrides)
            if name in description.readings:
                self._draw_size()
                value = cells.reading(name)
            else:
                value = np.where(is_early, self._early[:, column], self._value_in_file(name))
            if trait:
                cells.data["means"][:, column] = value
                value = np.where(is_early, value, cells.trait_value(name, self._z[name]))
            if with_initial_sd and name in description.initial_sd:
                spread = value + cells.read(description.initial_sd[name]) * self._z[name] * ~is_early
                value = np.where((value >= 0) & (name in cells.network.volumes), np.abs(spread), spread)
            cells.write(name, value)
        self._draw_size()

    def _draw_size(self) -> None:
        cells, growth = self._cells, self._cells.description.growth
        mean, sd = (growth.initial_size.mean, growth.initial_size.sd) if growth else (1.0, 0.0)
        cells.data["size"] = np.abs(cells.read(mean) + cells.read(sd) * self._z_size)

    def _value_in_file(self, name: str) -> np.ndarray | float:
        """Returns the value that the file or the condition gives a name, in the sense that it has in a formula."""
        cells, network = self._cells, self._cells.network
        if name in self._overrides:
            return self._overrides[name]
        if name in network.initial_dependencies:
            return cells.read(("start", name))
        number, is_amount = network.numbers[name], name in network.given_as_amount
        if name not in network.volumes or is_amount != (name in network.concentrations):
            return number
        volume = cells.read(network.volumes[name])
        return number / volume if is_amount else number * volume
