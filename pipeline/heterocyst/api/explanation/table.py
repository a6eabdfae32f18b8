"""Ranks the candidates of each strain, and returns them as a table that carries its details."""

import functools
import math
from collections.abc import Callable, Sequence
from importlib.metadata import version
from itertools import chain
from typing import Any

import pandas as pd

from heterocyst.analysis.contrast.design import by_replicate
from heterocyst.analysis.contrast.messages import counted, listed
from heterocyst.api.explanation import sentences
from heterocyst.api.explanation.descriptions import Descriptions, rounded
from heterocyst.api.explanation.details import Details, measured_rows, predicted_rows
from heterocyst.api.explanation.request import Request
from heterocyst.api.explanation.strains import Experiment, Group
from heterocyst.common.native import cores
from heterocyst.filament.settings import Settings
from heterocyst.inference.explanation.ranking import METHOD, rank_changes
from heterocyst.inference.explanation.results import NONE, Candidate, Explanation

Progress = Callable[[float, str], None]  # takes the fraction that is done and the stage, and may raise to cancel


def explanation_table(experiment: Experiment, request: Request, progress: Progress) -> pd.DataFrame:
    """Returns the table of `explain`. Its warnings start with those of the experiment."""
    model, groups, words = experiment.model, experiment.groups, Descriptions(experiment.model)
    settings = Settings(**request.sampling)
    rank = functools.partial(rank_changes, parameters=request.parameters, threads=cores(request.threads))
    results = [
        (group, rank(group.counts[group.control], group.strains, model, settings, progress=part))
        for group, part in zip(groups, _parts(progress, len(groups)), strict=True)
    ]
    table = pd.DataFrame(
        {"condition": name, **_columns(candidate, words), "group": group.label}
        for group, result in results
        for name, ranking in result.rankings.items()
        for candidate in ranking.candidates
    )
    limit = [f"No parameter but {listed(request.parameters)} was allowed to change."] if request.parameters else []
    if all(len(by_replicate(each.cultures)) < 2 for group in groups for each in chain(*group.counts.values())):
        limit.append("Without biological replicates, a difference between cultures may be taken for a change.")
    adjustments = [sentences.adjustment(group.control, result, model, words) for group, result in results]
    details = Details(
        control=experiment.control,
        controls={name: group.control for group in groups for name in group.strains},
        adjusted={
            name: {key: float(value) for key, value in result.adjusted.items()}
            for group, result in results
            for name in group.counts
        },
        adjustment=" ".join([*limit, *adjustments]),
        verdicts={
            name: sentences.verdict(name, ranking, words)
            for _, result in results
            for name, ranking in result.rankings.items()
        },
        advice={
            name: sentences.advice(ranking, words) for _, result in results for name, ranking in result.rankings.items()
        },
        methods=" ".join([_methods(experiment, settings, results), *limit]),
        settings=request.sampling,
        measured=[row for group in groups for each in group.counts.items() for row in measured_rows(*each)],
        predicted=[row for each in results for row in _predictions(*each)],
    )
    warnings = [*experiment.warnings, *dict.fromkeys(each for _, result in results for each in result.warnings)]
    table.attrs = details.as_attrs() | {"notes": warnings + experiment.notes, "warnings": warnings}
    return table


def _parts(progress: Progress, count: int) -> list[Progress]:
    """Divides the progress into equal parts, each of which runs from 0 to 1."""

    def report(number: int, fraction: float, stage: str) -> None:
        progress((number + fraction) / count, stage)

    return [functools.partial(report, number) for number in range(count)]


def _columns(candidate: Candidate, words: Descriptions) -> dict[str, Any]:
    factor, lower, upper = candidate.factors
    return {
        "parameter": candidate.parameter,
        "value": math.nan if candidate.parameter == NONE else candidate.value,
        "factor": factor,
        "lower": lower,
        "upper": upper,
        "score": candidate.score,
        "probability": candidate.probability,
        "fits": bool(candidate.fit.is_good),
        "tied": bool(candidate.is_tied),
        "description": sentences.description(candidate, words),
        "value_lower": candidate.lower,
        "value_upper": candidate.upper,
    }


def _predictions(group: Group, result: Explanation) -> list[Any]:
    rows = [*predicted_rows(group.control, NONE, group.counts[group.control], result.control_predictions)]
    for name, ranking in result.rankings.items():
        for each in ranking.candidates:
            rows += predicted_rows(name, each.parameter, group.counts[name], each.predictions)
    return rows


def _methods(experiment: Experiment, settings: Settings, results: Sequence[tuple[Group, Explanation]]) -> str:
    network = experiment.model.network
    times = sorted({each.time_h for group in experiment.groups for each in group.counts[group.control]})
    statistics = listed(name for _, result in results for name in result.statistics)
    parts = [
        f'Strains were compared with simulations of the model "{network.name or network.id}" by `explain` of '
        f"heterocyst {version('heterocyst')} (seed {settings.seed}), on {statistics} at "
        f"{listed(f'{time:g}' for time in times)} h.",
        METHOD,
        f"In all, {sum(result.filaments for _, result in results):,} filaments were simulated, "
        f"starting from at most {counted(settings.cells, 'cell')}.",
    ]
    rankings = [each for _, result in results for each in result.rankings.values()]
    if skipped := [*dict.fromkeys(gap.parameter for each in rankings for gap in each.skipped)]:
        parts.append(f"Some values of {listed(skipped)} were left out, as too costly or as refused by the model.")
    for group, result in results:
        if values := [f"{name} = {rounded(value, 3)}" for name, value in result.adjusted.items()]:
            parts.append(f"The adjustment to {group.control} gave {listed(values)}.")
    return " ".join(parts)
