"""Checks the entries of `partition` against the network."""

import math
from collections.abc import Collection, Iterator

from heterocyst.common.arithmetic import names_in_text
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.yamlfile import Document
from heterocyst.model.description.checks import never_negative, per_cell_problems
from heterocyst.model.description.partition import partitioned_constants, resolve_partition
from heterocyst.model.description.schema import COPY, SPLIT, Description
from heterocyst.model.formulas.settings import new_values
from heterocyst.model.formulas.tree import evaluate, names_in
from heterocyst.model.network.network import Network


def partition_problems(network: Network, description: Description, document: Document) -> list[str]:
    """Returns a message for each entry of `partition` that cannot be followed. `document` gives the lines."""
    problems = []
    for name, entry in description.growth.partition.items() if description.growth else ():
        try:
            cause = next(_name_problems(network, description, name, entry), None)
            if cause is None and entry not in (COPY, SPLIT):
                cause = next(_formula_problems(network, description, name, entry), None)
        except HeterocystError as error:
            cause = str(error)
        if cause:
            problems.append(f"{document.place('growth', 'partition', name)}: {cause}")
    if not problems:
        try:
            resolve_partition(network, description, str, ())
        except HeterocystError as error:
            problems.append(f"{document.place('growth', 'partition')}: {error}")
    return problems


def changing_constants(network: Network, description: Description) -> set[str]:
    """Returns the constants that the filament changes after the start, under any protocol."""
    drawn = (name for name, trait in description.traits.items() if not trait.inherited)
    return {*description.readings, *drawn, *partitioned_constants(network, description)}


def stale_problems(network: Network, name: str, changing: Collection[str]) -> Iterator[str]:
    """Yields a message if a constant that a division changes would also have to follow its initial assignment."""
    if name not in network.starts_as and (sources := network.dependencies([network.initial[name]]) & {*changing}):
        yield (
            f"{name} is worked out from {min(sources)}, which changes, so `partition` cannot change it too. "
            f"Give {name} a number in the network."
        )


def _name_problems(network: Network, description: Description, name: str, entry: float | str) -> Iterator[str]:
    trait = description.traits.get(name)
    if name in network.rules:
        yield f"{name} is computed by a rule, in the daughters too. Name what that rule reads instead."
    elif name not in network.initial or name != network.plain_name(name):
        known = dict.fromkeys(map(network.plain_name, network.initial))
        yield f"{name!r} is not a species or a parameter of {network.source}. {suggest(name, known)}"
    elif name == description.flag or name in description.readings:
        yield f"the filament sets {name} in each cell. Leave it out."
    elif trait and not trait.inherited:
        yield f"each daughter draws the trait {name} anew. Leave it out, or give the trait `inherited: true`."
    elif entry != COPY and name not in network.variables:
        if name in network.dependencies(species.volume for species in network.species.values()):
            yield (
                f"{name} would change the size of a compartment, which only a variable may do. "
                f"Give it a rate rule, if only `{name}' = 0`."
            )
        elif name in network.starts_as:
            yield f"{name} lies in a compartment that changes size, where `partition` can only change a variable."
        elif not trait:
            for cause in per_cell_problems(network, description, name):
                yield cause.replace("Set it in all cells.", "Leave it out.")
            yield from stale_problems(network, name, changing_constants(network, description))


def _formula_problems(network: Network, description: Description, name: str, entry: float | str) -> Iterator[str]:
    known = [*dict.fromkeys(map(network.plain_name, network.initial)), *network.rules]
    for source in sorted(names_in_text(entry).difference(known)):
        yield (
            f"{source!r} is not `{COPY}`, `{SPLIT}` or a name in {network.source}. "
            f"{suggest(source, [COPY, SPLIT, *known] if source == entry else known)}"
        )
    formula = new_values({name: entry}, str, lambda _: ())[name]
    if not names_in(formula):
        value, signed = evaluate(formula, float), name not in never_negative(network, description)
        if not math.isfinite(value):
            yield f"{name} is set to {entry!r:.60}. Give a finite number."
        elif value < 0 and not signed:
            yield f"{name} must not be negative. Correct it, or list it under `signed`."
