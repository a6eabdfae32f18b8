"""Before an engine runs a model, its drifts must match libRoadRunner's reading of the same SBML."""

import contextlib
import functools
import itertools
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from heterocyst.common.cache import cached
from heterocyst.common.errors import HeterocystError, UnsupportedError
from heterocyst.common.libroadrunner import libroadrunner
from heterocyst.common.shipped import source_digest
from heterocyst.engines.engine import Engine
from heterocyst.engines.equations import Equations
from heterocyst.model.formulas.tree import TIME, evaluate, parts_of
from heterocyst.model.network.network import Network

_SAMPLES = 24  # random states
_RELATIVE_TOLERANCE = 1e-7
_ROUNDING = 1e-12  # of the sum of all fluxes


def verify_engine(equations: Equations, network: Network, name: str, make: Callable[[Equations], Engine]) -> None:
    """`make` gives an engine of that name, in double precision."""

    def compare() -> bytes:
        with libroadrunner() as library:
            _compare(make(equations), network, library)
        return b""

    key = network.sbml, equations.signature, name, source_digest("engines", "model")
    if not (passed := _has_passed(key)).is_set():
        cached("verified", key, compare)
        passed.set()


@functools.lru_cache(16)
def _has_passed(key: tuple[str, ...]) -> threading.Event:
    """Saves reading the cache on disk for each new set of parameters."""
    return threading.Event()


def _compare(engine: Engine, network: Network, library: Any) -> None:
    values = network.initial_values()
    engine.set_constants(engine.equations.constant_values(values))
    try:
        instance = library.RoadRunner(network.sbml)
    except RuntimeError as error:
        cause = str(error).split(", at ")[0]
        raise UnsupportedError(f"{network.source}: libRoadRunner cannot compile this model: {cause}") from None
    inputs, model = engine.equations.inputs, instance.model
    amount = {name: evaluate(network.amount_per_value(name), values.__getitem__) for name in inputs}
    # libRoadRunner cuts off the fraction before a factorial, where we take the gamma function.
    comparable = [not any(p.operator == "factorial" for p in parts_of([drift])) for drift in network.drifts.values()]
    random = np.random.default_rng(0)
    for sample in range(_SAMPLES):
        state = {name: (values[name] or 1.0) * 10 ** random.uniform(-1, 2) for name in inputs}
        state |= {name: sample % 2 for name in inputs[:1] if name not in network.variables}  # the flag
        state[TIME] = random.uniform(0, 100)
        model.setTime(state[TIME] * network.per_hour)
        for name in sorted(set(inputs) - {TIME}, key=lambda name: (name in network.species, name)):  # volumes first
            # `time` is a legal id, but setting it would set libRoadRunner's clock.
            state[name] = (
                values[name] if name == "time" else _set(model, name, state[name] * amount[name]) / amount[name]
            )
        rates = {model.getStateVectorId(k): rate for k, rate in enumerate(instance.getRatesOfChange())}
        fluxes = np.abs(model.getReactionRates()).sum() * network.per_hour
        found = engine.rates(np.array([[state[name]] for name in inputs]), state[TIME])[:, 0]
        for name, ours in itertools.compress(zip(network.variables, found, strict=False), comparable):
            theirs = rates.get(name, 0.0) / amount[name] * network.per_hour
            # Terms that cancel leave rounding in proportion to their own size.
            rounding = _ROUNDING * np.nan_to_num(fluxes / amount[name])
            if np.isfinite(theirs) and not np.isclose(ours, theirs, rtol=_RELATIVE_TOLERANCE, atol=rounding):
                raise HeterocystError(
                    f"{network.source}: the rate of change of {name} is {ours:.9g} here but {theirs:.9g} in "
                    "libRoadRunner, so this model is not run. Write its formulas more plainly, and report this."
                )


def _set(model: Any, name: str, value: float) -> float:
    """Returns what it holds afterwards: some kinds of value cannot be set."""
    with contextlib.suppress(RuntimeError):
        model.setValue(name, value)
        return value
    return model.getValue(name)
