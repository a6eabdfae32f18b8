"""Chooses the conditions to verify, and divides a fixed budget of work among them."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from heterocyst.analysis.agreement import is_deterministic
from heterocyst.api.ensembles import ModelOrFile, Protocol, as_model, under_protocol
from heterocyst.api.keywords import checked_keywords
from heterocyst.api.verification.comparisons import Comparison, Distributions, Trajectories
from heterocyst.api.verification.report import Verification
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.progress import progress_bar
from heterocyst.common.yamlfile import Document
from heterocyst.config.study import is_config, load_study
from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.runtime.interventions import impossible_steps
from heterocyst.filament.settings import Settings
from heterocyst.model.model import Model

# These are in the units of work of runs.py. Counting work and not seconds makes the result the same on any machine.
_BUDGET = 17_000
_OVERHEAD = 200  # for running the fast engine and comparing, once for each check
_LEAST_FOR_TRAJECTORIES, _ENOUGH_FOR_TRAJECTORIES = 150, 3000
_LEAST_FOR_DISTRIBUTIONS = 4000

_Conditions = dict[str, tuple[Model, Settings]]


@checked_keywords()
def verify(
    study: ModelOrFile = None,
    *,
    changes: Mapping[str, float | str] | None = None,
    protocol: Protocol = None,
    conditions: Sequence[str] | None = None,
    engine: str | None = None,
    integrator: str | None = None,
    step: float | None = None,
    cells: int | None = None,
    hours: float | None = None,
    seed: int | None = None,
) -> Verification:
    """Runs a shortened form of a study on its fast engine and on the reference engine, and compares them.

    The study is shortened to a fixed budget of time steps, so the result is the same on any machine.

    Args:
        study: A model, or the path of a model or a config. The default is the 2016 model.
        changes: New values or formulas for a model's parameters, by name. By default there are none.
        protocol: Timed changes to a model, as for `simulate`. By default there are none.
        conditions: The names of the conditions of a config to verify. The default is all of them.
        engine: The engine to verify, "vector" or "roadrunner". The default is the config's, or "vector".
        integrator: "auto", "euler" or "rosenbrock", as for `simulate`. The default is the config's, or "auto".
        step: The longest time step. The default is the config's, or 0.025 h.
        cells: The number of cells at the start, before the study is shortened. The default is the config's, or 150.
        hours: The duration before the study is shortened. The default is the config's, or 96 h.
        seed: The seed of the random numbers. The default is the config's, or 2016.

    Returns:
        A `Verification`, with the verdict in `passed` and every comparison in `table`.

    Example:
        >>> hc.verify(changes={"expression_noise": 0}, cells=2, hours=0.05).passed
        True
    """
    given = {"engine": engine, "integrator": integrator, "step": step, "cells": cells, "hours": hours, "seed": seed}
    given = {key: value for key, value in given.items() if value is not None}
    if engine == "reference":
        raise HeterocystError("verify compares a fast engine with the reference. Choose vector or roadrunner.")
    if isinstance(study, str | Path) and is_config(Path(study)):
        if changes or protocol:
            raise HeterocystError(f"{study}: a config has its own changes and protocols. Write them as a condition.")
        chosen = _conditions_of(Path(study), conditions, given)
    elif conditions:
        raise HeterocystError("only a config has conditions. For a model, give changes or a protocol.")
    else:
        model = under_protocol(as_model(study).with_parameters(changes), protocol)
        chosen = {"the model": (model, Settings.parse(Document("verify", given)))}
    if problems := [problem for each in chosen.values() for problem in impossible_steps(KernelSetup(*each))]:
        raise HeterocystError(*problems)
    rows, notes = list[dict[str, Any]](), dict[tuple[str, str], list[str]]()
    with progress_bar("Verifying", _BUDGET, transient=True) as advance:
        for name, check, comparison in _comparisons(chosen):
            if isinstance(comparison, Comparison):
                results, run, full = comparison.results(), comparison.settings, chosen[name][1]
                size = {"cells": f"{run.cells} of {full.cells}", "hours": f"{run.hours:g} of {full.hours:g}"}
                rows += [{"condition": name, "check": check, **size, **each._asdict()} for each in results]
                advance(comparison.work + _OVERHEAD)
            notes.setdefault((check, comparison if isinstance(comparison, str) else comparison.note()), []).append(name)
    return Verification(
        pd.DataFrame(rows),
        tuple(f"{check.capitalize()} of {', '.join(names)}: {text}" for (check, text), names in notes.items() if text),
    )


def _conditions_of(file: Path, names: Sequence[str] | None, given: dict[str, Any]) -> _Conditions:
    study, chosen = load_study([file]), {}
    for name in [names] if isinstance(names, str) else names or study.names:
        if name not in study.names:
            raise HeterocystError(f"{file}: has no condition {name!r}. {suggest(name, study.names)}")
        engine = study.engine_of(name)
        settings = study.config.settings("vector" if engine == "reference" else engine).model_dump()
        chosen[name] = study.models[name], Settings.parse(Document("verify", settings | given))
    return chosen


def _is_only_counted(model: Model) -> bool:
    """Whether a run without randomness would have nothing in common with the study."""
    description = model.description
    has_more = description.growth or description.differentiation or model.network.events
    return bool(model.counted) and not has_more and {*model.network.variables} <= {*model.counted}


def _comparisons(conditions: _Conditions) -> Iterator[tuple[str, str, Comparison | str]]:
    """Yields a condition's name, a check's name, and the comparison or the reason why there is none.

    The first condition gets enough of the budget for its trajectories, and the others get equal parts of the rest.
    What is left goes to distributions, first for the conditions whose trajectories could not be compared.
    """
    stochastic = [name for name, (model, _) in conditions.items() if not is_deterministic(model)]
    left, unchecked = float(_BUDGET - _OVERHEAD * len(conditions)), list[str]()
    for number, (name, condition) in enumerate(conditions.items()):
        allowance = (left - _LEAST_FOR_DISTRIBUTIONS * bool(stochastic)) / (len(conditions) - number)
        allowance = max(allowance, _LEAST_FOR_TRAJECTORIES if number else _ENOUGH_FOR_TRAJECTORIES)
        if _is_only_counted(condition[0]):
            unchecked.append(name)
            yield name, Trajectories.name, "not compared, since nothing changes but counted molecules."
            continue
        try:
            comparison = Trajectories(*condition, min(allowance, _ENOUGH_FOR_TRAJECTORIES) if stochastic else allowance)
        except HeterocystError as error:
            if name not in stochastic:
                raise
            unchecked.append(name)
            yield name, Trajectories.name, f"not compared. Without randomness: {error}"
        else:
            left -= comparison.work
            yield name, comparison.name, comparison
    waiting = unchecked + [name for name in stochastic if name not in unchecked]
    count = min(len(waiting), max(1, len(unchecked), int(left // _LEAST_FOR_DISTRIBUTIONS)))
    for name in waiting[:count]:
        yield name, Distributions.name, Distributions(*conditions[name], max(left, _LEAST_FOR_DISTRIBUTIONS) / count)
    for name in waiting[count:]:
        yield name, Distributions.name, "not compared within the budget. Verify such a condition on its own."
