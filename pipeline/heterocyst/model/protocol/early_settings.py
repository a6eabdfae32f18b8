"""Decides which settings of the first steps of a protocol come before the initial assignments.

Those are *early*, and the others are *late*. docs/explanation/definition.md gives the rule under "The start".
"""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any

from heterocyst.common.arithmetic import names_in_text
from heterocyst.common.errors import HeterocystError
from heterocyst.model.description.initialisation import cell_state_names
from heterocyst.model.description.schema import Description
from heterocyst.model.network.network import Network
from heterocyst.model.protocol.steps import Step, start_of


def split_early_settings(
    network: Network, description: Description, steps: Sequence[Step]
) -> Iterator[tuple[dict[str, Any], Step]]:
    """Yields, for each step, its early settings that give all cells the same value, and the rest of the step.

    The former can become part of the model's own values. The early settings that differ between cells stay in the
    step, which lists them in `early`.
    """
    start = start_of(steps)
    used_late: set[str] = set()  # what late settings have set or read
    set_per_cell = set(cell_state_names(network, description))  # what may differ between cells by now
    read_per_cell: set[str] = set()  # what the early settings that stay in the protocol have read
    for step in steps:
        if step.at != start:
            yield {}, step
            continue
        reads = {name: _names_read(network, value, step.place) for name, value in step.changes.items()}
        late = _settings_using(reads, network.dynamic | used_late)
        if step.cells is None:
            per_cell = _settings_using(reads, set_per_cell) | read_per_cell.intersection(reads)
            per_cell = _settings_using(reads, per_cell) - late
        else:
            per_cell = set(reads) - late
        uniform = {name: value for name, value in step.changes.items() if name not in late | per_cell}
        remaining = {name: value for name, value in step.changes.items() if name not in uniform}
        yield uniform, dataclasses.replace(step, changes=remaining, early=frozenset(per_cell))
        used_late.update(late, *(reads[name] for name in late))
        set_per_cell.update(per_cell)
        read_per_cell.update(*(reads[name] for name in per_cell))


def _names_read(network: Network, value: Any, place: str) -> set[str]:
    """Returns the names that the value of a setting reads, also through derived constants."""
    try:
        return {network.plain_name(name) for name in network.dependencies(names_in_text(value))}
    except HeterocystError as error:
        raise HeterocystError(f"{place}: {error}") from None


def _settings_using(reads: Mapping[str, set[str]], names: Set[str]) -> set[str]:
    """Returns the settings of a step that set or read one of `names`, and all that read those in turn."""
    found = {name for name, sources in reads.items() if name in names or not sources.isdisjoint(names)}
    while more := {name for name, sources in reads.items() if name not in found and sources & found}:
        found |= more
    return found
