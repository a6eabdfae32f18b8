"""Ranks the changes in single parameters that could explain each strain."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence

from scipy.special import softmax

from heterocyst.analysis.contrast.design import Strain
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.filament.settings import Settings
from heterocyst.inference.explanation.axes import prior_weights
from heterocyst.inference.explanation.control import Control, adjust
from heterocyst.inference.explanation.measurements import separating_measurements
from heterocyst.inference.explanation.results import NONE, Candidate, Explanation, Ranking, candidate_of
from heterocyst.inference.explanation.search import Search
from heterocyst.inference.explanation.simulator import Run, Simulated, Simulator
from heterocyst.inference.explanation.statistics import Measured, Statistic, statistics_of
from heterocyst.inference.runner.simulations import require_within_limits
from heterocyst.model.model import Model

METHOD = (
    "Summary statistics were compared by a normal synthetic likelihood (Wood 2010, Nature 466:1102), whose covariance "
    "combined that of simulated filaments, the variation between biological replicates and Monte Carlo error. "
    "If the model did not fit the control, as few parameters as needed were adjusted to it, and the remaining misfit "
    "was carried over to the other strains as an uncertain offset. Each parameter was then changed alone, and the "
    "simulated statistics were interpolated by Gaussian processes. Candidates were ranked by their posterior odds "
    "against no change, and the intervals are 95% credible intervals."
)
_TIED = math.log(20)  # the difference in score up to which the counts do not tell two candidates apart
_FAR_BEHIND = 10
_SHOWN, _SHOWN_FILAMENTS = 3, 48
_RUNS_PER_PARAMETER, _FILAMENTS_PER_RUN = 15, 20  # roughly


def rank_changes(
    control: Sequence[Strain],
    strains: Mapping[str, Sequence[Strain]],
    model: Model,
    settings: Settings,
    *,
    parameters: Sequence[str] | None = None,
    threads: int = 1,
    progress: Callable[[float, str], None] = lambda *_: None,
) -> Explanation:
    """Adjusts the model to the control, and ranks the candidates for each strain, which has an entry for each time.

    Only the `parameters` are adjusted and tried, which are all by default. `progress` gets the fraction that is done
    and the stage, and may raise an exception to cancel.
    """
    names = [*dict.fromkeys(model.parameters if parameters is None else parameters)]
    if unknown := [name for name in names if name not in model.parameters]:
        raise HeterocystError(f"explain: {unknown[0]!r} is not a parameter. {suggest(unknown[0], model.parameters)}")
    statistics = statistics_of([each for counts in (control, *strains.values()) for each in counts], model)
    of_control, *of_strains = (_measured(counts, statistics) for counts in (control, *strains.values()))
    times = sorted({each.time_h for counts in (control, *strains.values()) for each in counts if each.time_h > 0})
    simulator, weights = Simulator(model, settings, times, threads, progress), prior_weights(model, names)
    require_within_limits("explain", _RUNS_PER_PARAMETER * len(names), _FILAMENTS_PER_RUN * simulator.cost)
    shares = 3 + len(strains)
    simulator.begin("Adjusting the model to the control", 1.2 / shares)
    adjusted = adjust(simulator, of_control, weights)
    simulator.begin("Trying each parameter", 3 / shares)
    search = Search(simulator, adjusted, weights)
    warnings = [*adjusted.simulated.warnings]
    if search.refused:
        warnings.append(f"no change in {', '.join(search.refused)} could be simulated, so none is a candidate.")
    rankings = {}
    for number, (name, strain) in enumerate(zip(strains, of_strains, strict=True)):
        simulator.begin(f"Ranking the candidates for {name}", (4 + number) / shares)
        candidates, problems = _with_predictions(simulator, adjusted, _candidates(search, adjusted, strain))
        skipped = simulator.skipped(adjusted.changes)
        measurements = separating_measurements(simulator, adjusted.changes, strain, candidates)
        rankings[name] = Ranking(candidates, measurements, skipped)
        warnings += problems
    simulator.begin("Done", 1)
    compared = dict.fromkeys(statistic.words for each in of_strains for statistic in each.statistics)
    return Explanation(
        adjusted.changes,
        adjusted.fit,
        adjusted.simulated.predictions,
        rankings,
        tuple(compared),
        simulator.filaments,
        tuple(dict.fromkeys(warnings)),
    )


def _measured(counts: Sequence[Strain], statistics: Mapping[str, Statistic]) -> Measured:
    measured = Measured([each for each in counts if each.time_h > 0], statistics)
    if not measured.entries:
        raise HeterocystError(
            f"explain: the counts of {counts[0].name!r} hold nothing that the model predicts after time 0. Give at "
            "least 5 intervals or the percentage of heterocysts, or levels that are named like the model's observables."
        )
    return measured


def _candidates(search: Search, control: Control, strain: Measured) -> list[Candidate]:
    likelihood, posteriors = search.posteriors(strain)
    scores = [0.0, *(each.score for each in posteriors.values())]
    none, *others = ((score, float(probability)) for score, probability in zip(scores, softmax(scores), strict=True))
    least, unknown = max(scores) - _TIED, (math.nan,) * 4
    fit = likelihood.fit(likelihood.point(control.simulated))
    candidates = [Candidate(NONE, *unknown, *none, fit, least <= 0, control.simulated.predictions)]
    for (name, each), odds in zip(posteriors.items(), others, strict=True):
        values = each.axis.control_value, each.value, *each.interval(control.response_error)
        fit = likelihood.fit(each.curve, each.best)
        candidates.append(Candidate(candidate_of(name), *values, *odds, fit, each.score >= least))
    # A candidate far behind the best has few simulations, and passes the test only through their uncertainty.
    curves = [(likelihood.point(control.simulated), 0), *((each.curve, each.best) for each in posteriors.values())]
    at_estimates = [curve.log_likelihood[best] for curve, best in curves]
    for at, candidate in enumerate(candidates):
        if at_estimates[at] < max(at_estimates) - _FAR_BEHIND:
            candidates[at] = dataclasses.replace(candidate, fit=dataclasses.replace(candidate.fit, is_good=False))
    return sorted(candidates, key=lambda each: -each.score)


def _with_predictions(
    simulator: Simulator, control: Control, candidates: list[Candidate]
) -> tuple[tuple[Candidate, ...], list[str]]:
    """Simulates the best few at their estimates, and returns the warnings of those among them that are plausible."""
    shown = [each for each in candidates[: _SHOWN + 1] if each.parameter != NONE][:_SHOWN]
    runs = [Run(control.changes | each.changes(), _SHOWN_FILAMENTS, 0, each.is_tied) for each in shown]
    predicted, warnings = {}, []
    for each, result in zip(shown, simulator.run(runs, 0.3), strict=True):
        if isinstance(result, Simulated):
            predicted[each.parameter] = dataclasses.replace(each, predictions=result.predictions)
        messages = result.warnings if isinstance(result, Simulated) else result.problems
        new = [message for message in messages if each.is_tied and message not in control.simulated.warnings]
        warnings += [f"with {each.parameter} = {each.value:g}: {message}" for message in new]
    return tuple(predicted.get(each.parameter, each) for each in candidates), warnings
