"""Features of how daughters share their mother's values."""

from random_models.features.registry import DESCRIPTION, NETWORK, feature


def _saturating(d):
    """Returns a bounded function of any name. Like the formulas of a protocol, it may have no powers."""
    name = d.read()
    return f"0.3 + 1 / (1 + {name} * {name})"


@feature(NETWORK, 0.05, needs=("growth",))
def dividing_amount(d):
    """Adds an amount, which is split unless the description says otherwise."""
    name = d.offer(d.new_species(kind="substanceOnly species", regulated=d.chance(0.5)))
    if d.chance(0.25):
        d.partition[name] = "copy"


@feature(NETWORK, 0.05)
def conserved(d):
    """Adds two amounts that only turn into each other. Nothing else changes them, so A + 2 C is conserved."""
    free, bound = d.name("A"), d.name("C")
    for name in free, bound:
        d.network += [f"substanceOnly species {name}", f"{name} = {d.number(1, 3)}"]
    d.react(f"2 {free}", bound, f"{d.constant(0.2, 1)}*{free}^2*(0.3 + {d.effect()})")
    d.react(bound, f"2 {free}", f"{d.constant(0.5, 2)}*{bound}")
    if d.chance(0.5):
        d.route(free, rate=d.constant(0.2, 3))
    if d.counts:
        d.counted += d.sample([free, bound], 2 if "only_counts" in d.features else d.randint(1, 2))
    d.offer(bound)


@feature(DESCRIPTION, 0.05, needs=("growth",))
def split(d):
    for name in d.sample(d.variables, min(len(d.variables), 2)):
        d.partition[name] = d.choice(["split", "split", "copy"])


@feature(DESCRIPTION, 0.05, needs=("growth",))
def partition_formula(d):
    for name in d.sample(d.variables, d.randint(1, min(len(d.variables), 2))):
        other = d.choice(d.variables)
        formulas = [f"{d.number(0.3, 1.5)} * {name}", f"0.3 + 0.5 * ({name} + {other})", _saturating(d)]
        d.partition[name] = d.choice([d.number(0.3, 2), *formulas])


@feature(NETWORK, 0.04, needs=("growth",))
def partition_parameter(d):
    """Adds a constant that changes at division, and sometimes a derived constant that follows it."""
    name = d.constant(0.7, 2)
    d.partition[name] = d.choice(["split", f"{name} + 1", _saturating(d)])
    if d.chance(0.5):
        d.network.append(f"{(derived := d.name('b'))} = {d.number(0.5, 1.5)}*{name}")
    else:
        derived = name
    d.offer(derived)


@feature(NETWORK, 0.04, needs=("growth",))
def partition_compartment(d):
    """Adds a compartment that grows and is shared out, with a species in it."""
    place = d.name("V")
    d.network += [f"compartment {place} = {d.number(0.8, 2)}", f"{place}' = {d.number(0.2, 1)}/{{1}}"]
    d.partition[place] = d.choice(["split", "split", f"{place} / 2", 1])
    name = d.offer(d.new_species(place=place, kind=d.choice(["species", "substanceOnly species"])))
    d.no_signal.add(name)
    if d.chance(0.4):
        d.partition[name] = d.choice(["split", "copy", f"0.3 + 0.5 * {name}"])
    if d.counts and d.chance(0.5):
        d.counted.append(name)
