"""The formulas that the Rosenbrock integrator needs. Each cell keeps its own time, as one more variable."""

import functools
import math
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
    switches: Equations  # root functions, triggers, priorities, assigned values, and their scales
    root_functions: list[RootFunction]
    tables: dict[str, list[int]]

    @property
    def has_jumps(self) -> bool:
        return any(root.jumps for root in self.root_functions)


@functools.lru_cache(16)
def build_system(network: Network, flag: str | None, noisy: tuple[str, ...]) -> RosenbrockSystem:
    number = {name: row for row, name in enumerate((*network.variables, TIME))}
    inputs = (*([flag] if flag else []), *number)
    derivative_by = functools.cache(differentiator)
    jacobian = {
        (row, number[name]): derivative
        for row, drift in enumerate(network.drifts.values())
        for name in sorted(names_in(drift).intersection(number).difference(network.per_cell_parameters))
        if (derivative := derivative_by(name)(drift)) != 0.0
    }
    root_functions, events = root_functions_of(network), network.events
    assignments = [assignment for event in events for assignment in event.assignments]
    switches = [
        *(root.distance for root in root_functions),
        *(widened(event.trigger) for event in events),
        *(-math.inf if event.priority is None else event.priority for event in events),
        *(assignment.value for assignment in assignments),
        *(assignment.scale for assignment in assignments),
    ]
    return RosenbrockSystem(
        rates=equations_of(inputs, [*network.drifts.values(), 1.0]),
        jacobian=equations_of(
            inputs, [*jacobian.values(), *_gross_sizes(network), *reaction_noise(network, noisy, flag).formulas]
        ),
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
