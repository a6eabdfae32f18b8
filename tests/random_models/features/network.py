"""Features of the network, and of the readings and traits that enter it."""

from random_models.features.registry import NETWORK, feature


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
