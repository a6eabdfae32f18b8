"""Features of exact stochastic simulation. They occur only in the models that count molecules.

Counted species join the same pools as all others, so they also meet every other feature by chance. The features here
make sure of the combinations that matter most.
"""

from random_models.features.registry import DESCRIPTION, NETWORK, PROTOCOL, SETTINGS, feature

# These add events, or something that changes continuously, so `only_counts` leaves them out.
CONTINUOUS = {
    *("oscillator", "rate_rule", "forcing", "changing_compartment", "partition_compartment", "boundary_species"),
    *("time_event", "state_event", "priorities", "tied_priorities", "event_on_count", "event_sets_count"),
    *("size_reading", "age_reading", "neighbours_reading", "count_reads_time", "count_reads_size", "count_reads_age"),
    *("count_reads_neighbours",),
}


def _counted(d, **how):
    d.counted.append(name := d.new_species(**how))
    return name


def _any_counted(d):
    return d.choice([name for name in d.counted if name in d.species])


def _regulate(d, source):
    """Lets a name control the production or the decay of a counted species."""
    name, rate = _any_counted(d), f"{d.constant(1, 3)}*{d.effect(source)}"
    d.react(*d.choice([("", name, rate), (name, "", f"{rate}*{name}")]))


@feature(SETTINGS, 1)
def ssa(d):
    d.molecule = d.choice([0.125, 0.25, d.number(0.1, 0.5)]) if "strength" in d.features else 1
    strength = d.constant(d.molecule, d.molecule, d.shared) if d.chance(0.5) else d.molecule
    d.description["noise"] = {"method": "ssa", "strength": strength}
    if d.chance(0.1):
        d.description["noise"]["from_transport"] = True
    _counted(d)


@feature(SETTINGS, 0.7)
def strength(d):
    """Makes a molecule less than the amount 1, in `ssa`."""


@feature(SETTINGS, 0.4)
def only_counts(d):
    """Counts every species. Few models would otherwise take the quick path of the fast engines."""


@feature(NETWORK, 0.2)
def promoter(d):
    """Adds one molecule that switches between two states, and makes a counted species in one of them."""
    name, molecule = d.name("G"), d.description["noise"]["strength"]
    d.network += [f"species {name}", f"{name} = 0"]
    d.react("", name, f"{d.constant(0.5, 4)}*piecewise({molecule}, {name} < {molecule}/2, 0)")
    d.react(name, "", f"{d.constant(0.5, 4)}*{name}")
    d.react("", _any_counted(d), f"{d.constant(1, 3)}*{name}/{molecule}")
    d.counted.append(name)


@feature(NETWORK, 0.15)
def burst(d):
    name, size = _any_counted(d), d.randint(2, 5)
    d.react("", f"{size} {name}", d.constant(0.1, 0.5))
    if d.chance(0.5):
        d.react(f"2 {name}", "", f"{d.constant(0.1, 0.5)}*{name}^2")


@feature(NETWORK, 0.15)
def counted_reversible(d):
    free, bound = _any_counted(d), d.declare(d.number(0.4, 2))
    d.counted.append(d.offer(bound))
    if d.chance(0.5):
        d.react(free, bound, f"{d.constant(0.5, 3)}*({free} - {d.constant(0.5, 2)}*{bound})", "->")
    else:
        d.react("", bound, d.constant(0.5, 2), "->")
        d.react(bound, "", f"{d.constant(0.5, 2)}*{bound}", "->")


@feature(NETWORK, 0.15)
def continuous_reads_count(d):
    name = d.offer(d.new_species())
    d.react("", name, f"{d.constant(1, 3)}*{d.effect(_any_counted(d))}")


@feature(NETWORK, 0.15)
def count_reads_continuous(d):
    _regulate(d, d.new_species(start=d.choice([0.1, 3]), regulated=d.chance(0.5)))


@feature(NETWORK, 0.1)
def mixed_reaction(d):
    """Adds a reaction that changes a counted species and a continuous one."""
    pair = d.sample([_any_counted(d), d.offer(d.new_species())], 2)
    d.react(*pair, f"{d.constant(0.3, 1.5)}*{pair[0]}")


@feature(NETWORK, 0.1, needs=("forcing",))
def count_reads_time(d):
    _regulate(d, next(line.split()[0] for line in d.network if line[0] == "q" and "time" in line))


@feature(NETWORK, 0.1, needs=("growth",))
def count_reads_size(d):
    _regulate(d, d.reading("size", 1.5))


@feature(NETWORK, 0.08)
def count_reads_age(d):
    _regulate(d, d.reading("age", 1.0))


@feature(NETWORK, 0.1)
def count_reads_neighbours(d):
    d.from_neighbours.add(name := d.reading({"neighbours": _any_counted(d)}, 1.0))
    _regulate(d, name)


@feature(NETWORK, 0.12)
def event_on_count(d):
    """Adds an event that counts how often a level is passed, or that resets the count."""
    name, level = _any_counted(d), (round(d.number(0.8, 1.8) / d.molecule) + 0.47) * d.molecule
    target = d.switch() if d.chance(0.6) else name
    d.event(f"{name} > {level:.4f}", f"{name} = 0" if target == name else f"{target} = {target} + 1")


@feature(NETWORK, 0.08)
def event_sets_count(d):
    name = _any_counted(d)
    d.event(d.time_trigger(), f"{name} = {d.number(0.3, 1.5)}*{name} + {d.number(0.3, 2)}")


@feature(DESCRIPTION, 0.4)
def several_counted(d):
    """Counts some or all of the species that other features have added."""
    d.counted += d.species if d.chance(0.6) else d.sample(d.species, d.randint(1, len(d.species)))


@feature(DESCRIPTION, 0.3)
def hops(d):
    leak = {"end_leak": d.constant(0.1, 1, d.shared)} if d.chance(0.3) else {}
    d.route(_any_counted(d), **leak)


@feature(DESCRIPTION, 0.12)
def counted_conversion(d):
    """Adds a route that converts, and of which one end or both are counted."""
    source, target = d.sample([_any_counted(d), _counted(d) if d.chance(0.5) else d.new_species()], 2)
    d.route(source, converts=True, arrives_as=target)


@feature(DESCRIPTION, 0.1, needs=("signal",))
def counted_signal(d):
    level = (round(d.number(0.3, 1) / d.molecule) + 0.47) * d.molecule
    d.description["differentiation"] |= {"signal": d.counted[0], "reset_level": {"mean": round(level, 4)}}


@feature(DESCRIPTION, 0.12, needs=("flag",))
def counted_chance(d):
    """Makes the chance of commitment or of death depend on a count."""
    name, key = d.name("q"), d.choice(["differentiation", "death"])
    d.network.append(f"{name} := {d.constant(0.1, 0.4 if key == 'death' else 2)}*{d.effect(_any_counted(d))}")
    d.description["differentiation"].setdefault("chance", 0)
    d.description.setdefault(key, {})["chance"] = name


@feature(DESCRIPTION, 0.1, needs=("dilution",))
def counted_dilution(d):
    """Adds molecules that only dilution removes."""
    d.counted.append(name := d.declare(d.number(2, 4)))
    d.offer(name)


@feature(DESCRIPTION, 0.12, needs=("growth",))
def binomial_partition(d):
    d.partition[_any_counted(d)] = "split"


@feature(PROTOCOL, 0.12)
def step_sets_count(d):
    name = _any_counted(d)
    value = d.choice([0, d.number(0.3, 3), f"{d.number(0.3, 2)} * {name}"])
    d.step({name: value}, **({"cells": d.positions()} if d.chance(0.4) else {}))
