"""Analyses the linear stability of the uniform steady states of a filament of vegetative cells (Turing 1952)."""

import functools
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.linalg import null_space
from scipy.optimize import least_squares

from heterocyst.common.warnings import warn
from heterocyst.engines.equations import build_equations
from heterocyst.engines.vector import VectorEngine
from heterocyst.model.formulas.tree import evaluate
from heterocyst.model.model import Model

_STARTS = 32
# Relative to the largest initial value, a start has a size in this range of powers of ten. Each variable lies up to
# one power below that size.
_START_DECADES = -2, 3
_ZERO = 1e-9  # Relative to the largest initial value, a smaller value or rate counts as 0.
_CONSERVED = 1e-12  # A sum whose rate of change is this small, relative to those of its terms, is conserved.
_SAME_STATE_RTOL, _SAME_STATE_ATOL = 1e-4, 1e-6
_RELATIVE_STEP = 1e-5  # Of a finite difference. It is about the cube root of the machine precision.
_SIZE_OF_ZERO = 1e-2  # For its step, a variable at 0 counts as this fraction of the largest.
_SIZE_OF_ALL_ZERO = 1e-6
_SOLVER = {"method": "dogbox", "x_scale": "jac", "xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14, "max_nfev": 100}
_WAVENUMBERS = np.linspace(0, np.pi, 181)
COLUMNS = ["state", "wavenumber", "chain", "continuum"]


def stability(model: Model) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns the steady states, and for each the largest growth rate (per hour) by wavenumber (per cell).

    Cells neither grow nor differentiate, the filament has no ends, no event fires, and time stands at 0. Traits are
    at their means, the size is the starting one, and other readings keep the values in the model's file.
    """
    variables, cell = model.network.variables, _UniformCell(model)

    def drift(state: np.ndarray) -> np.ndarray:
        leaving, arriving = cell.transport(state)
        return cell.reactions(state, state) + (arriving - leaving) @ state

    initial = np.array([model.values[name] for name in variables])
    laws = _conservation_laws(drift, initial)
    states = _steady_states(drift, initial, laws, [name in model.network.species for name in variables])
    if sum(not _is_isolated(_jacobian(drift, state), laws) for state in states) > 1:
        warn(
            f"{model.network.source}: the steady states are not isolated, so the table lists only examples of them. "
            "Use `cell` to see which one the initial values lead to."
        )
    growth = []
    for number, state in enumerate(states, 1):
        leaving, arriving = cell.transport(state)
        local = _jacobian(functools.partial(cell.reactions, beside=state), state) - leaving
        if model.description.neighbours:
            arriving += _jacobian(functools.partial(cell.reactions, state), state)
        # A conserved total has a growth rate of exactly 0, which rounding must not make look unstable.
        rounding = _ZERO * np.abs(local).max() if len(laws) else 0
        for q in _WAVENUMBERS:
            # The mean of a wave's two neighbours is cos q times its own value; the continuum keeps two terms.
            rates = (np.linalg.eigvals(local + mean * arriving).real.max() for mean in (np.cos(q), 1 - q * q / 2))
            growth.append([number, q, *(0.0 if abs(rate) < rounding else rate for rate in rates)])
    values = [(n, *pair) for n, state in enumerate(states, 1) for pair in zip(variables, state, strict=True)]
    return pd.DataFrame(values, columns=["state", "variable", "value"]), pd.DataFrame(growth, columns=COLUMNS)


class _UniformCell:
    """The equations of one cell in an endless filament of identical cells."""

    def __init__(self, model: Model) -> None:
        self._model, self._coupling, description = model, model.coupling, model.description
        self._engine = VectorEngine(build_equations(self._coupling.network), np.float64)
        self._engine.set_constants(self._engine.equations.constant_values(model.values))
        means = {name: trait.mean for name, trait in description.traits.items()}
        if description.growth:
            means |= {
                n: description.growth.initial_size.mean for n, kind in description.readings.items() if kind == "size"
            }
        self._values = self._coupling.typical_values(model.values)
        self._values |= {name: model.value(mean) for name, mean in means.items()}

    def reactions(self, state: np.ndarray, beside: np.ndarray) -> np.ndarray:
        """Returns the rates of change without transport, in a cell whose neighbours have the state `beside`."""
        values = self._values_at(state, beside)
        held = [values[name] for name in self._coupling.network.per_cell_parameters]
        return self._engine.rates(np.append(state, held)[:, None])[: len(state), 0]

    def transport(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the matrices of what leaves a cell, and of what arrives from two neighbours like it."""
        network, values = self._model.network, self._values_at(state, state)
        leaving, arriving = np.zeros((2, len(state), len(state)))
        for route in self._model.description.transport:
            source, target = map(network.variables.index, (route.species, route.target))
            volumes = [self._model.value(network.amount_per_value(name)) for name in (route.species, route.target)]
            rate = evaluate(self._coupling.formula(route.rate), values.__getitem__)
            leaving[source, source] += 2 * rate
            arriving[target, source] += 2 * rate * volumes[0] / volumes[1]
        return leaving, arriving

    def _values_at(self, state: np.ndarray, beside: np.ndarray) -> dict[str, float]:
        own, theirs = (self._values | dict(zip(self._model.network.variables, x, strict=True)) for x in (state, beside))
        sources = self._model.description.neighbours.items()
        return own | {name: evaluate(self._coupling.formula(source), theirs.__getitem__) for name, source in sources}


def _jacobian(drift: Callable[[np.ndarray], np.ndarray], state: np.ndarray) -> np.ndarray:
    """Returns the Jacobian by second-order forward differences, since a concentration may sit at 0."""
    steps = _RELATIVE_STEP * np.where(
        state != 0, np.abs(state), _SIZE_OF_ZERO * np.abs(state).max() or _SIZE_OF_ALL_ZERO
    )
    columns = [4 * drift(state + step) - drift(state + 2 * step) - 3 * drift(state) for step in np.diag(steps)]
    return np.array(columns).T / (2 * steps)


def _random_states(count: int, variables: int) -> np.ndarray:
    """Returns seeded random states, relative to the largest initial value."""
    random = np.random.default_rng(0)
    return np.array(
        [10 ** random.uniform(*_START_DECADES) * 10 ** random.uniform(-1, 0, variables) for _ in range(count)]
    )


def _conservation_laws(drift: Callable[[np.ndarray], np.ndarray], initial: np.ndarray) -> np.ndarray:
    """Returns a row of weights for each sum of variables that never changes.

    They span the null space of the drifts at many states. Unlike that of the stoichiometric matrix, it also takes
    account of rate rules, transport, and reactions that a condition has switched off.
    """
    states = _random_states(_STARTS + 4 * len(initial), len(initial)) * (np.abs(initial).max() or 1.0)
    drifts = np.array([each for each in map(drift, states) if np.isfinite(each).all() and each.any()], ndmin=2)
    if not drifts.size:
        return np.eye(len(initial))
    drifts /= np.abs(drifts).max(axis=1, keepdims=True)
    sizes = np.where(drifts.any(axis=0), np.abs(drifts).max(axis=0), 1.0)
    laws = null_space(drifts / sizes, rcond=_CONSERVED).T / sizes
    return np.linalg.qr(laws.T)[0].T


def _is_isolated(jacobian: np.ndarray, laws: np.ndarray) -> bool:
    """Returns whether every small change of a steady state changes its drift or a conserved total."""
    sizes = np.abs(jacobian).max(axis=1, keepdims=True)
    return not null_space(np.vstack([jacobian / np.where(sizes > 0, sizes, 1.0), laws]), rcond=_ZERO).size


def _steady_states(
    drift: Callable[[np.ndarray], np.ndarray], initial: np.ndarray, laws: np.ndarray, is_species: list[bool]
) -> list[np.ndarray]:
    """Returns the distinct steady states with the initial totals, by bounded least squares from random starts."""
    scale = np.abs(initial).max() or 1.0
    lowest = np.where(is_species, 0, -np.inf)

    def residuals(x: np.ndarray) -> np.ndarray:
        return np.concatenate([drift(x * scale) / scale, laws @ (x - initial / scale)])

    found: list[np.ndarray] = []
    for start in _random_states(_STARTS, len(initial)):
        try:
            fit = least_squares(residuals, start, bounds=(lowest, np.inf), **_SOLVER)
        except (ValueError, np.linalg.LinAlgError):  # The rates are not finite there.
            continue
        state = np.where(np.abs(fit.x) < _ZERO, 0.0, fit.x) * scale
        steady = np.abs(fit.fun).max() < _ZERO and np.isfinite(_jacobian(drift, state)).all()
        is_known = any(np.allclose(state, other, _SAME_STATE_RTOL, _SAME_STATE_ATOL * scale) for other in found)
        if steady and not is_known:
            found.append(state)
    return sorted(found, key=tuple)
