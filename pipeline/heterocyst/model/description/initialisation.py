"""Works out the order in which the initial cells get their values, and which of those values differ between cells."""

import graphlib
from collections.abc import Collection, Iterable

from heterocyst.model.description.schema import Description
from heterocyst.model.formulas.tree import names_in
from heterocyst.model.network.network import Network


def cell_state_names(network: Network, description: Description) -> frozenset[str]:
    """Returns the names of which each cell has its own value under any protocol: variables, flag, readings, traits."""
    flag = [description.flag] if description.flag else []
    return frozenset([*network.variables, *flag, *description.readings, *description.traits])


def names_differing_at_start(
    network: Network, description: Description, overridden: Collection[str], set_per_cell: Iterable[str]
) -> set[str]:
    """Returns the names whose value may differ between the initial cells.

    The differences begin with `set_per_cell` and the variables that have an `initial_sd`. They spread through the
    initial assignments, except those of the names that are `overridden` by a condition.
    """
    sources = {*set_per_cell, *description.initial_sd}
    differing = sources | {network.starts_as[name] for name in sources if name in network.starts_as}
    for name, formula in network.initial.items():
        if name not in overridden and not names_in(formula).isdisjoint(differing):
            differing.add(name)
    return differing


def starting_order(network: Network, description: Description, overridden: Collection[str] = ()) -> list[str]:
    """Returns the names in an order in which each initial value needs only earlier ones.

    Raises graphlib.CycleError if there is no such order.
    """
    set_elsewhere = {*overridden, *description.readings, *description.traits}
    needs = {name: () if name in set_elsewhere else names_in(formula) for name, formula in network.initial.items()}
    needs |= {name: names_in(network.rules.get(source, source)) for name, source in description.neighbours.items()}
    graph = {name: sorted(network.initial.keys() & sources) for name, sources in needs.items()}
    return list(graphlib.TopologicalSorter(graph).static_order())
