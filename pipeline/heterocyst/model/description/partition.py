"""Works out what the daughters of a dividing cell get of each of its values."""

import graphlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from heterocyst.common.arithmetic import names_in_text
from heterocyst.model.description.schema import COPY, SPLIT, Description
from heterocyst.model.formulas.settings import new_values
from heterocyst.model.formulas.tree import Formula, names_in
from heterocyst.model.network.network import Network


@dataclass(frozen=True)
class Partition:
    """What division and growth do to the variables of a coupled network. It is false if division only copies them."""

    split: tuple[str, ...] = ()
    # The daughters' value of a variable, from the mother's values
    formulas: Mapping[str, Formula] = field(default_factory=dict)
    # These variables are amounts, but their formulas give concentrations. They are multiplied last, and in this order,
    # by the size of the daughter's compartment.
    concentrations: tuple[str, ...] = ()
    diluted: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.split or self.formulas)


def resolve_partition(
    network: Network, description: Description, formula: Callable[[str], Formula], per_cell: Collection[str]
) -> Partition:
    """Returns the partition in a cell, where `formula` gives what a name stands for."""
    if description.growth is None:
        return Partition()
    split = split_names(network, description)
    concentrations = _concentrations(network, description)
    formulas = {name: formula(name) for name in concentrations}
    formulas |= new_values(settings_of(description), formula, lambda name: () if name in network.rules else per_cell)
    floating = (name for name in network.variables if name in network.species and not network.species[name].boundary)
    undiluted = {*split, *(name for name in _amounts(network) if description.growth.partition.get(name) != COPY)}
    diluted = tuple(name for name in floating if name not in undiluted and description.growth.dilutes)
    return Partition(split, formulas, concentrations, diluted)


def split_names(network: Network, description: Description) -> tuple[str, ...]:
    """Returns the names whose amounts the daughters share."""
    return tuple(name for name, entry in _entries(network, description).items() if entry == SPLIT)


def with_default_partition(network: Network, description: Description) -> Description:
    """Returns the description with an entry in `partition` for each species that is split by default."""
    if description.growth is None or not _amounts(network):
        return description
    growth = description.growth.model_copy(update={"partition": _entries(network, description)})
    return description.model_copy(update={"growth": growth})


def settings_of(description: Description) -> dict[str, float | str]:
    """Returns the entries of `partition` that are numbers or formulas."""
    entries = description.growth.partition if description.growth else {}
    return {name: entry for name, entry in entries.items() if entry not in (COPY, SPLIT)}


def names_read(description: Description) -> set[str]:
    """Returns the names that the formulas of `partition` read."""
    return set().union(*map(names_in_text, settings_of(description).values()))


def partitioned_constants(network: Network, description: Description) -> list[str]:
    """Returns the constants that a division changes, and that therefore differ between cells."""
    changed = [*_changed(network, description), *_concentrations(network, description)]
    return [name for name in dict.fromkeys(changed) if name not in network.variables]


def _amounts(network: Network) -> list[str]:
    """Returns the variable species that the file declares as amounts, apart from boundary species."""
    species = {name: network.species[name] for name in network.variables if name in network.species}
    return [name for name, s in species.items() if s.in_amounts and not s.boundary and name not in network.starts_as]


def _entries(network: Network, description: Description) -> dict[str, float | str]:
    growth = description.growth
    return {**dict.fromkeys(_amounts(network), SPLIT), **growth.partition} if growth else {}


def _changed(network: Network, description: Description) -> list[str]:
    return [name for name, entry in _entries(network, description).items() if entry != COPY]


def _concentrations(network: Network, description: Description) -> tuple[str, ...]:
    """Returns the concentrations that the network holds as amounts, and whose amounts are not just copied or split."""
    entries, changed = _entries(network, description), {*_changed(network, description)}
    sources = {name: sorted(names_in(network.species[name].volume)) for name in network.starts_as}
    found = []
    for name in graphlib.TopologicalSorter(sources).static_order():
        if name in sources and entries.get(name) != SPLIT and not changed.isdisjoint([name, *sources[name]]):
            found.append(name)
            changed.add(name)
    return tuple(found)
