"""How often `explain` names the parameter that was changed, in simulated strains whose truth is known.

python benchmarks/explain.py recovery time [--files 8] [--seed 1] [--variation 0.03] [--shift 0.2]
"""

import argparse
import contextlib
import io
import time
import warnings

import numpy as np
import pandas as pd

import heterocyst as hc

RATES = [
    "b_h", "a_h", "c_h", "alpha_h", "mu", "a_p", "alpha_p", "d_p", "a_n", "alpha_n", "d_n", "a_f", "alpha_f", "d_f",
    "rho",
]  # fmt: skip
THRESHOLDS = ["k", "K_d", "K_f", "reset_level", "commitment_level"]
CULTURES, FILAMENTS, TIMES = 3, 3, (24, 48, 72)
FACTORS = 2, 6
STRAINS_OF_EACH_KIND = 5  # in one file, where they share a control


def cultures(model: hc.Model, name: str, rng: np.random.Generator, variation: float) -> pd.DataFrame:
    """Returns the filaments of a strain. In each culture, every rate and threshold is off by about `variation`."""
    tables = []
    for culture in range(CULTURES):
        own = model.with_parameters(shifted(model, RATES + THRESHOLDS, rng, variation))
        ensemble = hc.simulate(
            own, replicates=FILAMENTS, hours=TIMES[-1], every=TIMES[0], keep=0, threads=1, seed=int(rng.integers(2**31))
        )
        table = ensemble.patterns()[["time_h", "pattern"]]
        tables.append(table.assign(strain=name, culture=f"{name} {culture}"))
    return pd.concat(tables)


def shifted(model: hc.Model, names: list[str], rng: np.random.Generator, sd: float) -> dict[str, float]:
    return {name: model.parameters[name] * rng.lognormal(0, sd) for name in names}


def mutant(
    model: hc.Model, name: str, control: pd.DataFrame, rng: np.random.Generator, variation: float, changes: int = 1
) -> tuple[pd.DataFrame, dict[str, float]]:
    """Draws mutants until `contrast` notices one, and returns its filaments and its factors."""
    while True:
        names = rng.choice(RATES + THRESHOLDS, changes, replace=False).tolist()
        factors = {each: np.exp(rng.uniform(*np.log(FACTORS)) * rng.choice([-1, 1])) for each in names}
        changed = model.with_parameters({each: model.parameters[each] * factors[each] for each in names})
        counts = cultures(changed, name, rng, variation)
        if hc.contrast(pd.concat([control, counts]), control="WT")["p_adjusted"].min() < 0.05:
            return counts, factors


def experiment(
    rng: np.random.Generator, strains: int, variation: float, shift: float, changes: int = 1
) -> tuple[pd.DataFrame, dict[str, dict[str, float]]]:
    """Returns a file with as many mutants as unchanged strains, and the factors of each.

    Three parameters of its control are off from the published ones by about `shift`.
    """
    model = hc.load_model()
    model = model.with_parameters(shifted(model, rng.choice(RATES + THRESHOLDS, 3, replace=False).tolist(), rng, shift))
    tables, truth = [cultures(model, "WT", rng, variation)], {}
    for letter in "ABCDEFGHIJ"[:strains]:
        counts, truth[f"mutant{letter}"] = mutant(model, f"mutant{letter}", tables[0], rng, variation, changes)
        tables += [counts, cultures(model, f"same{letter}", rng, variation)]
        truth[f"same{letter}"] = {}
    return pd.concat(tables), truth


def outcome(rows: pd.DataFrame, factors: dict[str, float]) -> dict[str, object]:
    name, factor = next(iter(factors.items()), ("none", 1))
    own = rows.set_index("parameter").loc[name]
    return {
        "changed": name,
        "factor": factor,
        "rank": 1 + rows["parameter"].tolist().index(name),
        "estimate": own["factor"],
        "covered": own["lower"] <= factor <= own["upper"],
        "tied": own["tied"],
        "explained": rows["fits"].any(),
        "first three": " ".join(rows["parameter"][:3]),
    }


def recovery(arguments: argparse.Namespace) -> None:
    outcomes = []
    for file in range(arguments.files):
        rng = np.random.default_rng([arguments.seed, file])
        counts, truth = experiment(rng, STRAINS_OF_EACH_KIND, arguments.variation, arguments.shift, arguments.changes)
        table = hc.explain(counts, control="WT", threads=arguments.threads)
        outcomes += [outcome(table[table["condition"] == name], factors) for name, factors in truth.items()]
    results = pd.DataFrame(outcomes)
    mutants, unchanged = results[results["changed"] != "none"], results[results["changed"] == "none"]
    print(mutants.round(2).to_string(index=False))
    for measure, successes in {
        "the changed parameter is first": mutants["rank"] == 1,
        "the changed parameter is among the first three": mutants["rank"] <= 3,
        "the changed parameter is first or tied with the first": mutants["tied"],
        "its interval covers the factor": mutants["covered"],
        "no single change fits a mutant": ~mutants["explained"],
        "none is first for an unchanged strain": unchanged["rank"] == 1,
        "no single change fits an unchanged strain": ~unchanged["explained"],
    }.items():
        print(f"{measure}: {successes.sum()} of {len(successes)}")


def timing(arguments: argparse.Namespace) -> None:
    counts, _ = experiment(np.random.default_rng(arguments.seed), 1, arguments.variation, arguments.shift)
    wall, processor = time.perf_counter(), time.process_time()
    hc.explain(counts[counts["strain"] != "sameA"], control="WT", threads=arguments.threads)
    print(
        f"one mutant: {time.perf_counter() - wall:.1f} s, and {time.process_time() - processor:.1f} s of processor time"
    )


if __name__ == "__main__":
    parts = {"recovery": recovery, "time": timing}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--files", type=int, default=8)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--variation", type=float, default=0, help="the SD of log parameters between cultures")
    parser.add_argument("--shift", type=float, default=0, help="the SD of three log parameters of the control")
    parser.add_argument("--changes", type=int, default=1, help="the number of parameters that a mutant changes")
    given = parser.parse_args()
    for part in given.parts:
        with contextlib.redirect_stderr(io.StringIO()), warnings.catch_warnings(action="ignore"):
            parts[part](given)
