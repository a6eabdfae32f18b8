"""Works out what a protocol does to the constants of a network: which differ between cells, and which go stale."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from heterocyst.common.arithmetic import names_in_text
from heterocyst.model.description.checks import names_while_running
from heterocyst.model.description.initialisation import cell_state_names, names_differing_at_start
from heterocyst.model.description.partition import partitioned_constants
from heterocyst.model.description.schema import Description
from heterocyst.model.network.network import Network
from heterocyst.model.protocol.steps import Step


def find_per_cell_parameters(
    network: Network, description: Description, overridden: Collection[str], steps: Sequence[Step]
) -> tuple[str, ...]:
    """Returns the parameters of which each cell needs a value of its own.

    These are the readings, the traits, whatever a division changes, and whatever a step sets in some cells only or from
    values that already differ between cells. `overridden` names the initial values that a condition has replaced.
    """
    per_cell = dict.fromkeys([*description.readings, *description.traits, *partitioned_constants(network, description)])
    if not steps:
        return tuple(per_cell)
    cell_state = cell_state_names(network, description)
    while True:  # Each new per-cell parameter can make further settings differ between cells.
        differing = names_differing_at_start(network, description, overridden, [*per_cell, *early_names(steps)])
        more = {
            name: None
            for step in steps
            for name, value in step.changes.items()
            if name not in per_cell and name not in cell_state and name in network.initial
            if step.cells is not None or not differing.isdisjoint([name, *names_in_text(value)]) or name in step.early
        }
        if not more:
            return tuple(per_cell)
        per_cell |= more


def early_names(steps: Iterable[Step]) -> set[str]:
    """Returns the names that the steps set before the initial assignments."""
    return {name for step in steps for name in step.early}


def late_names(steps: Iterable[Step]) -> set[str]:
    """Returns the names that the steps set after the initial assignments."""
    return {name for step in steps for name in step.changes.keys() - step.early}


def protocol_warnings(
    network: Network, description: Description, overrides: Iterable[str], steps: Sequence[Step]
) -> Iterator[str]:
    """Warns of derived constants that look as if they would follow a step, but keep their initial value."""
    event_variables = late_names(steps).intersection(network.variables) - network.dynamic
    if not event_variables:
        return
    constants = names_while_running(network, description) - cell_state_names(network, description) - {*overrides}
    for name in sorted(constants):
        if sources := network.dependencies([name]) & event_variables:
            yield (
                f"{network.source}: {name} is worked out once from {min(sources)}, which events may change, and so it "
                f"does not follow the protocol either. If it should, write the rule `{name} := ...`."
            )
