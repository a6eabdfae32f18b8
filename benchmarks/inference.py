"""A scan's overhead, a posterior's time and coverage, the warning of a misfit, and pyABC on the same simulator.

python benchmarks/inference.py scan posterior misfit fit_misfit peer      (the last needs `pip install pyabc`)
"""

import contextlib
import io
import logging
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measure import ROOT, build_reference, command, report, seconds
from scipy.optimize import linear_sum_assignment

import heterocyst as hc
from heterocyst.common.shipped import DEFAULT_MODEL
from heterocyst.common.yamlfile import Document
from heterocyst.config.study import Study
from heterocyst.inference.posterior.estimation import PosteriorEstimation
from heterocyst.inference.posterior.predictive_check import in_credible_region, outlying_columns
from heterocyst.inference.posterior.regression import QUANTILES, Estimator, adjusted_draws, smoothed_bootstrap

STRAINS = {"wild_type": {}, "patS": {"a_p": 0}, "hetN": {"a_n": 0}}
TRUTH = {"a_f": 1500, "rho": 0.06, "a_n": 9000, "a_p": 3500, "d_n": 9, "commitment_level": 1100}
BOUNDS = {
    "a_f": [333, 3000],
    "rho": [0.03, 0.1],
    "a_n": [4000, 36000],
    "a_p": [1000, 9000],
    "d_n": [2.5, 22.5],
    "commitment_level": [480, 1920],
}
SOURCES = {"2022": ROOT / "models" / "casanova_ferrer_2022.yaml", "2016": DEFAULT_MODEL}
WILD_TYPE = {"cells": 60, "hours": 24, "conditions": {"wild_type": {}}}
PATS_BOUNDS = {"a_p": [1000, 9000]}


def problem(folder: Path, names: list[str], strains: list[str], hours: float, **section: object) -> PosteriorEstimation:
    """On the intervals of five filaments of each strain, at three times."""
    model, settings = (
        hc.load_model().with_parameters({name: TRUTH[name] for name in names}),
        {"hours": hours, "every": hours / 3},
    )
    made = {
        name: hc.histograms(hc.simulate(model.with_parameters(STRAINS[name]), replicates=5, seed=5, **settings))
        for name in strains
    }
    pd.concat(made, names=["strain", None]).reset_index("strain").drop(columns="fraction").to_csv(
        folder / "counts.csv", index=False
    )
    infer = {"parameters": {name: BOUNDS[name] for name in names}, **section}
    config = {"model": str(DEFAULT_MODEL), "conditions": STRAINS, "observations": "counts.csv", "infer": infer}
    return PosteriorEstimation(Study(Document("the benchmark", config | settings), [folder]))


def scan(folder: Path) -> None:
    grid = {
        name: {"from": value / 1.5, "to": 1.5 * value, "points": 30} for name, value in (("a_n", 12000), ("a_f", 1000))
    }
    hc.scan(None, {"a_f": [1000]}, replicates=1, out=folder / "warm")

    def bare() -> float:
        return seconds(lambda: hc.simulate(replicates=900, keep=0)) * 8

    before, taken = bare(), seconds(lambda: hc.scan(None, grid, replicates=8, threads=1, out=folder / "scan"))
    report("a scan of 30 x 30 x 8 with its files, over those filaments alone", 2 * taken / (before + bare()))


def posterior(folder: Path) -> None:
    inference, plain_c = (
        problem(folder, [*TRUTH], [*STRAINS], 72),
        command(build_reference(folder), "replicates=4")[0] / 4,
    )
    began = time.perf_counter()
    results = inference.runs.results(2)
    found = inference.posterior(results, threads=2)
    report(
        "six parameters, three strains, three times: over plain C's ensemble",
        (time.perf_counter() - began) / (192 * plain_c),
    )
    simulator, truths = inference.simulator, np.random.default_rng(0).random((300, len(TRUTH)))
    estimator = Estimator(np.hstack(simulator.summaries(results.rows)), inference.points)
    fresh = estimator.estimate(np.hstack(simulator.summaries(simulator.runs(truths, 99).results(2).rows)))
    ends = np.array(
        [np.quantile(adjusted_draws(each, estimator.held_out, inference.points), QUANTILES, axis=0) for each in fresh]
    )
    print(
        found.summary.assign(on_300_new_trials=((ends[:, 0] < truths) & (truths < ends[:, 2])).mean(axis=0)).to_string()
    )


def filaments(folder: Path, source: str, seed: int) -> str:
    """Writes 32 wild-type filaments of one of the SOURCES, and returns the name of the file."""
    ensemble = hc.simulate(
        hc.load_model(SOURCES[source]), replicates=32, hours=24, cells=60, every=24, keep=0, seed=seed
    )
    ensemble.patterns()[["time_h", "pattern"]].to_csv(file := folder / f"{source}_{seed}.csv", index=False)
    return str(file)


def misfit(folder: Path) -> None:
    """How often the check of a posterior of the 2016 model fails.

    The data sets of one source share a reference table. They also share 600 simulations at draws from all of their
    posteriors, of which each takes the 100 that lie nearest to its own draws.
    """
    for source, seeds in ("2022", range(1000, 1020)), ("2016", range(2000, 2100)):
        config = {"model": str(DEFAULT_MODEL), "infer": {"parameters": PATS_BOUNDS, "simulations": 256}} | WILD_TYPE
        documents = (Document("", config | {"observations": filaments(folder, source, seed)}) for seed in seeds)
        inferences = [PosteriorEstimation(Study(document, [folder])) for document in documents]
        first, random = inferences[0], np.random.default_rng(0)
        simulator = first.simulator
        estimator = Estimator(np.hstack(simulator.summaries(first.runs.results().rows)), first.points)
        observed = np.vstack([np.hstack(each.simulator.observed_summaries()) for each in inferences])
        posteriors = [
            smoothed_bootstrap(adjusted_draws(estimate, estimator.held_out, first.points), 2000, random)[:100]
            for estimate in estimator.estimate(observed)
        ]
        points = random.choice(np.vstack(posteriors), 600, replace=False)
        simulated = np.hstack(simulator.summaries(simulator.runs(points, 1).results().rows))
        failed = 0
        for summaries, draws in zip(observed, posteriors, strict=True):
            _, nearest = linear_sum_assignment(np.square(draws - points.T))
            rows = np.vstack([summaries, simulated[nearest][in_credible_region(draws)]])
            failed += len(outlying_columns(rows, simulator.observations[0].min_spread)) > 0
        report(f"posteriors from {len(seeds)} data sets of the {source} model that fail the check", failed)


def fit_misfit(folder: Path) -> None:
    """The same for short fits, each of which is run whole."""
    for source, seeds in ("2022", range(1000, 1005)), ("2016", range(2000, 2015)):
        failed = 0
        for seed in seeds:
            keys = {"observations": filaments(folder, source, seed), "parameters": PATS_BOUNDS} | WILD_TYPE
            with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
                fitted = hc.fit(generations=6, replicates=8, seed=seed + 500, threads=1, **keys)
            failed += any("cannot produce" in warning for warning in fitted.warnings)
        report(f"fits to {len(seeds)} data sets of the {source} model that fail the check", failed)


def peer(folder: Path) -> None:
    """pyABC gets the same simulator and summaries, and ten times as many simulations."""
    import pyabc

    logging.getLogger("ABC").setLevel(logging.ERROR)
    inference = problem(folder, ["a_f", "rho", "a_n"], ["wild_type", "hetN"], 36, simulations=512)
    began = time.perf_counter()
    found = inference.posterior(inference.runs.results(2), threads=2)
    ours, names, simulator = time.perf_counter() - began, inference.space.names, inference.simulator
    print(f"ours: 612 simulations, {ours:.0f} s, widths {found.summary['width'].round(2).tolist()}")

    def summaries(row: np.ndarray) -> dict[str, np.ndarray]:
        return {"summaries": np.hstack(simulator.summaries(row[None]))[0]}

    def simulate(point: dict[str, float]) -> dict[str, np.ndarray]:
        return summaries(simulator.simulate(np.array([point[name] for name in names]), np.random.randint(2**31), 99)[0])

    prior = pyabc.Distribution(**{name: pyabc.RV("uniform", 0, 1) for name in names})
    sampler = pyabc.sampler.MulticoreEvalParallelSampler(2)
    smc = pyabc.ABCSMC(simulate, prior, pyabc.AdaptivePNormDistance(p=2), population_size=100, sampler=sampler)
    smc.new(f"sqlite:///{folder}/abc.db", summaries(simulator.observed))
    began, history = time.perf_counter(), smc.run(max_total_nr_simulations=6120)
    print(f"pyABC: {time.perf_counter() - began:.0f} s in all")
    for generation, simulations in enumerate(history.get_all_populations()["samples"].cumsum()[1:]):
        table, weights = history.get_distribution(t=generation)
        ends = np.quantile(table[names], QUANTILES, axis=0, weights=weights, method="inverted_cdf")
        print(f"  {simulations} simulations, widths {((ends[2] - ends[0]) / 0.9).round(2).tolist()}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:]:
            {each.__name__: each for each in (scan, posterior, misfit, fit_misfit, peer)}[chosen](Path(scratch))
