"""Warns of events for which it matters which of two neighbouring cells comes first.

Within a time step, each cell fires its events without seeing those of its neighbours. If the cells reach a trigger
almost together, every affordable step gives the same wrong order, so no comparison of two steps shows the error.
"""

from heterocyst.filament.integrator_choice.trial import TrialFilament
from heterocyst.model.formulas.tree import names_in
from heterocyst.model.model import Model
from heterocyst.model.network.network import Event


def event_order_warnings(trial: TrialFilament) -> list[str]:
    """Considers the events that fired in the trial runs. Identical cells fire together in any case."""
    model = trial.model
    events = model.coupling.network.events
    names = [events[number].id for number in sorted(trial.fired_events) if _acts_on_neighbours(events[number], model)]
    if not (names and trial.cells_differ):
        return []
    return [
        f"{model.network.source}: the error of this run is unknown, because the event {names[0]} can prevent or cause "
        "the same event in the next cell. Cells that reach its trigger within one time step do not see each other's "
        "event. Compare the result with that of the engine reference, for example with `heterocyst verify`."
    ]


def _acts_on_neighbours(event: Event, model: Model) -> bool:
    """Whether the event makes the transport of a species in its own trigger jump: by its value, or by a division."""
    assigned = {assignment.variable for assignment in event.assignments}
    causes_division = not assigned.isdisjoint(names_in(model.coupling.thresholds.get("division_size", 0.0)))
    return any(
        route.target in names_in(event.trigger) and (route.species in assigned or causes_division)
        for route in model.description.transport
    )
