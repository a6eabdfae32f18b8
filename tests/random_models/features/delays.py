"""Features of delayed events. Like all events, each is persistent or not, and keeps its values or not, by chance."""

from random_models.features.registry import NETWORK, feature


def _delay(d):
    """Returns a delay, which is often a multiple of 0.25 h, so that it ends at a step or at a stored time."""
    if "varying_delay" in d.features and d.chance(0.8):
        return f"{{1}}*{d.constant(0.2, 0.8)}*(0.1 + {d.effect()})"
    return f"{{{d.choice([0.25, 0.5, 1, d.number(0.003, 0.05), d.number(0.05, 1)])}}}"


def _target(d):
    return d.switch() if d.chance(0.5) else d.choice([name for name in d.variables if name[0] != "v"])


def _change(d, name):
    return f"{name} = {d.number(0.3, 0.9)}*{name} + {d.effect()}"


@feature(NETWORK, 0.08)
def delay(d):
    d.event(d.time_trigger(), _change(d, _target(d)), delay=_delay(d))


@feature(NETWORK, 0.06, needs=("delay",))
def varying_delay(d):
    """Makes most delays depend on another name, in `_delay`."""


@feature(NETWORK, 0.06)
def delayed_state_event(d):
    """Adds a maturation time. Noise crosses a level endlessly, so under noise a second firing changes nothing."""
    source, delay = d.read(), _delay(d)
    trigger = f"{source} {d.choice('<>')} {d.inputs[source] * d.number(0.5, 1.5) + 0.0007:.4f}"
    name = d.switch()
    d.event(trigger, f"{name} = 2" if d.is_random else f"{name} = {name} + {d.effect(source)}", delay=delay)


@feature(NETWORK, 0.05)
def several_pending(d):
    """Adds a trigger that turns true several times within the delay. A later firing may overtake an earlier one."""
    width, hours = d.number(0.02, 0.1), d.number(0.4, 1.2)
    delay = d.choice([f"{{{hours}}}", f"{{{hours}}}*(1 + 0.9*cos(time/{{{d.number(0.1, 0.3)}}}))"])
    name = d.switch()
    action = f"{name} = 0.7*{name} + 0.5 + 0.4*sin(time/{{0.37}})"
    d.event(f"sin(time/{{{width}}}) > 0.3", action, delay=delay)


@feature(NETWORK, 0.04)
def delayed_priorities(d):
    """Adds two events whose order matters, and which are due together although their triggers are not."""
    name, due = _target(d), max(d.moment(), 0.5)
    priorities, delays = d.sample([None, None, -1, 2, 3], 2), d.sample([0, 0.25, 0.5], 2)
    for action, priority, hours in zip((f"2*{name}", f"{name} + 1"), priorities, delays, strict=True):
        d.event(f"time >= {{{due - hours}}}", f"{name} = {action}", priority, f"{{{hours}}}")


@feature(NETWORK, 0.04, needs=("growth",))
def delay_over_division(d):
    """Adds an event that each cell's age sets off, and that is often still pending when the cell divides."""
    trigger, delay = f"{d.reading('age', 1.0)} > {d.number(0.05, 0.4)}", f"{{{d.number(0.3, 1.2)}}}"
    d.event(trigger, _change(d, d.switch()), delay=delay)


@feature(NETWORK, 0.06, needs=("death",), is_random=True)
def delay_over_death(d):
    """Adds firings that differ between cells, so that it shows if a cell gets those of a dead neighbour."""
    position, name = d.reading("position", d.settings["cells"] / 2), d.switch()
    d.event("time >= {0.1}", f"{name} = 2*{d.effect(position)}", delay=f"{{{d.number(0.4, 0.8)}}}")


@feature(NETWORK, 0.15, needs=("ssa",), is_random=True)
def delay_on_count(d):
    """Adds an event that a count sets off, often many times within the delay."""
    name = d.choice([name for name in d.counted if name in d.species])
    level, delay = (round(d.number(0.8, 1.8) / d.molecule) + 0.47) * d.molecule, _delay(d)
    target = d.switch() if d.chance(0.6) else name
    d.event(f"{name} > {level:.4f}", f"{name} = 0" if target == name else f"{target} = {target} + 1", delay=delay)
