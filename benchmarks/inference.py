"""A scan's overhead, a posterior's time and coverage, and pyABC on the same simulator.

python benchmarks/inference.py scan posterior peer      (the last needs `pip install pyabc`)
"""

import logging
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measure import build_reference, command, report, seconds

import heterocyst as hc
from heterocyst.common.shipped import DEFAULT_MODEL
from heterocyst.common.yamlfile import Document
from heterocyst.config.study import Study
from heterocyst.inference.posterior.estimation import PosteriorEstimation
from heterocyst.inference.posterior.regression import QUANTILES, Estimator, adjusted_draws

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
            {"scan": scan, "posterior": posterior, "peer": peer}[chosen](Path(scratch))
