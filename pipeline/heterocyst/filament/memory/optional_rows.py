"""The rows and tables that a filament needs only for readings, traits, events, rules of the description, or breaks."""

import itertools
import math

import numpy as np

from heterocyst.filament.memory import layout, records
from heterocyst.filament.memory.event_queues import event_table, queue_rows
from heterocyst.filament.memory.timing import max_rate_times_step
from heterocyst.model.description import coupling
from heterocyst.model.model import Model

_THRESHOLDS = {
    "division_size": (layout.DIVIDE_AT, layout.DIVISION_SIZE_STREAM),
    "reset_level": (layout.RESET_AT, layout.RESET_LEVEL_STREAM),
    "integral": (layout.COMMIT_AT, layout.INTEGRAL_STREAM),
}


class OptionalRows:
    """Its rows begin at `first_row`, with the one that marks where pieces start, and end before `end_row`."""

    def __init__(self, model: Model, first_row: int, queue_room: int, lowest: bool) -> None:
        """With `lowest`, a row keeps the lowest value that events gave the signal during a step."""
        self._model, self._coupling, description = model, model.coupling, model.description
        variables, outputs, growth = self._coupling.network.variables, self._coupling.outputs, description.growth
        self.row_of = {name: layout.FIRST_VARIABLE + number for number, name in enumerate(variables)}
        self.row_of |= {description.flag: layout.FLAG} if description.flag else {}
        free, events = itertools.count(first_row), self._coupling.network.events
        queues = queue_rows(event_table(events, queue_room), has_delay=True) if events else 0
        wanted = {
            "piece_start": model.can_break or description.readings or outputs,
            "lowest_signal": lowest and events and description.signal in model.network.variables,
            "next_due": queues,
            "pole": growth and growth.polar,
            "pending_growth": coupling.GROWTH in outputs,
        }
        self.fields = {name: next(free) if is_wanted else 0 for name, is_wanted in wanted.items()}
        self.fields["birth_time"] = self.row_of.get(coupling.BORN, 0)
        self._output_rows = {key: _THRESHOLDS[key][0] if key in _THRESHOLDS else next(free) for key in outputs}
        # By route, the first of two rows
        self.junction_rows = {
            number: (next(free), next(free))[0]
            for number in range(len(description.transport))
            if model.can_break or number in outputs
        }
        self.end_row = next(free)
        for name, count in {"triggers": len(events), "queues": queues}.items():
            self.fields[name] = self.end_row if count else 0
            self.end_row += count
        # The rows in which the first cells do not start at 0. No firing is pending.
        self.first_values = {self.fields["triggers"] + n: 1.0 for n, event in enumerate(events) if event.starts_true}
        if queues:
            empty = self.fields["next_due"], *range(self.fields["queues"], self.end_row)
            self.first_values |= dict.fromkeys(empty, math.inf)
        roles = {"growth_rate": coupling.GROWTH, "commitment_rate": coupling.COMMITMENT, "death_rate": coupling.DEATH}
        self.fields |= {name: self._output_rows.get(key, 0) for name, key in roles.items()}
        if description.signal:
            self.fields["signal"] = self._output_rows.get(coupling.SIGNAL) or self.row_of[description.signal]

    def tables(self, always_implicit: np.ndarray) -> dict[str, np.ndarray]:
        """`always_implicit` is by variable."""
        outputs = [
            (row, key == coupling.SIGNAL or str(key).startswith("neighbours:"))
            for key, row in self._output_rows.items()
        ]
        return {
            "readings": np.array(sorted(map(self._reading, self._model.description.readings)), records.Reading.dtype),
            "traits": np.array(self._traits(), records.Trait.dtype),
            "outputs": np.array(outputs, records.Output.dtype),
            "junction_rates": np.array(
                [self._junction_rates(number, always_implicit) for number in self.junction_rows],
                records.JunctionRates.dtype,
            ),
        }

    def _reading(self, name: str) -> tuple[int, int, int]:
        description = self._model.description
        if name in description.neighbours:
            source = self._coupling.formula(description.neighbours[name])
            row = self._output_rows.get(f"neighbours:{name}") or self.row_of[str(source)]
            return layout.OF_NEIGHBOURS, self.row_of[name], row
        kind = description.readings[name]
        sources = {"size": layout.SIZE, "age": self.fields["birth_time"], "generation": layout.GENERATION}
        source_row = 0 if description.own_readings[name].along_piece else sources[kind]
        return layout.READING_CODES[kind], self.row_of[name], source_row

    def _traits(self) -> list[tuple[float, ...]]:
        description, value = self._model.description, self._model.value
        traits: list[tuple[float, ...]] = []
        for name, trait in description.traits.items():
            stream = layout.FIRST_VARIABLE_STREAM + 2 * (self.row_of[name] - layout.FIRST_VARIABLE) + 1
            signed = name in description.signed
            traits.append((self.row_of[name], stream, trait.inherited, signed, value(trait.mean), value(trait.sd)))
        draws = ((self.row_of[coupling.draw_of(key)], _THRESHOLDS[key][1]) for key in self._coupling.draws)
        return traits + [(row, stream, False, True, 0.0, 1.0) for row, stream in draws]

    def _junction_rates(self, number: int, always_implicit: np.ndarray) -> tuple[float, ...]:
        route, value = self._model.description.transport[number], self._model.value
        diffuses = route.species == route.target and not self._model.is_hop(route)
        variable = self.row_of[route.species] - layout.FIRST_VARIABLE if diffuses else -1
        rule_row = self._output_rows.get(number, 0)
        most = max_rate_times_step(self._model, route) if rule_row else math.inf  # the timing has seen to a constant
        rows = self.junction_rows[number], rule_row, variable, always_implicit[variable], number
        return *rows, 0.0 if rule_row else value(route.rate), value(route.end_leak), most
