"""Says what the names in an observable mean in a model, and checks them."""

import math
from collections.abc import Callable, Iterator

from heterocyst.common.errors import suggest
from heterocyst.common.quantities import QUANTITIES
from heterocyst.model.description.initialisation import cell_state_names
from heterocyst.model.description.schema import Description
from heterocyst.model.formulas.tree import TIME, Formula, names_in, substitute
from heterocyst.model.network.network import Network
from heterocyst.model.observables.parsing import Observables, Sample

SIZE, GENERATION, HETEROCYST = "<size>", "<generation>", "<heterocyst>"
_OF_EACH_CELL = {"size": SIZE, "generation": GENERATION, "heterocyst": HETEROCYST}
# These names have these meanings unless the network has a name of its own that is spelt the same.
_BUILT_IN: dict[str, Formula] = {**_OF_EACH_CELL, "time": TIME, "pi": math.pi, "true": 1.0, "false": 0.0}


def _has(network: Network, name: str) -> bool:
    return name in network.initial or name in network.rules


def bound(sample: Sample, network: Network, meaning: Callable[[str], Formula] = str) -> Sample:
    """Returns the sample with the built-in names resolved, and with `meaning(name)` for each name of the network."""
    names = names_in(sample.value) | names_in(sample.subset)
    meanings = {name: meaning(name) if _has(network, name) else _BUILT_IN[name] for name in names}
    return sample._replace(value=substitute(sample.value, meanings), subset=substitute(sample.subset, meanings))


def name_problems(observables: Observables, network: Network, description: Description) -> Iterator[str]:
    """Yields a message for each name that the model lacks, and for each that lacks an aggregate."""
    known = dict.fromkeys([*map(network.plain_name, network.initial), *network.rules, *_BUILT_IN])
    of_one_cell = cell_state_names(network, description)
    for name, observable in observables.parsed.items():
        place, quantities = observables.place(name), [*QUANTITIES, *observables.parsed]
        samples = [aggregate.sample for aggregate in observable.aggregates.values()]
        for used in sorted(frozenset().union(*(names_in(s.value) | names_in(s.subset) for s in samples))):
            is_outside = used in observable.outside
            if used not in known and used in quantities:
                cause = "is computed from itself" if is_outside else "describes all cells, so no aggregate can take it"
                yield f"{place}: {used} {cause}. Write out what you mean in the model's names."
            elif used not in known:
                yield f"{place}: unknown name {used!r}. {suggest(used, [*known, *quantities * is_outside])}"
            elif is_outside and (
                not of_one_cell.isdisjoint(names_in(network.rules.get(used, used)))
                if _has(network, used)
                else used in _OF_EACH_CELL
            ):
                yield f"{place}: each cell has its own {used}. Put it inside an aggregate, such as mean({used})."
        for used in sorted(names_in(observable.formula) & QUANTITIES.keys() & known.keys()):
            yield f"{place}: {used} is both a pattern statistic and a name of the model. Write mean({used}) for that."
