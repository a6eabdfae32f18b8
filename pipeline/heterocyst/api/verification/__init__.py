"""A shortened form of a study, on its fast engine and on the reference engine."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from heterocyst.analysis.agreement import is_deterministic
from heterocyst.api.ensembles import Protocol, under_protocol
from heterocyst.api.models import ModelOrFile, as_model
from heterocyst.api.verification.trials import Distributions, Trajectories, Trial
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.progress import progress_bar
from heterocyst.common.yamlfile import Document
from heterocyst.config.study import is_config, load_study
from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.runtime.interventions import impossible_steps
from heterocyst.filament.settings import Settings
from heterocyst.model.model import Model

# In the units of runs.py. Counting work and not seconds makes the result the same on any machine.
_BUDGET, _COST_OF_A_TRIAL = 17_000, 200  # the latter is for the fast engine and the comparison
_LEAST_FOR_TRAJECTORIES, _ENOUGH_FOR_TRAJECTORIES, _LEAST_FOR_DISTRIBUTIONS = 150, 3000, 4000
_VAGUE = 10  # a check that could detect only a difference of this many times the scale says nothing
_Conditions = dict[str, tuple[Model, Settings]]


@dataclass(frozen=True, repr=False)
class Verification:
    """What `verify` found. Printing it gives a short table, and says how the study was shortened.

    `table` has a row for each condition, check and quantity, at the place where it came nearest to failing. Its
    `difference` and `detectable` are shares of the quantity's scale. `notes` has the sentences, `passed` the verdict.
    """

    table: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return bool(self.table["passed"].all())

    def __repr__(self) -> str:
        table = self.table
        if table["condition"].nunique() > 1:  # of each check, only what failed or came nearest to it
            nearness = (table["difference"] / table["detectable"]).fillna(0)
            nearest = nearness.groupby([table["condition"], table["check"]]).idxmax()
            table = table[table.index.isin(nearest) | ~table["passed"]]
        result = table["passed"].map({True: "agrees", False: "DIFFERS"})
        shown = table.drop(columns=["passed", *["condition"] * (table["condition"].nunique() == 1)]).assign(
            difference=table["difference"].map(
                lambda share: f"{share:.2%}" if share < _VAGUE else f"over {_VAGUE:.0%}"
            ),
            detectable=table["detectable"].map(
                lambda share: f"{share:.1%}" if share < _VAGUE else f"over {_VAGUE:.0%}"
            ),
            result=result.mask(table["passed"] & (table["detectable"] >= _VAGUE), "cannot tell"),
        )
        rows = [[*shown.columns], *shown.to_numpy().tolist()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        verdict = f"{(~self.table['passed']).sum()} of {len(self.table)} comparisons with the reference engine failed."
        advice = ["Try a shorter step, or the integrator rosenbrock."] * (not self.passed)
        return "\n".join([*lines, "", *self.notes, verdict, *advice])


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

    `study` is a model, or the path of a model or a config. By default it is the 2016 model. A model may be given
    `changes` to its parameters and a `protocol`. Of a config, `conditions` names those to check, by default all.
    `engine`, `integrator`, `step`, `cells`, `hours` and `seed` are those of the study before it is shortened. They
    default to the config's, or to those of `simulate`.
    """
    given = {"engine": engine, "integrator": integrator, "step": step, "cells": cells, "hours": hours, "seed": seed}
    given = {key: value for key, value in given.items() if value is not None}
    if engine == "reference":
        raise HeterocystError("verify compares a fast engine with the reference. Choose vector or roadrunner.")
    if isinstance(study, str | Path) and is_config(Path(study)):
        if changes or protocol:
            raise HeterocystError(f"{study}: a config has its own changes and protocols. Write them as a condition.")
        chosen = _of_config(Path(study), conditions, given)
    elif conditions:
        raise HeterocystError("only a config has conditions. For a model, give changes or a protocol.")
    else:
        model = under_protocol(as_model(study).with_parameters(changes), protocol)
        chosen = {"the model": (model, Settings.parse(Document("verify", given)))}
    if problems := [problem for each in chosen.values() for problem in impossible_steps(KernelSetup(*each))]:
        raise HeterocystError(*problems)
    rows, notes = list[dict[str, Any]](), dict[tuple[str, str], list[str]]()
    with progress_bar("Verifying", _BUDGET, transient=True) as advance:
        for name, check, trial in _trials(chosen):
            if isinstance(trial, Trial):
                results, run, whole = trial.results(), trial.settings, chosen[name][1]
                size = {"cells": f"{run.cells} of {whole.cells}", "hours": f"{run.hours:g} of {whole.hours:g}"}
                rows += [{"condition": name, "check": check, **size, **each._asdict()} for each in results]
                advance(trial.work + _COST_OF_A_TRIAL)
            notes.setdefault((check, trial if isinstance(trial, str) else trial.shortening()), []).append(name)
    return Verification(
        pd.DataFrame(rows),
        tuple(f"{check.capitalize()} of {', '.join(names)}: {text}" for (check, text), names in notes.items() if text),
    )


def _of_config(file: Path, names: Sequence[str] | None, given: dict[str, Any]) -> _Conditions:
    study, chosen = load_study([file]), {}
    for name in [names] if isinstance(names, str) else names or study.names:
        if name not in study.names:
            raise HeterocystError(f"{file}: has no condition {name!r}. {suggest(name, study.names)}")
        engine = study.engine_of(name)
        settings = study.config.settings("vector" if engine == "reference" else engine).model_dump()
        chosen[name] = study.models[name], Settings.parse(Document("verify", settings | given))
    return chosen


def _trials(conditions: _Conditions) -> Iterator[tuple[str, str, Trial | str]]:
    """Each with its condition and check, or the reason why there is none.

    The first condition gets enough for its trajectories, the others share, and distributions get what is left.
    """
    stochastic = [name for name, (model, _) in conditions.items() if not is_deterministic(model)]
    left, unchecked = float(_BUDGET - _COST_OF_A_TRIAL * len(conditions)), list[str]()
    for number, (name, condition) in enumerate(conditions.items()):
        share = (left - _LEAST_FOR_DISTRIBUTIONS * bool(stochastic)) / (len(conditions) - number)
        share = max(share, _LEAST_FOR_TRAJECTORIES if number else _ENOUGH_FOR_TRAJECTORIES)
        try:
            trial = Trajectories(*condition, min(share, _ENOUGH_FOR_TRAJECTORIES) if stochastic else share)
        except HeterocystError as error:
            if name not in stochastic:
                raise
            unchecked.append(name)
            yield name, Trajectories.name, f"not compared. Without randomness: {error}"
        else:
            left -= trial.work
            yield name, trial.name, trial
    waiting = unchecked + [name for name in stochastic if name not in unchecked]
    count = min(len(waiting), max(1, len(unchecked), int(left // _LEAST_FOR_DISTRIBUTIONS)))
    for name in waiting[:count]:
        yield name, Distributions.name, Distributions(*conditions[name], max(left, _LEAST_FOR_DISTRIBUTIONS) / count)
    for name in waiting[count:]:
        yield name, Distributions.name, "not compared within the budget. Verify such a condition on its own."
