"""The formulas that the Rosenbrock integrator needs. Each cell keeps its own time, as one more variable."""

import functools
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from heterocyst.engines.equations import Equations, equations_of
from heterocyst.engines.sparsity import factor_tables
from heterocyst.model.formulas.derivative import differentiator
from heterocyst.model.formulas.tree import TIME, Call, Formula, add, call, names_in
from heterocyst.model.network.network import Network
from heterocyst.model.network.noise import reaction_noise
from heterocyst.model.network.root_functions import RootFunction, root_functions_of, widened


@dataclass(frozen=True)
class RosenbrockSystem:
    rates: Equations  # each variable's drift
    jacobian: Equations  # the entries of the Jacobian, each drift's gross size, then the formulas of the noise
    switches: Equations  # root functions, triggers, priorities, assigned values, their scales, and delays
    root_functions: list[RootFunction]
    tables: dict[str, list[int]]

    @property
    def has_jumps(self) -> bool:
        return any(root.jumps for root in self.root_functions)


@functools.lru_cache(16)
def build_system(network: Network, flag: str | None, noisy: tuple[str, ...]) -> RosenbrockSystem:
    drifts = {**network.drifts, TIME: 1.0}
    inputs, noise = (*([flag] if flag else []), *drifts), reaction_noise(network, noisy, flag).formulas
    return system_of(network, inputs, drifts, network.per_cell_parameters, root_functions_of(network), noise)


def system_of(
    network: Network,
    inputs: tuple[str, ...],
    drifts: Mapping[str, Formula],
    constant: Collection[str],
    root_functions: list[RootFunction],
    noise: Iterable[Formula] = (),
) -> RosenbrockSystem:
    """`drifts` begins with the variables and the time. The Jacobian has no columns for the `constant` ones."""
    number = {name: row for row, name in enumerate(drifts)}
    derivative_by = functools.cache(differentiator)
    jacobian = {
        (row, number[name]): derivative
        for row, drift in enumerate(drifts.values())
        for name in sorted(names_in(drift).intersection(number).difference(constant))
        if (derivative := derivative_by(name)(drift)) != 0.0
    }
    events = network.events
    assignments = [assignment for event in events for assignment in event.assignments]
    switches = [
        *(root.distance for root in root_functions),
        *(widened(event.trigger) for event in events),
        *(-math.inf if event.priority is None else event.priority for event in events),
        *(assignment.value for assignment in assignments),
        *(assignment.scale for assignment in assignments),
        *(event.delay or 0.0 for event in events),
    ]
    return RosenbrockSystem(
        rates=equations_of(inputs, drifts.values()),
        jacobian=equations_of(inputs, [*jacobian.values(), *_gross_sizes(network), *noise]),
        switches=equations_of(inputs, switches, regroup=False),
        root_functions=root_functions,
        tables=factor_tables(len(number), list(jacobian), network.source)
        | {"whole": [root.whole for root in root_functions], "targets": [number[a.variable] for a in assignments]},
    )


def _gross_sizes(network: Network) -> list[Formula]:
    """What each drift would be if none of its terms cancelled. Its rounding is in proportion to that."""

    @functools.cache
    def gross(formula: Formula) -> Formula:
        match formula:
            case Call("minus", (part,)):
                return gross(part)
            case Call("plus" | "times" as operator, parts) if network.varies(formula):
                return call(operator, *map(gross, parts))
            case Call("divide", (top, bottom)) if network.varies(top):
                return call("divide", gross(top), call("abs", bottom))
            case Call("piecewise", parts):
                return call("piecewise", *(part if i % 2 else gross(part) for i, part in enumerate(parts)))
            case Call("ln" | "log", _):
                return add(1.0, call("abs", formula))
        return call("abs", formula)

    return [*map(gross, network.drifts.values())]
