"""Finds the further measurement that would best tell tied candidates apart."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import PERCENT
from heterocyst.inference.explanation.results import NONE, Candidate, Measurement
from heterocyst.inference.explanation.simulator import Run, Simulated, Simulator
from heterocyst.inference.explanation.statistics import OF_PATTERNS, Measured
from heterocyst.model.model import Model

RIVALS = 3  # of the best candidate, for which a measurement is sought
_FILAMENTS, _MOST_SPECIES = 24, 20
_FILAMENTS_AT_ENDS, _OPEN_END = 8, 4  # An interval without an end is followed to this multiple of its estimate.
_LATER = 4 / 3  # times the last time that was counted
# Beside sampling, these relative errors are assumed, since cultures differ and no measurement is exact.
_ERROR_OF_COUNTS, _ERROR_OF_LEVELS = 0.05, 0.1
# No error is taken to be below half a percentage point, or below this part of the control's highest level.
_LEAST_ERROR_IN_POINTS, _DETECTION_LIMIT = 0.5, 0.02
_FEWEST_INTERVALS = 50  # among the simulated ones, for a statistic of intervals
_USEFUL, _DECISIVE = 2, 4  # standard errors. A decisive count is preferred to a level, which is harder to measure.


class _Forecast(NamedTuple):
    """What a candidate gives at its estimate, and the variance that the width of its interval adds."""

    simulated: Simulated
    variance: np.ndarray  # by time and quantity

    @classmethod
    def of(cls, results: Sequence[Simulated | HeterocystError]) -> "_Forecast | None":
        """Takes the results of a plan. Each end of the interval is two standard deviations from the estimate."""
        centre, *ends = results
        if not isinstance(centre, Simulated):
            return None
        values, errors = centre.summaries.estimates()
        variance = np.zeros(values.shape)
        for at_end, noise in (each.summaries.estimates() for each in ends if isinstance(each, Simulated)):
            variance = np.fmax(variance, ((at_end - values) ** 2 - errors**2 - noise**2) / 4)
        return cls(centre, variance)


def separating_measurements(
    simulator: Simulator, changes: Mapping[str, float], strain: Measured, candidates: Sequence[Candidate]
) -> tuple[Measurement, ...]:
    """Compares the best candidate with each of its first rivals at more times, in more quantities, and if treated."""
    tied = [each for each in candidates if each.is_tied][: 1 + RIVALS]
    if len(tied) < 2:
        return ()
    model, words = _with_levels(simulator.model)
    times = _further_times(simulator.times)
    plans = [[*_plan(each)] for each in tied]
    treatments = [("", {}), *_treatments(model)]
    runs = [
        Run({**changes, **change, **setting}, filaments)
        for _, setting in treatments
        for change, filaments in itertools.chain(*plans)
    ]
    control, *simulated = simulator.run([Run({**changes}, _FILAMENTS_AT_ENDS), *runs], 0.9, model, times)
    if not isinstance(control, Simulated):
        return ()
    results, floors = iter(simulated), _least_errors(control)
    options: dict[str, list[Measurement]] = {each.parameter: [] for each in tied[1:]}
    for treatment, _ in treatments:
        best, *others = (_Forecast.of([*itertools.islice(results, len(plan))]) for plan in plans)
        for rival, other in zip(options, others, strict=True):
            if best and other:
                options[rival] += _differences(rival, treatment, (best, other), words, strain, floors)
    counts = [each.words for each in OF_PATTERNS.values()]

    def merit(each: Measurement) -> tuple[bool, bool, bool, float]:
        is_decisive = each.separation > _DECISIVE
        return (
            is_decisive,
            is_decisive and each.statistic in counts,
            is_decisive and not each.treatment,
            each.separation,
        )

    return tuple(max(each, key=merit) for each in options.values() if each)


def _plan(candidate: Candidate) -> Iterator[tuple[dict[str, float], int]]:
    """Yields the change and the number of filaments for the estimate, and then for each end of the interval."""
    yield candidate.changes(), _FILAMENTS
    for end in () if candidate.parameter == NONE else (candidate.lower, candidate.upper):
        far = _OPEN_END * (candidate.value or candidate.control_value)
        if end != candidate.value:
            yield candidate.changes(end if math.isfinite(end) else far), _FILAMENTS_AT_ENDS


def _differences(
    rival: str,
    treatment: str,
    forecasts: Sequence[_Forecast],
    words: Mapping[str, tuple[str, str]],
    strain: Measured,
    floors: Mapping[str, float],
) -> Iterator[Measurement]:
    """Yields each useful measurement that has not been made, for a sample as large as the strain's at one time."""
    pair, uncertainty = [each.simulated for each in forecasts], np.add(*(each.variance for each in forecasts))
    sizes = [size for size, (_, name) in zip(strain.sizes, strain.entries, strict=True) if name == PERCENT]
    values, errors = np.swapaxes([each.summaries.estimates() for each in pair], 0, 1)
    for at, time in enumerate(pair[0].times):
        smaller = np.array([each.sums("cells")[:, at].sum() / np.mean(sizes) if sizes else 2 for each in pair])
        intervals = min(each.sums("positive")[:, at].sum() for each in pair)
        for column, name in enumerate(pair[0].summaries.quantities):
            is_rare = name in OF_PATTERNS and OF_PATTERNS[name].fewest_intervals and intervals < _FEWEST_INTERVALS
            if name not in words or is_rare or ((time, name) in strain.entries and not treatment):
                continue
            both, relative = values[:, at, column], _ERROR_OF_COUNTS if name in OF_PATTERNS else _ERROR_OF_LEVELS
            variance = (errors[:, at, column] ** 2 * (1 + smaller) + (relative * both) ** 2).mean()
            variance = np.maximum(variance + uncertainty[at, column], floors[name] ** 2)
            if variance > 0 and (separation := float(abs(both[0] - both[1]) / variance**0.5)) > _USEFUL:
                statistic, unit = words[name]
                yield Measurement(rival, statistic, time, treatment, float(both[0]), float(both[1]), separation, unit)


def _least_errors(control: Simulated) -> dict[str, float]:
    """Returns the least error of each quantity, so that no lab is asked to tell 0 from nearly 0."""
    highest = np.abs(np.nan_to_num(control.values)).max(axis=0)
    levels = dict(zip(control.summaries.quantities, _DETECTION_LIMIT * highest, strict=True))
    return levels | {name: 0 if each.unit else _LEAST_ERROR_IN_POINTS for name, each in OF_PATTERNS.items()}


def _with_levels(model: Model) -> tuple[Model, dict[str, tuple[str, str]]]:
    """Returns the model with the mean of each variable as an observable, and each quantity's words and unit."""
    words = {name: (each.words, "") for name, each in OF_PATTERNS.items() if model.description.flag}
    words |= {name: (name, "") for name in model.observables}
    units = model.network.units.labels
    for number, variable in enumerate(model.network.variables[:_MOST_SPECIES]):
        if f"mean({variable})" not in model.observables.values():
            with contextlib.suppress(HeterocystError):
                model = model.with_observables({f"mean_of_variable_{number}": f"mean({variable})"})
                words[f"mean_of_variable_{number}"] = f"the mean level of {variable}", units.get(variable, "")
    return model, words


def _further_times(times: Sequence[float]) -> list[float]:
    """Returns these times, those half-way between them, and a later one. All are multiples of half their spacing."""
    half = times[0] / 2
    later = times[-1] + half * max(round((_LATER - 1) * times[-1] / half), 1)
    between = ((early + late) / 2 for early, late in itertools.pairwise([0, *times]))
    return sorted({*times, *(round(each, 6) for each in (*between, later))})


def _treatments(model: Model) -> Iterator[tuple[str, dict[str, str]]]:
    """Yields the treatments that change something if they are applied at the start."""
    for name, setting in model.treatments.items():
        with contextlib.suppress(HeterocystError):
            if model.with_parameters(setting).values != model.values:
                yield name, setting
