"""Finds a level that noise may reach just after a jump, before the drift takes the species away within one step."""

from collections.abc import Iterator, Mapping

from heterocyst.common.arithmetic import calculate, names_in_text
from heterocyst.filament.memory.timing import distinct_phases
from heterocyst.filament.memory.triggers import noisy_names
from heterocyst.model.formulas.tree import TIME, evaluate, evaluate_all, multiply, names_in
from heterocyst.model.model import Model
from heterocyst.model.network.network import Event

_REACH = 2  # Noise goes this many times variance/drift against the drift with a probability of exp(-4), or 2%.
_UNRESOLVED = 0.5  # the drift of a step, in standard deviations of its noise


def may_pass_briefly(event: Event, model: Model, dt: float) -> bool:
    """Two time steps would both miss such a passage, so the event need not fire in any trial run."""
    noisy = names_in(event.trigger) & noisy_names(model)
    for values in _states_after_jumps(event, model) if noisy else ():
        for name in noisy:
            variance_rate = multiply(model.description.noise.strength, model.noise.variance(name))
            formulas = [event.trigger, model.coupling.network.drifts[name], variance_rate]
            is_true, drift, variance = evaluate_all(formulas, values.__getitem__)
            if not is_true and drift**2 * dt > _UNRESOLVED**2 * variance > 0:
                reached = {**values, name: max(values[name] - _REACH * variance / drift, 0.0)}
                if evaluate(event.trigger, reached.__getitem__):
                    return True
    return False


def _states_after_jumps(event: Event, model: Model) -> Iterator[Mapping[str, float]]:
    """The start, and the initial values as each step and each other event would change them."""
    typical = model.coupling.typical_values
    yield typical(model.values)
    for step, phase in zip(model.protocol, model.phases, strict=True):
        values = typical(phase.values) | {TIME: float(step.at)}
        given = {name: value for name, value in step.changes.items() if name in model.coupling.network.variables}
        for name, value in given.items():
            if not isinstance(value, str):
                values[name] = value
            elif values.keys() >= {*names_in_text(value)}:
                values[name] = calculate(value, values.__getitem__)
        yield values
    for values in (typical(phase.values) for phase in distinct_phases(model)):
        for other in (each for each in model.coupling.network.events if each is not event):
            jumps = evaluate_all([multiply(a.value, a.scale) for a in other.assignments], values.__getitem__)
            yield values | {a.variable: value for a, value in zip(other.assignments, jumps, strict=True)}
