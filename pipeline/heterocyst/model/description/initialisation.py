"""The start of a filament: which settings the initial assignments see, and which values then differ between cells."""

import dataclasses
import graphlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from heterocyst.common.arithmetic import names_in_text
from heterocyst.common.errors import HeterocystError
from heterocyst.model.description.schema import Description
from heterocyst.model.formulas.tree import names_in
from heterocyst.model.network.network import Network
from heterocyst.model.protocol.steps import Step

if TYPE_CHECKING:
    from heterocyst.model.model import Model


def with_early_settings(model: "Model", steps: Sequence[Step]) -> tuple["Model", list[Step]]:
    """Marks the early settings. One that gives all cells the same value becomes part of the model's own values."""
    network, marked = model.network, []
    late_names = set[str]()  # what late settings have set or read
    own_set, own_read = set(model.of_cells), set[str]()  # likewise for the early settings that stay in the protocol
    for step in steps:
        if step.at != model.start:
            marked.append(step)
            continue
        reads = {name: _read_by(network, value, step.place) for name, value in step.changes.items()}
        late = _with_readers(reads, lambda names: not names.isdisjoint(network.dynamic | late_names))
        own = _with_readers(reads, lambda names: not names.isdisjoint(own_set)) | own_read.intersection(reads)
        own = (_with_readers(reads, own.intersection) if step.cells is None else set(reads)) - late
        shared = {name: value for name, value in step.changes.items() if name not in late | own}
        model = model.changed(shared, step.place) if shared else model
        kept = {name: value for name, value in step.changes.items() if name not in shared}
        marked.append(dataclasses.replace(step, changes=kept, early=frozenset(own)))
        late_names.update(late, *(reads[name] for name in late))
        own_set.update(own)
        own_read.update(*(reads[name] for name in own))
    return model, marked


def _read_by(network: Network, value: Any, place: str) -> set[str]:
    try:
        return {network.plain_name(name) for name in network.behind(names_in_text(value))}
    except HeterocystError as error:
        raise HeterocystError(f"{place}: {error}") from None


def _with_readers(reads: Mapping[str, set[str]], chosen: Any) -> set[str]:
    """The settings of a step that `chosen` picks by what they set and read, and all that read those."""
    found = {name for name, sources in reads.items() if chosen({name, *sources})}
    while more := {name for name, sources in reads.items() if name not in found and sources & found}:
        found |= more
    return found


def individual_names(model: "Model", held: Iterable[str]) -> set[str]:
    """Those whose value at the start may differ between founders, given the parameters that are `held`."""
    network = model.network
    given = {*held, *model.description.initial_sd}.union(*(step.early for step in model.protocol))
    found = given | {network.starts_as[name] for name in given if name in network.starts_as}
    for name, formula in network.initial.items():
        if not model.is_overridden(name) and not names_in(formula).isdisjoint(found):
            found.add(name)
    return found


def starting_order(network: Network, description: Description, overridden: Collection[str] = ()) -> list[str]:
    """Each name after those that its start needs. Raises graphlib.CycleError if there is no such order."""
    given = {*overridden, *description.readings, *description.traits}
    needs = {name: () if name in given else names_in(formula) for name, formula in network.initial.items()}
    needs |= {name: names_in(network.rules.get(source, source)) for name, source in description.neighbours.items()}
    graph = {name: sorted(network.initial.keys() & sources) for name, sources in needs.items()}
    return list(graphlib.TopologicalSorter(graph).static_order())
