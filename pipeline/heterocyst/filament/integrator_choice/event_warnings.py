"""Warns of the kinds of event whose error a comparison of two time steps does not reliably show."""

from collections.abc import Iterator

from heterocyst.filament.integrator_choice.brief_passages import may_pass_briefly
from heterocyst.filament.integrator_choice.event_obstacles import event_obstacles
from heterocyst.filament.integrator_choice.relay_warnings import relay_warnings
from heterocyst.filament.integrator_choice.trial import TrialFilament
from heterocyst.filament.memory.kernel_setup import Method
from heterocyst.filament.memory.layout import MAX_GROWTH_PER_UPDATE
from heterocyst.filament.memory.triggers import (
    acts_once,
    comparisons_in,
    constant_delays,
    flowing_names,
    noisy_names,
    with_continuity_correction,
)
from heterocyst.model.formulas.tree import Call, Formula, evaluate, names_in
from heterocyst.model.model import Model
from heterocyst.model.network.network import Event


def event_warnings(trial: TrialFilament, method: Method) -> Iterator[str]:
    """An event that did not fire in the trial runs counts only if the method may have missed it."""
    model, dt = trial.model, trial.timing.dt
    fired = [model.coupling.network.events[number] for number in sorted(trial.fired_events)]
    label = model.network.label
    unknown = f"{model.network.source}: the error of this run is unknown, because"
    if not method.is_rosenbrock and (obstacle := next(event_obstacles(model, dt), None)):
        yield f"{unknown} {obstacle}, and the integrator euler tests it only between steps. Set the integrator to auto."
    yield from relay_warnings(trial, method)
    if missed := [event for event in model.coupling.network.events if _holds_only_at_birth(event, model, method)]:
        yield (
            f"{unknown} the trigger of the event {label(missed[0])} holds only at about a cell's size at birth. Cells "
            "divide a little late, so daughters may be too large for it. Raise its level by 1%, or wait for the "
            "division size with >=."
        )
    # If neighbours reach a trigger almost together, every affordable step fires their events in the same wrong order.
    racing = [event for event in fired if not _outlasts_a_step(event, model, dt)]
    if trial.cells_differ and (acting := [event for event in racing if _acts_on_neighbours(event, model)]):
        yield (
            f"{unknown} the event {label(acting[0])} can prevent or cause the same event in the next cell. "
            "Cells that reach its trigger within one time step do not see each other's event. Compare the result with "
            "that of the engine reference, for example with `heterocyst verify`."
        )
    # The error of a first passage falls only with the square root of the step.
    noisy = noisy_names(model)
    uncorrected = [
        event for event in fired if method.is_rosenbrock or with_continuity_correction(event, model) is event
    ]
    uncorrected += [event for event in model.coupling.network.events if may_pass_briefly(event, model, dt)]
    if crossings := [event for event in uncorrected if names_in(event.trigger) & noisy]:
        event = max(crossings, key=lambda event: bool(_counters_of(event, model)))
        remedy = (
            f"The shorter the step, the more often it fires, without limit, and {min(counters)} depends on that. Let "
            "the event wait for a second, distant level before it can fire again."
            if (counters := _counters_of(event, model))
            else "Check whether a sixteenth of the step changes your result."
        )
        yield (
            f"{unknown} the trigger of the event {label(event)} reads "
            f"{min(names_in(event.trigger) & noisy)}, which is noisy. Noise can cross a level and return within one "
            "time step, so the event may fire too "
            f"{'rarely' if event.persistent or event.delay is None else 'often'}. {remedy}"
        )


def crossing_counters(model: Model) -> set[str]:
    """The variables that count how often noise crosses a level. They have no limit as the step shortens."""
    return {name for event in model.coupling.network.events for name in _counters_of(event, model)}


def _counters_of(event: Event, model: Model) -> set[str]:
    read, assigned = names_in(event.trigger), {assignment.variable for assignment in event.assignments}
    if read.isdisjoint(noisy_names(model)) or read & assigned or not event.persistent or acts_once(event, model):
        return set()
    return {a.variable for a in event.assignments if _is_increment(a.value, a.variable)} - flowing_names(model)


def _is_increment(value: Formula, name: str) -> bool:
    return isinstance(value, Call) and value.operator == "plus" and name in value.arguments


def _holds_only_at_birth(event: Event, model: Model, method: Method) -> bool:
    """Whether an upper limit of the size lies within what a daughter gains from her mother's late division."""
    growth, sizes = model.description.growth, [n for n, kind in model.description.readings.items() if kind == "size"]
    if not growth or names_in(event.trigger).isdisjoint(sizes):
        return False
    values, share = model.coupling.typical_values(model.values), model.value(growth.daughter_share.mean)

    def holds(comparison: Call, size: float) -> bool:
        return bool(evaluate(comparison, (values | dict.fromkeys(sizes, size)).__getitem__))

    births = (each * model.value(growth.division_size.mean) for each in (share, 1 - share))
    return any(
        holds(comparison, size) and not holds(comparison, size * (1 + MAX_GROWTH_PER_UPDATE / method.divisions))
        for size in births
        for comparison in comparisons_in([event.trigger])
    )


def _outlasts_a_step(event: Event, model: Model, dt: float) -> bool:
    """Then cells that reach the trigger within one step all fire, as the definition says that they should."""
    return event.persistent and min(constant_delays(event, model), default=0.0) >= dt


def _acts_on_neighbours(event: Event, model: Model) -> bool:
    """Whether the event makes the transport of a species in its own trigger jump: by its value, or by a division."""
    assigned = {assignment.variable for assignment in event.assignments}
    causes_division = not assigned.isdisjoint(names_in(model.coupling.thresholds.get("division_size", 0.0)))
    return any(
        route.target in names_in(event.trigger) and (route.species in assigned or causes_division)
        for route in model.description.transport
        if not model.is_hop(route)
    )
