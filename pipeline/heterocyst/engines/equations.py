"""What an engine computes, in a form that holds no parameter values and none of the user's names.

Whatever depends on parameters alone is pulled out as a constant. So other parameter values never
need other code, and constants are worked out once, in double precision.
"""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from heterocyst.engines.exponential_euler import step_factors
from heterocyst.model.formulas.tree import TIME, Call, Formula, call, divide, evaluate_all, multiply, names_in, parts_of
from heterocyst.model.network.network import Network
from heterocyst.model.network.noise import reaction_noise

_SMOOTH = ("plus", "minus", "times", "divide", "power", "abs")


@dataclass(frozen=True)
class Equations:
    """In `outputs`, `x3` stands for `inputs[3]` and `c5` for `constants[5]`."""

    inputs: tuple[str, ...]  # the flag if there is one, the variables, and the time if cells have their own
    outputs: tuple[Formula, ...]
    constants: tuple[Formula, ...]

    def __hash__(self) -> int:
        return hash(self.signature)

    def constant_values(self, values: Mapping[str, float]) -> np.ndarray:
        return _constant_values(self, np.array([values[name] for name in self.parameters], float).tobytes()).copy()

    @functools.cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names that the constants read."""
        return tuple(sorted(frozenset[str]().union(*map(names_in, self.constants))))

    @functools.cached_property
    def signature(self) -> str:
        """Equal for equations that compile to the same code."""
        numbers = {part: number for number, part in enumerate(parts_of(self.outputs))}

        def named(formulas: Iterable[Formula]) -> list[object]:
            return [numbers[formula] if isinstance(formula, Call) else formula for formula in formulas]

        calls = [(part.operator, named(part.arguments)) for part in numbers]
        return repr((len(self.inputs), len(self.constants), calls, named(self.outputs)))


@functools.lru_cache(16)
def _constant_values(equations: Equations, parameters: bytes) -> np.ndarray:
    """The runs that choose a method, and those of each thread, all ask for the same ones."""
    values = dict(zip(equations.parameters, np.frombuffer(parameters).tolist(), strict=True))
    return np.array(evaluate_all(equations.constants, values.__getitem__), float)


@functools.lru_cache(16)
def build_equations(
    network: Network, flag: str | None = None, noisy: tuple[str, ...] = (), exponential: tuple[str, ...] = ()
) -> Equations:
    """Each variable's drift, then the formulas of the noise."""
    noise = reaction_noise(network, noisy, flag)
    formulas = [*network.drifts.values(), *noise.formulas]
    for name, (of_drift, of_variance) in step_factors(network, exponential).items():
        row = network.variables.index(name)
        formulas[row] = multiply(of_drift, formulas[row])
        if name in noise.variances:
            row = len(network.variables) + [*noise.variances].index(name)
            formulas[row] = multiply(of_variance, formulas[row])
    return equations_of((*([flag] if flag else []), *network.variables), formulas)


@functools.lru_cache(16)
def output_equations(variables: tuple[str, ...], flag: str | None, outputs: tuple[Formula, ...]) -> Equations:
    return equations_of((*([flag] if flag else []), *variables), outputs)


def equations_of(inputs: tuple[str, ...], formulas: Iterable[Formula], regroup: bool = True) -> Equations:
    renamed = {TIME: TIME} | {name: f"x{row}" for row, name in enumerate(inputs)}
    constants: dict[Formula, str] = {}

    def is_constant(formula: Formula) -> bool:
        return names_in(formula).isdisjoint(renamed)

    @functools.cache
    def factorise(formula: Formula) -> tuple[Formula, Formula]:
        """A constant and the rest. A drift and a variance then share the rest, and differ in one factor."""
        if is_constant(formula):
            return formula, 1.0
        match formula:
            case Call("times", parts):
                factors, rests = zip(*map(factorise, parts), strict=True)
                return multiply(*factors), multiply(*rests)
            case Call("divide", (top, bottom)) if is_constant(bottom):
                return divide(factorise(top)[0], bottom), factorise(top)[1]
            case Call("abs", (part,)):
                factor, rest = factorise(part)
                return factor if factor == 1.0 else call("abs", factor), call("abs", rest)
            case Call("power", (base, 2.0 | 3.0 | 4.0 as exponent)):
                return factorise(call("times", *[base] * int(exponent)))
        return 1.0, formula

    @functools.cache
    def rewrite(formula: Formula, regroup: bool) -> Formula:
        if is_constant(formula):
            return constants.setdefault(formula, f"c{len(constants)}")
        if regroup:
            factor, formula = factorise(formula)
            if factor != 1.0:
                return call("times", rewrite(factor, regroup), rewrite(formula, regroup))
        if not isinstance(formula, Call):
            return renamed[str(formula)]
        # Regrouping moves the last digit, which floor or a comparison would magnify.
        regroup = regroup and formula.operator in _SMOOTH
        return call(formula.operator, *(rewrite(part, regroup) for part in formula.arguments))

    outputs = tuple(rewrite(formula, regroup) for formula in formulas)
    return Equations(inputs, outputs, tuple(constants))
