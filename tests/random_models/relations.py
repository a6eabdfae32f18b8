"""Defines metamorphic relations: pairs of runs that must agree, and so need no reference.

Each relation returns two calls of `runs.run`, or None if it does not apply to the case.
"""

import random
import re

from random_models.case import PER_HOUR

RELATIONS = {}


def relation(function):
    RELATIONS[function.__name__] = function
    return function


def _both(changed, case):
    return None if changed == case else (("simulate", changed), ("simulate", case))


def _random_for(case):
    return random.Random(case.settings["seed"])


def _numbers(case):
    """Returns the values that the network gives as plain numbers, by name."""
    found = (re.fullmatch(r"(\w+) = ([\d.e+]+)", line) for line in case.network)
    return {match[1]: float(match[2]) for match in found if match}


def _mentions(text, name):
    return re.search(rf"\b{name}\b", str(text)) is not None


@relation
def idle_event(case):
    """An event that never fires changes nothing.

    Its target becomes a variable, so that must not be a constant which the description or a formula reads.
    """
    formulas = [line.split("=", 1)[1] for line in case.network if re.match(r"\w+ :?= ", line)]
    changes = [case.condition, *(step["set"] for step in case.protocol)]
    readers = [case.description, formulas, [[*each.values()] for each in changes]]
    names = [name for name in _numbers(case) if name[0] == "S" or (name[0] in "Bk" and not _mentions(readers, name))]
    boundary = [name for name in names if name[0] == "B"]
    if not names:
        return None
    name, case = _random_for(case).choice(boundary or names), case.using(integrator="auto")
    return _both(case.but(network=[*case.network, f"at (time > {{1000}}): {name} = 2*{name}"]), case)


@relation
def mosaic_of_all(case):
    """A step that lists every position equals one for all cells.

    Positions are known at the start, and for as long as no cell is born or dies.
    """
    start = min([0, *(step["at"] for step in case.protocol)])
    is_fixed = not case.description.keys() & {"growth", "death"}
    uniform = re.findall(r"'(?:strength|noise|end_leak|unbroken_hours)': '(\w+)'", str(case.description))
    uniform += [trait["mean"] for trait in case.description.get("traits", {}).values()]

    def spelled_out(step):
        applies = step["set"] and "cut" not in step and (is_fixed or step["at"] == start)
        return (
            {"cells": [*range(case.settings["cells"])]} | step
            if applies and step["set"].keys().isdisjoint(uniform)
            else step
        )

    return _both(case.but(protocol=[*map(spelled_out, case.protocol)]), case)


@relation
def scanned_value(case):
    """A scan of one value equals a simulation with that value.

    A scan gives only patterns, so cells commit by a chance that depends on the constants that are changed.
    """
    case = case.but(condition={}) if case.protocol else case
    numbers, start = _numbers(case), min([0, *(step["at"] for step in case.protocol)])
    changes = [case.condition, *(step["set"] for step in case.protocol)]
    names = [name for name in numbers if name[0] == "k" and numbers[name] and _mentions(changes, name)]
    if not names:
        return None
    name = _random_for(case).choice(names)
    value, product = 1.7 * numbers[name], "*".join(f"({each}/{numbers[each]})" for each in names)
    flag = [] if "differentiation" in case.description else ["var het = 0"]
    case = case.but(
        network=[*case.network, *flag, f"probe := {product}/(3 + {product})"],
        description=case.description | {"differentiation": {"flag": "het", "chance": "probe"}},
    ).using(replicates=1 + 400 // case.settings["cells"], hours=max(2, case.settings["hours"]))

    def without(changes):
        return {other: given for other, given in changes.items() if other != name}

    # A scanned value comes before the condition, and replaces what that gives it in all cells at the start.
    protocol = [s | {"set": without(s["set"])} if s["at"] == start and "cells" not in s else s for s in case.protocol]
    changed = case.but(condition=without(case.condition) | {name: value}, protocol=protocol)
    return ("scan", case, name, value), ("statistics", changed)


@relation
def time_unit(case):
    """The same network in another unit of time gives the same result."""
    unit = _random_for(case).choice(
        [unit for unit in PER_HOUR if unit not in (None, case.description.get("time_unit"))]
    )
    return _both(case.but(description=case.description | {"time_unit": unit}), case)


@relation
def exported_filament(case):
    """The exported filament agrees with a simulation, if there is neither growth nor anything random."""
    if case.description.keys() & {"growth"} or case.settings.get("replicates", 1) > 1 or case.settings["cells"] > 24:
        return None
    return ("simulate", case), ("exported_filament", case)


@relation
def exported_cell(case):
    """A model that is exported and read again gives the same result."""
    return ("exported_cell", case), ("simulate", case)


@relation
def idle_step(case):
    """A step that sets a constant to itself changes nothing."""
    names = [
        name
        for name in _numbers(case)
        if name[0] == "k" and any(_mentions(line, name) for line in case.network if "=>" in line)
    ]
    if not names:
        return None
    name, at = _random_for(case).choice(names), round(_random_for(case).uniform(0, case.settings["hours"]), 3)
    protocol = sorted([*case.protocol, {"at": at, "cells": [0], "set": {name: name}}], key=lambda step: step["at"])
    return _both(case.but(protocol=protocol), case)


@relation
def condition_as_step(case):
    """A condition on constants equals a first step that sets them."""
    if not case.condition or any(name[0] == "S" for name in case.condition):
        return None
    first = {"at": min([0, *(step["at"] for step in case.protocol)]), "set": case.condition}
    return _both(case.but(condition={}, protocol=[first, *case.protocol]), case)


@relation
def other_batches(case):
    """A replicate is exactly the same on other threads and in another batch."""
    return (("in_batches", case), ("simulate", case)) if case.settings.get("replicates", 1) > 1 else None


@relation
def applied_treatment(case):
    """A step that applies a treatment equals one that sets its values. Some of them stay under `set`."""
    rng, treatments, protocol = _random_for(case), {}, []
    for number, step in enumerate(case.protocol):
        settings = [*step["set"].items()]
        if settings:
            count = rng.randint(1, len(settings))
            treatments[f"treatment {number}"] = dict(settings[:count])
            step = step | {"apply": f"treatment {number}", "set": dict(settings[count:])}
        protocol.append(step)
    if not treatments:
        return None
    return _both(case.but(description=case.description | {"treatments": treatments}, protocol=protocol), case)
