"""Features of the description: transport, Langevin noise, growth, differentiation and death."""

from random_models.features.registry import DESCRIPTION, feature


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
