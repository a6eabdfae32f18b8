"""Warns of two kinds of event whose error a comparison of two time steps does not reliably show."""

from collections.abc import Iterator

from heterocyst.filament.integrator_choice.trial import TrialFilament
from heterocyst.model.formulas.tree import names_in
from heterocyst.model.model import Model
from heterocyst.model.network.network import Event


def event_warnings(trial: TrialFilament) -> Iterator[str]:
    """Considers only the events that fired in the trial runs."""
    model = trial.model
    fired = [model.coupling.network.events[number] for number in sorted(trial.fired_events)]
    unknown = f"{model.network.source}: the error of this run is unknown, because"
    # If neighbours reach a trigger almost together, every affordable step fires their events in the same wrong order.
    if trial.cells_differ and (names := [event.id for event in fired if _acts_on_neighbours(event, model)]):
        yield (
            f"{unknown} the event {names[0]} can prevent or cause the same event in the next cell. Cells that reach "
            "its trigger within one time step do not see each other's event. Compare the result with that of the "
            "engine reference, for example with `heterocyst verify`."
        )
    # The error of a first passage falls only with the square root of the step.
    noisy = {name for phase in (model, *model.phases) for name in phase.noisy}
    if crossings := [(event.id, min(read)) for event in fired if (read := names_in(event.trigger) & noisy)]:
        yield (
            f"{unknown} the trigger of the event {crossings[0][0]} reads {crossings[0][1]}, which is noisy. Noise can "
            "cross a level and return within one time step, so the event may fire too rarely. Check whether a "
            "sixteenth of the step changes your result."
        )


def _acts_on_neighbours(event: Event, model: Model) -> bool:
    """Whether the event makes the transport of a species in its own trigger jump: by its value, or by a division."""
    assigned = {assignment.variable for assignment in event.assignments}
    causes_division = not assigned.isdisjoint(names_in(model.coupling.thresholds.get("division_size", 0.0)))
    return any(
        route.target in names_in(event.trigger) and (route.species in assigned or causes_division)
        for route in model.description.transport
        if not model.is_hop(route)
    )
