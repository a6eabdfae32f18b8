"""Features of conditions and protocols."""

from random_models.features.registry import PROTOCOL, feature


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
