"""Before an engine runs a model, its drifts must match libRoadRunner's reading of the same SBML."""

from typing import Any

import numpy as np

from heterocyst.common.cache import cached
from heterocyst.common.errors import HeterocystError, UnsupportedError
from heterocyst.common.shipped import source_digest
from heterocyst.engines.engine import Engine
from heterocyst.engines.roadrunner import libroadrunner
from heterocyst.model.formula import evaluate
from heterocyst.model.network import Network

_SAMPLES = 24


def verify(engine: Engine, network: Network) -> None:
    """Needs an engine in double precision, and leaves it with the file's own parameter values."""

    def compare() -> bytes:
        with libroadrunner() as library:
            _compare(engine, network, library)
        return b""

    key = (network.sbml, engine.equations.signature, type(engine).__name__, source_digest("engines", "model"))
    cached("verified", key, compare)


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
    random = np.random.default_rng(0)
    for sample in range(_SAMPLES):
        state = np.array([values[name] or 1.0 for name in inputs]) * 10 ** random.uniform(-1, 2, len(inputs))
        state[: -len(network.variables)] = sample % 2  # the flag
        time = random.uniform(0, 100)
        model.setTime(time)
        for row, name in enumerate(inputs):
            if name == "time":  # a legal id, but setting it would set libRoadRunner's clock
                state[row] = values[name]
            else:
                model.setValue(name, state[row] * amount[name])
        rates = {model.getStateVectorId(k): rate for k, rate in enumerate(instance.getRatesOfChange())}
        fluxes = np.abs(model.getReactionRates()).sum()
        for name, ours in zip(network.variables, engine.rates(state[:, None], time)[:, 0], strict=False):
            theirs = rates[name] / amount[name]
            # Terms that cancel leave rounding in proportion to their own size.
            rounding = 1e-12 * np.nan_to_num(fluxes / amount[name])
            if np.isfinite(theirs) and not np.isclose(ours, theirs, rtol=1e-7, atol=rounding):
                raise HeterocystError(
                    f"{network.source}: the rate of change of {name} is {ours:.9g} here but {theirs:.9g} in "
                    "libRoadRunner, so this model is not run. Write its formulas more plainly, and report this."
                )
