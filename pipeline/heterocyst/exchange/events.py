"""Builds the events of an exported filament. Their priorities give the order that the definition requires."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from heterocyst.common.errors import UnsupportedError
from heterocyst.exchange.naming import ABOVE, CLOCK, COMMIT_INTEGRAL, ELAPSED, INTEGRAL, NEXT_STEP, RESET_LEVEL, Naming
from heterocyst.model.formulas.mathml import write_math
from heterocyst.model.formulas.tree import (
    TIME,
    Call,
    Formula,
    add,
    call,
    multiply,
    names_in,
    negate,
    parts_of,
    substitute,
)
from heterocyst.model.model import Model
from heterocyst.model.network import network

_NO_PRIORITY, _SIGNAL, _COMMITMENT, _STEP = -1e12, -2e12, -3e12, -4e12  # priorities, below any of the network's own
_TIME_TOLERANCE = 1e-9  # hours; times closer than this count as one
_NEVER = 1e12  # hours; the time of the next step after the last one


class Event(NamedTuple):
    """An SBML event, whose formulas are MathML text."""

    id: str
    name: str
    trigger: str
    priority: str
    assignments: Mapping[str, str]
    starts_true: bool = False
    persistent: bool = True
    values_from_trigger: bool = False
    delay: str = ""


class Events:
    """Builds the events for the protocol, for the network's own events, and for commitment."""

    def __init__(self, model: Model, naming: Naming, steps: Mapping[float, Mapping[str, Formula]]) -> None:
        """`steps` gives, for each time, the formula that is assigned to each id."""
        self._model, self._naming, self._steps, self._math = model, naming, steps, naming.math
        self._step_is_due = call("geq", ELAPSED, add(NEXT_STEP, -model.start))

    def of_protocol(self) -> Iterator[Event]:
        """Yields one event for each time at which the protocol has steps."""
        times = [*self._steps, _NEVER]
        for number, (time, assignments) in enumerate(self._steps.items(), 1):
            name = "; ".join(replace(step, treatment="").in_words() for step in self._model.protocol if step.at == time)
            assigned = {**assignments, self._naming.ids[NEXT_STEP]: float(times[number])}
            trigger = self._math(call("geq", ELAPSED, float(time - self._model.start)))
            maths = {id_: write_math(formula, {}) for id_, formula in assigned.items()}
            yield Event(f"step{number}", name, trigger, self._math(_STEP), maths)

    def of_cell(self) -> Iterator[Event]:
        """Yields the events that every cell has, with placeholders for the cell's number."""
        events = self._model.coupling.network.events
        for number, event in enumerate(events, 1):
            priority = self._math(_NO_PRIORITY - number if event.priority is None else event.priority)
            assignments = self._assignments({a.variable: multiply(a.value, a.scale) for a in event.assignments})
            trigger = self._math(self._paused_during_steps(self._widened(event.trigger)))
            kind = event.starts_true, event.persistent, event.values_from_trigger, self._delay(event)
            yield Event(f"e@_{number}", event.id, trigger, priority, assignments, *kind)
        # A solver stops only where a trigger differs between the ends of its step, and so would pass `time == 5`.
        equalities = filter(_is_equality_in_time, parts_of(event.trigger for event in events))
        for number, equality in enumerate(equalities, 1):
            trigger = self._math(call("geq", *equality.arguments))
            yield Event(f"stop@_{number}", "stops the solver at an equality", trigger, self._math(_NO_PRIORITY), {})
        yield from self._commitment()

    def _delay(self, event: network.Event) -> str:
        """Returns the delay of an event as MathML, or nothing if it has none."""
        if event.delay is None:
            return ""
        # The export has amounts in place of these concentrations, and SBML would convert them at the trigger time.
        if event.values_from_trigger and (scaled := [a.variable for a in event.assignments if a.scale != 1.0]):
            raise UnsupportedError(
                f"{self._model.network.source}: a filament cannot be exported if a delayed event ({event.id}) keeps a "
                f"concentration ({scaled[0]}) for a compartment that changes size. Set `fromTrigger = false`, or make "
                f"{scaled[0]} an amount."
            )
        # A solver finds a trigger slightly late, so a firing that is due at a step would otherwise come after it.
        pieces: list[Formula] = []
        for time in self._steps:
            until_step = add(float(time - self._model.start), negate(ELAPSED))
            ends_there = call("lt", call("abs", add(event.delay, negate(until_step))), _TIME_TOLERANCE)
            pieces += [call("max", until_step, 0.0), ends_there]
        return self._math(call("piecewise", *pieces, event.delay) if pieces else event.delay)

    def _commitment(self) -> Iterator[Event]:
        """Yields the events that follow the signal across its reset level, and the one that commits the cell."""
        differentiation, coupling, math = self._model.description.differentiation, self._model.coupling, self._math
        if differentiation is None or differentiation.signal is None:
            return
        signal, level = coupling.formula(differentiation.signal), coupling.thresholds.get("reset_level", RESET_LEVEL)
        for word, relation, values in (
            ("rises", "gt", {ABOVE: 1.0}),
            ("falls", "leq", dict.fromkeys([ABOVE, INTEGRAL, CLOCK], 0.0)),
        ):
            trigger, assignments = math(call(relation, signal, level)), self._assignments(values)
            yield Event(f"fate@_{word}", f"the signal {word}", trigger, math(_SIGNAL), assignments, persistent=False)

        def reached(margin: float) -> Formula:
            needed = multiply(coupling.thresholds.get("integral", COMMIT_INTEGRAL), 1 + margin)
            hours = add(coupling.formula(differentiation.unbroken_hours), margin)
            return call("and", call("gt", CLOCK, hours), call("geq", INTEGRAL, needed))

        # In a tie, commitment comes just after an event of the network, and just before a step.
        due = reached(_TIME_TOLERANCE)
        if self._steps:
            due = call("or", due, call("and", self._step_is_due, call("gt", ABOVE, 0.5), reached(-_TIME_TOLERANCE)))
        trigger = math(call("and", call("lt", differentiation.flag, 0.5), due))
        assignments = self._assignments({differentiation.flag: 1.0})
        yield Event("fate@_commits", "commitment", trigger, math(_COMMITMENT), assignments)

    def _assignments(self, values: Mapping[str, Formula]) -> dict[str, str]:
        return {self._naming.ids[name]: self._math(value) for name, value in values.items()}

    def _paused_during_steps(self, trigger: Formula) -> Formula:
        """Returns a trigger for which time stands still while a step is due.

        A solver stops slightly late, so `time > T` would otherwise fire before a step at T.
        """
        if not self._steps or TIME not in names_in(trigger):
            return trigger
        paused = call("and", self._step_is_due, substitute(trigger, {TIME: NEXT_STEP}))
        return call("or", paused, call("and", call("not", self._step_is_due), trigger))

    def _widened(self, trigger: Formula) -> Formula:
        """Returns a trigger in which each equality of the time holds for a short interval."""
        if not isinstance(trigger, Call):
            return trigger
        parts = [*map(self._widened, trigger.arguments)]
        if not _is_equality_in_time(trigger):
            return call(trigger.operator, *parts)
        difference, width = add(parts[0], negate(parts[1])), _TIME_TOLERANCE * self._model.network.per_hour
        return call("and", call("geq", difference, -width), call("leq", difference, width))


def droppable_events(model: Model) -> list[str]:
    """Returns the ids of the delayed events that libRoadRunner 2.12 may drop.

    When one delayed event fires, it tests the triggers of those that are pending at a wrong time. It then cancels any
    that is not persistent and whose trigger is false at that time.
    """
    delayed = [event for event in model.coupling.network.events if event.delay is not None]
    clocks = {TIME, *(name for name, kind in model.description.readings.items() if kind == "age")}
    return [
        event.id
        for event in delayed
        if not event.persistent
        and names_in(event.trigger) & clocks
        and (
            len(delayed) > 1
            or any(map(model.coupling.varies, names_in(add(event.trigger, event.delay or 0.0)) - clocks))
        )
    ]


def _is_equality_in_time(part: Call) -> bool:
    return part.operator == "eq" and TIME in part.names
