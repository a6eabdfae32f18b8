"""Linear stability of the uniform steady states of a filament of vegetative cells."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from heterocyst.engines.equations import build_equations
from heterocyst.engines.vector import VectorEngine
from heterocyst.model.model import Model

_STARTS = 32
_WAVENUMBERS = np.linspace(0, np.pi, 181)
COLUMNS = ["state", "wavenumber", "chain", "continuum"]


def stability(model: Model) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The steady states, and for each the largest growth rate (per hour) by wavenumber (per cell).

    Cells neither grow nor differentiate, the filament has no ends, no event fires, and time stands at 0.
    """
    variables = model.network.variables
    engine = VectorEngine(build_equations(model.network), np.float64)
    engine.set_constants(engine.equations.constant_values(model.values))
    leaving, arriving = _transport(model)

    def reactions(state: np.ndarray) -> np.ndarray:
        return engine.rates(state[:, None])[:, 0]

    states = _steady_states(lambda state: reactions(state) + (arriving - leaving) @ state, model)
    growth = []
    for number, state in enumerate(states, 1):
        local = _jacobian(reactions, state) - leaving
        for q in _WAVENUMBERS:
            # The mean of a wave's two neighbours is cos q times its own value; the continuum keeps two terms.
            rates = (np.linalg.eigvals(local + mean * arriving).real.max() for mean in (np.cos(q), 1 - q * q / 2))
            growth.append([number, q, *rates])
    values = [(n, *pair) for n, state in enumerate(states, 1) for pair in zip(variables, state, strict=True)]
    return pd.DataFrame(values, columns=["state", "variable", "value"]), pd.DataFrame(growth, columns=COLUMNS)


def _transport(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Matrices for what leaves a cell, and for what arrives from two neighbours like it."""
    network = model.network
    leaving, arriving = np.zeros((2, len(network.variables), len(network.variables)))
    for route in model.description.transport:
        source, target = map(network.variables.index, (route.species, route.target))
        volumes = [model.value(network.amount_per_value(name)) for name in (route.species, route.target)]
        leaving[source, source] += 2 * model.value(route.rate)
        arriving[target, source] += 2 * model.value(route.rate) * volumes[0] / volumes[1]
    return leaving, arriving


def _jacobian(drift: Callable[[np.ndarray], np.ndarray], state: np.ndarray) -> np.ndarray:
    """Second-order differences that look only forward, since a concentration may sit at 0."""
    nudges = 1e-5 * np.where(state != 0, np.abs(state), 1e-2 * np.abs(state).max() or 1e-6)
    columns = [4 * drift(state + step) - drift(state + 2 * step) - 3 * drift(state) for step in np.diag(nudges)]
    return np.array(columns).T / (2 * nudges)


def _steady_states(drift: Callable[[np.ndarray], np.ndarray], model: Model) -> list[np.ndarray]:
    """Those that a search from seeded random starts finds."""
    network = model.network
    initial = np.array([model.values[name] for name in network.variables])
    scale = np.abs(initial).max() or 1.0
    lowest = np.array([0 if name in network.species else -np.inf for name in network.variables])
    random = np.random.default_rng(0)
    found: list[np.ndarray] = []
    for _ in range(_STARTS):
        start = 10 ** random.uniform(-2, 3) * 10 ** random.uniform(-1, 0, len(initial))
        try:
            fit = least_squares(
                lambda x: drift(x * scale) / scale, start, bounds=(lowest, np.inf), method="dogbox",
                x_scale="jac", xtol=1e-14, ftol=1e-14, gtol=1e-14, max_nfev=100,
            )  # fmt: skip
        except (ValueError, np.linalg.LinAlgError):  # the rates are not finite there
            continue
        state = np.where(np.abs(fit.x) < 1e-9, 0.0, fit.x) * scale
        steady = np.abs(fit.fun).max() < 1e-9 and np.isfinite(_jacobian(drift, state)).all()
        if steady and not any(np.allclose(state, other, rtol=1e-4, atol=1e-6 * scale) for other in found):
            found.append(state)
    return sorted(found, key=tuple)
