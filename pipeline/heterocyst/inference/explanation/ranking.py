"""Ranks the changes in single parameters that could explain each strain."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from heterocyst.analysis.contrast.design import Strain
from heterocyst.analysis.patterns import intervals
from heterocyst.analysis.summaries import Summaries
from heterocyst.common.quantities import MEAN, PERCENT
from heterocyst.filament.settings import Settings
from heterocyst.inference.explanation.results import NONE, Candidate, Explanation, Fit, Prediction, Ranking
from heterocyst.inference.runner.simulations import simulation_at_times, time_index
from heterocyst.model.model import Model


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
    """Compares each strain, which has an entry for each time, with a few factors on each parameter."""
    times = sorted({each.time_h for counts in (control, *strains.values()) for each in counts})

    def predict(changes: dict[str, float]) -> tuple[Prediction, ...]:
        changed = model.with_parameters(changes)
        run = simulation_at_times(times, changed, settings, replicates=2, seed=settings.seed, estimate_error=False)
        filaments = [*run.replicates(threads, quiet=True)]
        values = Summaries.of_replicates(changed, filaments).values()
        found = []
        for time in times:
            at = time_index(run, time)
            counts = np.bincount(
                np.concatenate([intervals(each.fates, each.ends[at : at + 2])[1] for each in filaments])
            )
            found.append(
                Prediction(time, counts / max(counts.sum(), 1), dict(zip(model.quantities, values[at], strict=True)))
            )
        return tuple(found)

    def fit(counts: Sequence[Strain], predictions: tuple[Prediction, ...]) -> Fit:
        pairs = [
            (name, each.time_h, culture.values[name], predictions[times.index(each.time_h)].values[name])
            for each in counts
            for culture in each.cultures
            for name in (PERCENT, MEAN)
            if name in culture.values
        ]
        errors = np.nan_to_num(
            [abs(predicted - observed) / max(observed, 1) for *_, observed, predicted in pairs], nan=1
        )
        return Fit(math.exp(-min(20 * errors.mean(), 700)), errors.mean() < 0.2, *pairs[errors.argmax()])

    names = [*(parameters or model.parameters)]
    tried = {(NONE, math.nan): predict({})}
    for done, name in enumerate(names):
        progress(done / len(names), "Trying each parameter")
        tried |= {(name, model.values[name] * f): predict({name: model.values[name] * f}) for f in (0.3, 3)}
    rankings = {}
    for strain, counts in strains.items():
        fits = {key: fit(counts, each) for key, each in tried.items()}
        best = {name: (value, each) for (name, value), each in sorted(fits.items(), key=lambda x: x[1].p_value)}
        total, top = sum(each.p_value for _, each in best.values()), max(each.p_value for _, each in best.values())
        candidates = [
            Candidate(
                name,
                model.values.get(name, math.nan),
                value,
                value / 3,
                value * 3,
                math.log(each.p_value / best[NONE][1].p_value),
                each.p_value / total,
                each,
                each.p_value > top / 10,
                tried[name, value],
            )
            for name, (value, each) in best.items()
        ]
        rankings[strain] = Ranking(tuple(sorted(candidates, key=lambda each: -each.score)), ())
    unchanged = tried[NONE, math.nan]
    return Explanation({}, fit(control, unchanged), unchanged, rankings, (PERCENT, MEAN), 2 * len(tried), ())
