"""The discrete stochastic cases of the SBML Test Suite (Evans, Gillespie and Wilkinson 2008), through `simulate`.

python benchmarks/stochastic_suite.py [--engine E] [--method ssa|langevin] [--replicates] [NAME...]

The runs of a case are the uncoupled cells of one filament, or with --replicates filaments of one cell. At each time,
Z = √n (mean − μ)/σ must lie within ±3, and Y = √(n/2) (mean of (x − μ)²/σ² − 1) within ±5. Three times may stray in
each. An exact method still fails one case in a hundred, so a case that fails is run once more, on the next seed.
"""

import argparse
import collections
import io
import tempfile
import time
import warnings
import zipfile
from pathlib import Path

import libsbml
import numpy as np
import pandas as pd
import yaml
from measure import SHARED

import heterocyst as hc

RUNS = 10_000
Z_LIMIT, Y_LIMIT, STRAYS_ALLOWED = 3, 5, 3
# Y presumes a normal distribution. For these cases, the standard error of the variance comes from the fourth moment.
HEAVY_TAILS = {"00003"}


def amounts(path: Path, times: np.ndarray, seed: int, options: argparse.Namespace) -> dict[str, np.ndarray]:
    """The molecules of each species, by time and run."""
    document = libsbml.readSBMLFromFile(str(path))
    network = document.getModel()
    species = list(network.getListOfSpecies())
    counted = [s.id for s in species if not (s.boundary_condition or s.constant or network.getRuleByVariable(s.id))]
    noise = {"method": "ssa"} if options.method == "ssa" else {}
    noise |= {"strength": 1, "species": counted}
    path.with_suffix(".yaml").write_text(yaml.safe_dump({"network": path.name, "time_unit": "hour", "noise": noise}))
    model = hc.load_model(path.with_suffix(".yaml"))
    replicates, cells = (RUNS, 1) if options.replicates else (1, RUNS)
    settings = {"hours": times[-1], "every": times[-1], "keep_every": times[1], "engine": options.engine, "seed": seed}
    states = hc.simulate(model, replicates=replicates, keep=replicates, cells=cells, **settings).states()
    states = states.sort_values("time_h", kind="stable")

    def amount(of: libsbml.Species) -> np.ndarray:
        if of.id not in states:  # It is constant, or has an assignment rule.
            rule = network.getRuleByVariable(of.id)
            values = states.eval(rule.formula) if rule else np.full(len(states), of.initial_amount)
            return np.asarray(values, float)
        compartment = network.getCompartment(of.compartment)
        return states[of.id].to_numpy(float) * (compartment.size if compartment.isSetSize() else 1)

    return {each.id: amount(each).reshape(len(times), RUNS) for each in species}


def strays(found: np.ndarray, mean: np.ndarray, sd: np.ndarray, heavy_tails: bool) -> tuple[int, int]:
    """The numbers of times at which the mean, and the variance, are out of range."""
    random = sd > 0
    wrong_constants = (~np.isclose(found[~random], mean[~random, None])).any(axis=1).sum()
    scores = (found[random] - mean[random, None]) / sd[random, None]
    z = np.sqrt(RUNS) * scores.mean(axis=1)
    spread = (scores**2).std(axis=1) if heavy_tails else np.sqrt(2)
    with np.errstate(divide="ignore"):
        y = np.sqrt(RUNS) * ((scores**2).mean(axis=1) - 1) / spread
    return int((~(abs(z) < Z_LIMIT)).sum() + wrong_constants), int((~(abs(y) < Y_LIMIT)).sum())


def check(path: Path, expected: pd.DataFrame, seed: int, options: argparse.Namespace) -> tuple[str, str]:
    """The verdict on one case, and a note."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = amounts(path, expected["time"].to_numpy(float), seed, options)
        except hc.HeterocystError as error:
            return "refused", str(error)
    names = [column.removesuffix("-mean") for column in expected if column.endswith("-mean")]
    counts = {
        name: strays(found[name], *expected[[f"{name}-mean", f"{name}-sd"]].to_numpy().T, path.stem[:5] in HEAVY_TAILS)
        for name in names
    }
    verdict = "passes" if np.max([*counts.values()]) <= STRAYS_ALLOWED else "fails"
    notes = [f"{name} strays {z} times in Z and {y} in Y." for name, (z, y) in counts.items() if z or y]
    return verdict + ", warned" * bool(caught), " ".join([*notes, *(str(each.message) for each in caught[:1])])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", help="only the cases with one of these in their number")
    parser.add_argument("--engine", default="vector")
    parser.add_argument("--method", default="ssa", choices=["ssa", "langevin"])
    parser.add_argument("--replicates", action="store_true", help="run filaments of one cell")
    parser.add_argument("--seed", type=int, default=2016)
    parser.add_argument("--archive", type=Path, default=SHARED / "data" / "sbml-stochastic-sample.zip")
    options = parser.parse_intermixed_args()
    verdicts: collections.Counter[str] = collections.Counter()
    with zipfile.ZipFile(options.archive) as archive, tempfile.TemporaryDirectory() as folder:
        for name in archive.namelist():
            if not name.endswith("-sbml-l3v2.xml") or not any(part in name[:5] for part in options.names or [""]):
                continue
            path, began = Path(archive.extract(name, folder)), time.process_time()
            expected = pd.read_csv(io.BytesIO(archive.read(name.replace("sbml-l3v2.xml", "results.csv"))))
            verdict, note = check(path, expected, options.seed, options)
            if verdict.startswith("fails"):
                verdict, note = check(path, expected, options.seed + 1, options)
                verdict = verdict.replace("passes", "passes on the next seed")
            verdicts[verdict] += 1
            print(f"{path.stem[:5]}: {verdict}, {time.process_time() - began:.1f} s. {note:.300}", flush=True)
    print()
    for verdict, count in verdicts.most_common():
        print(f"{verdict:<34}{count:>3}")
    # Langevin noise is an approximation, which may fail if it says so.
    tolerated = ("passes", "fails, warned") if options.method == "langevin" else "passes"
    if not all(verdict.startswith(tolerated) for verdict in verdicts):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
