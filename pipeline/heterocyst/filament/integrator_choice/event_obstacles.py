"""Finds events that Euler-Maruyama may get wrong in the same way at every step length, so that no trial shows it."""

import itertools
from collections.abc import Iterator

from heterocyst.filament.memory.layout import ACCURACY
from heterocyst.filament.memory.triggers import (
    INEQUALITIES,
    acts_once,
    comparisons_in,
    constant_delays,
    flowing_names,
    is_scheduled,
    noisy_names,
)
from heterocyst.model.formulas.tree import TIME, Call, Formula, names_in, parts_of
from heterocyst.model.model import Model
from heterocyst.model.network.network import Event
from heterocyst.model.network.turnover import may_be_negative

_LOGIC = ("and", "or", "xor", "not")
_ROUNDING = 1e-9
_MONOTONE = ("plus", "minus", "min", "max", "exp", "ln", "log", "root", "tanh", "arctan")


def event_obstacles(model: Model, dt: float) -> Iterator[str]:
    """A clause for each such event. `dt` is the time step."""
    if not model.network.events:
        return
    moving, noisy = flowing_names(model) | {TIME}, noisy_names(model)
    for event in model.coupling.network.events:
        conditions, name = _unforeseen_conditions(event, model), model.network.label(event)
        read = frozenset().union(*map(names_in, conditions))
        if _may_be_brief(conditions, moving, noisy):
            yield f"the trigger of the event {name} may change and change back within one time step"
        elif not acts_once(event, model) and _restarts_its_wait(event, read - noisy, moving):
            yield f"the event {name} restarts the wait for itself, so its delays of up to one time step add up"
        elif not acts_once(event, model) and (read - noisy).intersection(model.coupling.partition.diluted):
            yield f"dilution comes in small jumps, which may trigger the event {name} again and again"
        elif _may_escape_pilot(event, model) and any(_is_lengthened(d, dt) for d in constant_delays(event, model)):
            yield f"the delay of the event {name} is short and not a whole number of time steps"


def _may_escape_pilot(event: Event, model: Model) -> bool:
    """A trigger of the time alone fires in the pilot run too, which is compared with an exact solution."""
    return any(map(model.coupling.varies, names_in(event.trigger) - {TIME}))


def _is_lengthened(delay: float, dt: float) -> bool:
    """Whether the wait for the end of a step adds much to it. Half the step may round it to the same time."""
    return delay > 0 and -delay * (1 - _ROUNDING) % dt > ACCURACY * delay


def pulse_events(model: Model) -> set[int]:
    """The numbers of the events that may undo each other within one step, at the same moments in all cells."""
    events, noisy = model.coupling.network.events, noisy_names(model)
    targets = {
        number: {assignment.variable for assignment in event.assignments}
        for number, event in enumerate(events)
        if event.delay is not None
        or (_unforeseen_conditions(event, model) and noisy.isdisjoint(names_in(event.trigger)))
    }
    return {one for one, other in itertools.permutations(targets, 2) if targets[one] & targets[other]}


def waits_for_a_state(model: Model) -> bool:
    """Whether a trigger may change within a step at a time that is not known beforehand."""
    return any(_unforeseen_conditions(event, model) for event in model.coupling.network.events)


def _unforeseen_conditions(event: Event, model: Model) -> list[Formula]:
    """The conditions of its trigger that may change within a step."""
    moving = flowing_names(model) | {TIME}
    return [
        each
        for each in _conditions(event.trigger)
        if names_in(each) & moving and not (each in comparisons_in([each]) and is_scheduled(each, model))
    ]


def _conditions(trigger: Formula) -> list[Formula]:
    if isinstance(trigger, Call) and trigger.operator in _LOGIC:
        return [each for part in trigger.arguments for each in _conditions(part)]
    return [trigger]


def _may_be_brief(conditions: list[Formula], moving: frozenset[str], noisy: frozenset[str]) -> bool:
    """Two levels make a window, unless separate noise decides when each is crossed."""
    read = [names_in(each) & moving for each in conditions]
    if sum(map(len, read)) > len(frozenset().union(*read)) or sum(each.isdisjoint(noisy) for each in read) > 1:
        return True
    return not all(_is_level(each, moving) for each in conditions)


def _is_level(condition: Formula, moving: frozenset[str]) -> bool:
    """Whether it is an inequality whose sides have no jump, pole, period or narrow peak."""

    def is_smooth(part: Call) -> bool:
        arguments = [each for each in part.arguments if names_in(each) & moving]
        if not arguments or part.operator in _MONOTONE:
            return True
        if part.operator in ("times", "divide") and len(arguments) == 1:
            return part.operator == "times" or arguments[0] is part.arguments[0] or not may_be_negative(arguments[0])
        return part.operator in ("times", "divide", "power") and not any(map(may_be_negative, arguments))

    is_inequality = isinstance(condition, Call) and condition.operator in INEQUALITIES
    return is_inequality and all(is_smooth(part) for part in parts_of([condition]) if part is not condition)


def _restarts_its_wait(event: Event, read: frozenset[str], moving: frozenset[str]) -> bool:
    return any(a.variable in read and (a.variable in moving or names_in(a.value) & moving) for a in event.assignments)
