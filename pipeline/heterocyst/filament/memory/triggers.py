"""What the Euler-Maruyama integrator must know of a model's triggers, which it tests only between steps."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from heterocyst.common.arithmetic import calculate, names_in_text
from heterocyst.engines.equations import equations_of
from heterocyst.filament.memory.timing import distinct_phases
from heterocyst.model.formulas.derivative import differentiator
from heterocyst.model.formulas.tree import (
    TIME,
    Call,
    Formula,
    add,
    call,
    divide,
    evaluate,
    multiply,
    names_in,
    negate,
    parts_of,
    substitute,
)
from heterocyst.model.model import Model
from heterocyst.model.network.network import Assignment, Event
from heterocyst.model.protocol.effects import late_names

STEP_NOISE = "<noise of a step>"  # the name of a constant: the strength of the noise times the length of the step
INEQUALITIES = {"gt": 1.0, "geq": 1.0, "lt": -1.0, "leq": -1.0}  # the direction in which the left side makes each true
_LINEAR = ("plus", "minus", "times", "divide")
_OVERSHOOT = 0.5826  # of a Gaussian random walk past a level, in standard deviations of a step: -zeta(1/2)/sqrt(2 pi)
_SINGLE_ROUNDING = 1e-6
_MOST_JUMPS = 100  # with more, too many tests of a trigger would go without the correction


def comparisons_in(formulas: Iterable[Formula]) -> list[Call]:
    return [part for part in parts_of(formulas) if part.operator in (*INEQUALITIES, "eq", "neq")]


def flowing_names(model: Model) -> frozenset[str]:
    """The variables that change continuously, and not only at moments."""
    coupling, description = model.coupling, model.description
    return frozenset(name for name, drift in coupling.network.drifts.items() if drift != 0.0).union(
        coupling.partition.diluted,
        description.neighbours,
        (name for name, kind in description.own_readings.items() if kind.is_sampled),
        *((route.species, route.target) for route in description.transport),
    )


def noisy_names(model: Model) -> frozenset[str]:
    """The species that have noise at any time."""
    return frozenset().union(*(phase.noisy for phase in distinct_phases(model)))


def time_of(comparison: Call) -> Formula | None:
    """When the two sides are equal, if their difference is linear in the time."""
    difference = add(comparison.arguments[0], negate(comparison.arguments[1]))
    if any(TIME in part.names and part.operator not in _LINEAR for part in parts_of([difference])):
        return None
    slope = differentiator(TIME)(difference)
    return (
        None if slope == 0.0 or TIME in names_in(slope) else divide(negate(substitute(difference, {TIME: 0.0})), slope)
    )


def is_scheduled(comparison: Call, model: Model) -> bool:
    """Whether it changes at one time, which is known beforehand and the same in all cells."""
    due = time_of(comparison)
    return due is not None and not model.coupling.varies(due) and not model.coupling.network.varies(due)


def scheduled_times(model: Model) -> set[float]:
    """In hours. A step ends at each of these, so that no trigger of the time alone is missed or late."""
    comparisons = comparisons_in(event.trigger for event in model.coupling.network.events)
    formulas = [due for each in comparisons if is_scheduled(each, model) and (due := time_of(each)) is not None]
    times = {evaluate(due, phase.values.__getitem__) for due in formulas for phase in distinct_phases(model)}
    return {time for time in times if math.isfinite(time)}


def constant_delays(event: Event, model: Model) -> list[float]:
    """In hours, in each phase. There are none unless the event has a delay that is the same in all cells."""
    if event.delay is None or model.coupling.varies(event.delay) or model.coupling.network.varies(event.delay):
        return []
    return [evaluate(event.delay, phase.values.__getitem__) for phase in distinct_phases(model)]


def is_near(due: Formula) -> Formula:
    """True while single precision cannot tell on which side of this time it is."""
    return call("leq", call("abs", add(TIME, negate(due))), multiply(_SINGLE_ROUNDING, call("abs", TIME)))


def reads_filament(model: Model) -> bool:
    """Whether a trigger reads what changes after the reactions of a step: the flag, a reading or a trait."""
    network = model.coupling.network
    changed = {model.description.flag, *network.per_cell_parameters}
    return any(not names_in(event.trigger).isdisjoint(changed) for event in network.events)


def reads_size(model: Model) -> bool:
    """Whether a trigger reads the size of its cell or of the neighbours."""
    description = model.description
    sizes = {name for name, kind in description.readings.items() if kind == "size"}
    sizes |= {name for name, of in description.neighbours.items() if names_in(model.coupling.formula(of)) & sizes}
    return any(names_in(event.trigger) & sizes for event in model.coupling.network.events)


def lasting_assignments(event: Event, model: Model) -> list[Assignment]:
    """Those that set a variable to a constant, which nothing else ever changes."""
    network, partition, set_by_steps = model.coupling.network, model.coupling.partition, late_names(model.protocol)
    undone = {a.variable for other in network.events if other is not event for a in other.assignments}
    undone = undone.union(flowing_names(model), partition.split, partition.formulas, model.description.traits)
    return [
        a
        for a in event.assignments
        if a.variable not in undone | set_by_steps
        and not model.coupling.varies(value := multiply(a.value, a.scale))
        and network.dependencies([value]).isdisjoint(set_by_steps)
    ]


def acts_once(event: Event, model: Model) -> bool:
    """Whether only its first firing matters: all that it sets lasts, or its trigger reads something that does."""
    lasting = {assignment.variable for assignment in lasting_assignments(event, model)}
    can_queue = event.delay is not None and event.persistent  # before the first firing disarms the trigger
    return len(lasting) == len(event.assignments) or not (can_queue or lasting.isdisjoint(names_in(event.trigger)))


def jumping_names(event: Event, model: Model) -> frozenset[str]:
    """The names in its trigger that another event, a commitment or a division may change at once."""
    description, partition = model.description, model.coupling.partition
    others = (other for other in model.coupling.network.events if other is not event)
    changed = {description.flag, *(a.variable for other in others for a in other.assignments)}
    if description.growth:
        changed.update(partition.split, partition.formulas, description.readings, description.traits)
    return names_in(event.trigger) & changed


def _jump_times(event: Event, model: Model) -> list[Formula]:
    """The start, and the times at which its trigger or the noise in it may change at once in all cells."""
    variances = map(model.noise.variance, names_in(event.trigger) & noisy_names(model))
    read = model.network.dependencies([event.trigger, *variances, model.description.noise.strength])
    steps = {step.at for step in model.protocol if not read.isdisjoint(step.changes)}
    own = (time_of(each) for each in comparisons_in([event.trigger]) if is_scheduled(each, model))
    return [*map(float, sorted({model.start, *steps})), *(time for time in own if time is not None)]


def with_continuity_correction(event: Event, model: Model) -> Event:
    """Moves each level towards its noisy species, to make up for the crossings within a step that no test sees.

    This is the correction of Broadie, Glasserman and Kou (1997). It holds for a first passage that noise brings about.
    So it is left out at the known times of jumps, and an event with any other jump is returned as it is.
    """
    noisy, coupling = noisy_names(model), model.coupling
    if names_in(event.trigger).isdisjoint(noisy) or not acts_once(event, model):
        return event
    if any(not names_in(assignment.value).isdisjoint(noisy) for assignment in event.assignments):
        return event
    if event.starts_true and evaluate(event.trigger, coupling.typical_values(model.values).__getitem__):
        return event
    if jumping_names(event, model) or len(jumps := _jump_times(event, model)) > _MOST_JUMPS:
        return event
    follows_noise = call("not", call("or", 0.0, *map(is_near, jumps)))
    routes = (route for route in model.description.transport if model.is_noisy(route))
    unknown = {name for route in routes for name in (route.species, route.target)}

    def corrected(part: Formula) -> Formula | None:
        if not (read := names_in(part) & noisy):
            return part
        if isinstance(part, Call) and part.operator in ("and", "or"):
            parts = [each for each in map(corrected, part.arguments) if each is not None]
            return call(part.operator, *parts) if len(parts) == len(part.arguments) else None
        if not isinstance(part, Call) or part.operator not in INEQUALITIES or len(read) > 1 or read & unknown:
            return None
        (name,), (left, right) = read, part.arguments
        slope = differentiator(name)(add(left, negate(right)))
        sd = multiply(call("abs", slope), call("root", multiply(STEP_NOISE, model.noise.variance(name))))
        shift = multiply(INEQUALITIES[part.operator] * _OVERSHOOT, sd, follows_noise)
        return None if slope == 0.0 else call(part.operator, add(left, shift), right)

    trigger = corrected(event.trigger)
    return (
        event if trigger is None or not (event.persistent or event.delay is None) else replace(event, trigger=trigger)
    )


def needs_double_precision(model: Model) -> bool:
    """Whether rounding would move a due time, or part a variable from a level that it should equal."""
    network, flowing = model.coupling.network, flowing_names(model)
    triggers = [event.trigger for event in network.events]
    levels = constants_in(triggers, model)
    for name in frozenset().union(*map(names_in, triggers)).intersection(network.variables):
        formulas = [a.value for event in network.events for a in event.assignments if a.variable == name]
        settings = (step.changes[name] for step in model.protocol if name in step.changes)
        given = np.r_[
            constants_in([*formulas, model.coupling.partition.formulas.get(name, 0.0)], model),
            [calculate(each, float) if isinstance(each, str) else each for each in settings if not names_in_text(each)],
            model.values.get(name, 0.0),
        ]
        with np.errstate(over="ignore"):
            rounded = given[given.astype(np.float32) != given]
        if len(rounded) and (name not in flowing or np.isclose(rounded[:, None], levels, _SINGLE_ROUNDING, 0).any()):
            return True
    return reads_size(model) or any(event.delay is not None for event in network.events)


def constants_in(formulas: Iterable[Formula], model: Model) -> np.ndarray:
    """The values of the parts of these formulas that read only parameters, in all phases."""
    equations = equations_of((model.description.flag or "", *model.coupling.network.variables), formulas, False)
    return np.concatenate([equations.constant_values(phase.values) for phase in distinct_phases(model)])
