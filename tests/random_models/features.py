"""Defines the features that a generated model can have. Each is a function that adds to a Draft, called `d`.

Adding a feature, or changing their order, changes the model that each seed gives.
"""

from collections.abc import Callable
from typing import NamedTuple

from random_models.case import PER_HOUR

SETTINGS, NETWORK, DESCRIPTION, PROTOCOL = range(4)  # the stages in which features are added


class Feature(NamedTuple):
    stage: int
    add: Callable
    chance: float
    needs: tuple[str, ...]
    is_random: bool


FEATURES: dict[str, Feature] = {}


def feature(stage, chance=0.12, needs=(), is_random=False):
    """Registers a feature, with the probability that a model has it and the features that it needs.

    A feature with `is_random` occurs only in stochastic models, and its chance applies among those. A feature with a
    chance of 0 is added only when another needs it.
    """

    def register(add):
        FEATURES[add.__name__] = Feature(stage, add, chance, needs, is_random)
        return add

    return register


# ---- The size and the times of the run


@feature(SETTINGS, 0.07)
def long_filament(d):
    d.settings["cells"] = d.randint(33, 48) if d.is_random or d.jumps else d.randint(60, 160)


@feature(SETTINGS, 0.06)
def long_run(d):
    d.settings |= {"hours": d.settings["hours"] * (2 if d.is_random else 6), "keep_every": 1}


@feature(SETTINGS)
def off_grid_times(d):
    d.moments = [d.number(0.1, d.settings["hours"]) for _ in d.moments]
    key, low, high = d.choice([("hours", d.settings["hours"], d.settings["hours"] + 0.4), ("keep_every", 0.3, 0.9)])
    d.settings |= {key: d.number(low, high), "step": d.choice([0.01, 0.025, 0.03, 0.07])}


@feature(SETTINGS)
def time_unit(d):
    d.description["time_unit"] = d.choice([unit for unit in PER_HOUR if unit])


@feature(SETTINGS)
def preculture(d):
    d.start = -d.choice([0.25, 0.5, 1, d.number(0.2, 1)])
    d.moments.append(d.start / 2)
    d.protocol.append({"at": d.start, "set": {}})


@feature(SETTINGS, 0)
def several_cells(d):
    d.settings["cells"] = max(d.settings["cells"], 4)


# ---- The network


@feature(NETWORK)
def stiff(d):
    slow, speed = d.choice(d.species), d.number(8, 25) if d.is_random else d.number(50, 1e4)
    fast = d.declare(d.number(0.4, 2))
    partner = d.choice([slow, ""])  # It exchanges with the slow species, or only follows it.
    d.react(partner, fast, f"{speed}*{slow}")
    d.react(fast, partner, f"{d.constant(speed, 2 * speed)}*{fast}")
    d.offer(fast)


@feature(NETWORK)
def bistable(d):
    d.bistable = name = d.declare(d.choice([0.1, 0.15, 0.3, 2]))
    speed, half = d.number(1, 8), d.number(0.55, 0.9)
    d.react("", name, f"{speed}*(0.1 + {d.constant(1.7, 2.2)}*{name}^4/({half}^4 + {name}^4))")
    d.react(name, "", f"{speed}*{name}")
    d.offer(name)


@feature(NETWORK)
def oscillator(d):
    """Adds a Brusselator, or a harmonic oscillator whose frequency depends on another name."""
    if d.chance(0.5):
        x, y, speed = d.declare(d.number(0.5, 1.5)), d.declare(d.number(1, 3)), d.number(0.7, 3)
        d.react("", x, speed)
        d.react(x, "", f"{speed}*{x}")
        d.react(x, y, f"{speed}*{d.constant(2, 2.8)}*{x}")
        d.react(y, x, f"{speed}*{x}^2*{y}")
    else:
        x, y, speed = d.name("x"), d.name("y"), d.rule(1, 8)
        d.network += [f"{x} = 2", f"{y} = 1", f"{x}' = {speed}*(1 - {y})/{{1}}", f"{y}' = {speed}*({x} - 1)/{{1}}"]
    d.offer(x)


@feature(NETWORK)
def reversible(d):
    free, bound, order = d.choice(d.species), d.declare(d.number(0.4, 2)), d.randint(1, 2)
    d.react(f"{order} {free}", bound, f"{d.constant(0.5, 3)}*{free}^{order} - {d.constant(0.5, 3)}*{bound}", "->")
    d.offer(bound)


@feature(NETWORK)
def rate_rule(d):
    name = d.name("x")
    kind = [f"species {name}"] if d.chance(0.4) else []
    rate = f"{d.constant(0.3, 4)}*(0.3 + 2*{d.effect()} - {name})"
    d.network += [*kind, f"{name} = {d.number(0.3, 2)}", f"{name}' = {rate}/{{1}}"]
    d.variables.append(d.offer(name))


@feature(NETWORK)
def assignment_rule(d):
    d.offer(d.rule(0.7, 2))


@feature(NETWORK)
def forcing(d):
    name, at, width = d.name("q"), d.moment(), d.number(0.03, 0.5)
    shapes = [
        f"1 + sin(time/{{{width}}})",
        f"piecewise(2, time > {{{at}}} && time < {{{at + width}}}, 0.3)",
        f"0.3 + 3*exp(-((time - {{{at}}})/{{{width}}})^2)",
    ]
    d.network.append(f"{name} := {d.choice(shapes)}")
    d.offer(name)


@feature(NETWORK, 0.2)
def initial_assignment(d):
    factor = d.constant(0.7, 2, d.starting) if d.chance(0.3) else d.offer(d.constant(0.7, 2))
    d.offer(d.new_species(f"{factor}*(0.3 + {d.effect()})"))


@feature(NETWORK, 0.2)
def derived_constant(d):
    for _ in range(d.randint(1, 2)):
        name, source, factor = d.name("b"), d.read(), d.offer(d.constant(0.7, 2))
        d.network.append(f"{name} = {factor}*{d.choice([d.number(0.5, 1.5), f'(0.3 + {d.effect(source)})'])}")
        d.constants[d.offer(name, reads=[source])] = 1.0


@feature(NETWORK)
def boundary_species(d):
    name = d.name("B")
    d.network += [f"species ${name}", f"{name} = {d.number(0.5, 2)}"]
    d.react(f"${name}", d.choice(d.species), f"{d.constant(0.3, 1.5)}*{name}")
    if d.chance(0.3):
        d.network.append(f"{name}' = (1 - {name})/{{1}}")
    elif d.chance(0.4):
        d.event(d.time_trigger(), f"{name} = 2*{name}")
    d.variables.append(d.offer(name))


@feature(NETWORK)
def compartment(d):
    place = d.name("V")
    d.network.append(f"compartment {place} = {d.number(0.4, 3)}")
    d.starting[place] = 1.0
    name = d.offer(d.new_species(place=place, kind=d.choice(["species", "substanceOnly species"])))
    other = d.choice(d.species)
    if other != name:
        d.react(other, name, f"{d.constant(0.2, 1)}*{other}")


@feature(NETWORK)
def changing_compartment(d):
    place, how = d.name("V"), d.choice(["rate rule", "assignment rule", "event"])
    if how == "assignment rule":
        d.network += [f"compartment {place}", f"{place} := 1.5 + 0.6*sin(time/{{{d.number(0.3, 1)}}})"]
    else:
        d.network.append(f"compartment {place} = {d.number(0.6, 2)}")
        d.variables.append(place)
    if how == "rate rule":
        d.network.append(f"{place}' = (0.5 + 2*{d.effect()} - {place})/{{1}}")
    if how == "event":
        d.event(d.time_trigger(), f"{place} = {d.number(0.5, 2)}*{place}")
    d.no_signal.add(d.offer(d.new_species(place=place, kind=d.choice(["species", "substanceOnly species"]))))


@feature(NETWORK, 0.08)
def local_parameter(d):
    for _ in range(2):
        reaction, species, value = d.name("J"), d.choice(d.species), d.number(0.3, 2)
        d.network += [f"{reaction}: {species} => ; {reaction}__k*{species}/{{1}}", f"{reaction}__k = {value}"]
        d.constants[f"{reaction}.k"] = value


@feature(NETWORK)
def time_event(d):
    name = d.switch() if d.chance(0.4) else d.choice([name for name in d.variables if name[0] != "v"])
    d.event(d.time_trigger(), f"{name} = {d.number(0.3, 1.5)}*{name} + {d.effect()}")


@feature(NETWORK)
def state_event(d):
    """Adds an event on a level. Noise crosses a level endlessly, so under noise a second firing changes nothing."""
    if d.chance(0.3):
        name = d.choice(d.species)
        d.event(f"{name} > {d.number(0.8, 1.8)}", f"{name} = {d.number(0.3, 0.5)}")
        return
    source = d.read()
    trigger = f"{source} {d.choice('<>')} {d.inputs[source] * d.number(0.5, 1.5) + 0.0007:.4f}"
    name = d.switch()
    d.event(trigger, f"{name} = 2" if d.is_random else f"{name} = {name} + 1")


def _two_events(d, priorities):
    trigger, name = d.time_trigger(), d.switch() if d.chance(0.6) else d.choice(d.species)
    for action, priority in zip((f"2*{name}", f"{name} + 1"), priorities, strict=True):
        d.event(trigger, f"{name} = {action}", priority)


@feature(NETWORK, 0.08)
def priorities(d):
    _two_events(d, d.sample([None, None, -1, 2, 3], 2))


@feature(NETWORK, is_random=True)
def tied_priorities(d):
    _two_events(d, [1, 1])


@feature(NETWORK, needs=("growth",), chance=0.08)
def size_reading(d):
    d.reading("size", 1.5)


@feature(NETWORK, 0.1)
def age_reading(d):
    d.reading("age", 1.0)


@feature(NETWORK, needs=("growth",), chance=0.08)
def generation_reading(d):
    d.reading("generation", 1.0)


@feature(NETWORK)
def position_reading(d):
    d.reading("position", d.settings["cells"] / 2)


@feature(NETWORK, 0.1)
def to_end_reading(d):
    d.reading("to_end", d.settings["cells"] / 4)


@feature(NETWORK)
def neighbours_reading(d):
    source = d.read(but=d.from_neighbours)
    d.from_neighbours.add(d.reading({"neighbours": source}, d.inputs[source]))


@feature(NETWORK)
def trait(d):
    d.trait(0)


@feature(NETWORK, 0.2, is_random=True)
def trait_sd(d):
    d.trait(d.number(0.1, 0.4))


@feature(NETWORK, 0)
def flag(d):
    d.network.append(f"var het = {int(d.chance(0.05))}")
    d.description["differentiation"] = {"flag": d.offer("het", 0.7)}


# ---- The description


@feature(DESCRIPTION, 0.25)
def transport(d):
    d.route()


@feature(DESCRIPTION, 0.1, needs=("transport",))
def conversion(d):
    source = d.choice(d.species)
    target = d.choice([name for name in d.species if name != source] or [d.new_species()])
    d.route(source, converts=True, arrives_as=target)


@feature(DESCRIPTION, 0.1, needs=("transport",))
def end_leak(d):
    d.choice(d.description["transport"])["end_leak"] = d.constant(0.05, 0.5, d.shared)


@feature(DESCRIPTION, 0.1, needs=("transport",))
def transport_rule(d):
    d.choice(d.description["transport"])["rate"] = d.rule(0.3, 8)


@feature(DESCRIPTION, 0.08, needs=("bistable", "several_cells"))
def front(d):
    d.route(d.bistable, rate=d.constant(1, 8 if d.is_random else 20))
    first = d.positions()[0]
    last = min(first + d.randint(2, 6), d.settings["cells"])
    d.step({d.bistable: d.number(1.5, 3)}, at=d.choice([d.start, d.moment()]), cells=[*range(first, last)])


@feature(DESCRIPTION, 0.4, is_random=True)
def noise(d):
    species = d.sample(d.species, d.randint(1, len(d.species)))
    d.description["noise"] = {"strength": d.constant(0.001, 0.006, d.shared), "species": species}


@feature(DESCRIPTION, 0.15, needs=("noise", "transport"), is_random=True)
def transport_noise(d):
    noise, moved = d.description["noise"], d.choice(d.description["transport"])["species"]
    noise |= {"from_transport": True, "species": sorted({*noise["species"], moved})}


@feature(DESCRIPTION, 0.15, needs=("noise",), is_random=True)
def later_noise(d):
    strength = d.description["noise"]["strength"]
    value = d.shared.pop(strength)
    d.network[d.network.index(f"{strength} = {value}")] = f"{strength} = 0"
    d.step({strength: value}, at=min(moment for moment in d.moments if moment > 0))


@feature(DESCRIPTION, 0.2, is_random=True)
def initial_sd(d):
    names = [name for name in d.variables if name[0] in "Sx"]
    d.description["initial_sd"] = {d.choice(names): d.constant(0.05, 0.4, d.starting) for _ in range(2)}


@feature(DESCRIPTION, 0.1)
def growth(d):
    most = 1 if "long_filament" in d.features or d.is_random else 2
    d.description["growth"] = {
        "rate": d.constant(0.6 / d.span, most / d.span),
        "initial_size": {"mean": d.constant(1, 1.9, d.starting)},
        "division_size": d.threshold(1.8, 2.3),
        "daughter_share": {"mean": d.choice([0.5, d.number(0.35, 0.65)])},
    }


@feature(DESCRIPTION, 0.08, needs=("growth",))
def growth_rule(d):
    """Gives the growth rate an assignment rule, which sometimes stops growth in heterocysts."""
    rate = d.rule(0.7 / d.span, 1.5 / d.span)
    if "flag" in d.features and d.chance(0.5):
        d.network[-1] += "*(1 - het)"
    d.description["growth"]["rate"] = rate


@feature(DESCRIPTION, 0.1, needs=("growth",))
def dilution(d):
    d.description["growth"]["dilutes"] = True


@feature(DESCRIPTION, 0.07, needs=("growth",))
def polar(d):
    d.description["growth"] |= {"polar": True, "daughter_share": {"mean": d.number(0.55, 0.7)}}


@feature(DESCRIPTION, 0.07, needs=("growth",))
def division_rule(d):
    """Makes the division size depend on another name, or on the cell's age as a timer."""
    if d.chance(0.5):
        name = d.rule(0.6, 0.9, floor=2.3)
    else:
        name, age = d.name("q"), d.reading("age", 1.0)
        d.network.append(f"{name} := piecewise(0.05, {age} > {d.number(0.3 * d.span, 0.8 * d.span) + 0.0007:.4f}, 50)")
    d.description["growth"]["division_size"]["mean"] = name


@feature(DESCRIPTION, 0.15, needs=("growth",), is_random=True)
def growth_noise(d):
    d.description["growth"]["noise"] = d.constant(0.003, 0.03, d.shared)


@feature(DESCRIPTION, 0.15, needs=("growth",), is_random=True)
def size_sd(d):
    for key in d.sample(["initial_size", "division_size", "daughter_share"], 2):
        sd = d.number(0.02, 0.06) * (1 if key == "daughter_share" else 3)
        is_timer = key == "division_size" and "division_rule" in d.features
        d.description["growth"][key] = d.description["growth"].get(key, {}) | {"sd": sd / 20 if is_timer else sd}


@feature(DESCRIPTION, 0.14, needs=("flag",))
def signal(d):
    name = d.read(but={*d.no_signal, "het"}) if d.chance(0.6) else d.rule(1, 2)
    size = d.inputs.get(name, 1.0)
    d.description["differentiation"] |= {
        "signal": name,
        "reset_level": d.threshold(0.3 * size, 1.2 * size),
        "integral": d.threshold(0.1 * size * d.span, 0.6 * size * d.span),
    }
    if d.chance(0.3):
        d.description["differentiation"]["integral_per_reset_level"] = d.constant(0.1, 0.6)


@feature(DESCRIPTION, 0.07, needs=("signal",))
def unbroken_hours(d):
    hours = d.constant(0.2 * d.span, 0.7 * d.span, d.shared)
    d.description["differentiation"] |= {"unbroken_hours": hours, "daughters_keep_hours": d.chance(0.5)}


@feature(DESCRIPTION, 0.07, needs=("signal",))
def threshold_rule(d):
    d.description["differentiation"][d.choice(["reset_level", "integral"])]["mean"] = d.rule(0.5, 1.5)


@feature(DESCRIPTION, 0.15, needs=("signal",), is_random=True)
def threshold_sd(d):
    d.description["differentiation"][d.choice(["reset_level", "integral"])]["sd"] = d.constant(0.1, 0.4)


@feature(DESCRIPTION, 0.2, needs=("flag",), is_random=True)
def commitment_chance(d):
    d.description["differentiation"]["chance"] = d.choice([d.rule, d.constant])(0.1, 1.5)


@feature(DESCRIPTION, 0.2, is_random=True)
def death(d):
    d.description["death"] = {"chance": d.choice([d.rule, d.constant])(0.05 / d.span, 0.25 / d.span)}


# ---- Conditions and protocols


@feature(PROTOCOL, 0.2)
def condition(d):
    d.condition |= d.choice([d.changes, d.formulas])(d.shared, d.starting)
    if d.chance(0.3):
        d.condition[d.choice(d.species)] = d.number(0.4, 2)


@feature(PROTOCOL, 0.2)
def step(d):
    d.step(d.changes(d.shared))


@feature(PROTOCOL, 0.15)
def step_at_start(d):
    for _ in range(d.randint(1, 2)):
        d.step(d.any_change(), at=d.start, **({"cells": d.positions()} if d.chance(0.5) else {}))


@feature(PROTOCOL, 0.15)
def dose(d):
    d.step(d.dose())


@feature(PROTOCOL, 0.15)
def mosaic(d):
    d.step(d.any_change(), cells=d.positions())


@feature(PROTOCOL, 0.2, is_random=True)
def percentage_of_cells(d):
    percentage = f"{d.randint(10, 70)}%"
    if d.chance(0.75):
        d.step(d.any_change(), cells=percentage)
    else:
        d.step({}, cut=percentage)


@feature(PROTOCOL)
def formula_step(d):
    name, other = d.choice(d.variables), d.choice(d.variables)
    of_state = {name: f"0.3 + 0.5 * ({name} + {other})"} | (d.dose() if d.chance(0.3) else {})
    d.step(d.choice([of_state, d.formulas()]), **({"cells": d.positions()} if d.chance(0.3) else {}))


@feature(PROTOCOL)
def simultaneous_steps(d):
    at = d.moment()
    for _ in range(d.randint(2, 3)):
        changes = d.choice([d.dose, d.changes, d.formulas])()
        d.step(changes, at=at, **({"cells": d.positions()} if d.chance(0.4) else {}))


@feature(PROTOCOL, 0.1)
def short_pulse(d):
    name, length = d.name("u"), d.number(1e-7, 0.03)
    at = min(d.moment(), d.settings["hours"] - 0.25) + d.choice([0, length])
    d.network.append(f"{name} = 0")
    d.react("", d.choice(d.species), name)
    where = {"cells": d.positions()} if d.chance(0.3) and not {"growth", "death"} & d.features else {}
    d.step({name: d.number(0.5 / length, 2 / length)}, at=at, **where)
    d.step({name: 0}, at=at + length)


@feature(PROTOCOL, needs=("several_cells",))
def cut(d):
    d.step(d.any_change() if d.chance(0.3) else {}, cut=d.positions(first=1))


@feature(PROTOCOL, 0.07, needs=("signal",))
def set_flag(d):
    for value in d.sample([0, 1], d.randint(1, 2)):
        d.step({"het": value}, **({"cells": d.positions()} if d.chance(0.7) else {}))
