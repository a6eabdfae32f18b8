"""The error rates of `contrast`, in generated experiments whose truth is known.

python benchmarks/contrast.py differences regularity [--experiments 2000] [--seed 1]
"""

import argparse
import contextlib
import io
import time
import warnings

import numpy as np
import pandas as pd

import heterocyst as hc

MEAN_INTERVAL, INTERVALS_PER_CULTURE, SPREAD_OF_INTERVALS = 10, 60, 3
CULTURE_SD, EXPERIMENT_SD = 1, 1.5
HETEROCYST_FRACTION = 0.1


def quiet_contrast(counts: pd.DataFrame) -> pd.DataFrame:
    with contextlib.redirect_stderr(io.StringIO()), warnings.catch_warnings(action="ignore"):
        return hc.contrast(counts, control="WT")


def intervals_of_cultures(rng: np.random.Generator, shared: bool, difference: float) -> pd.DataFrame:
    """Returns two strains' intervals, from 4 cultures each if they differ, and otherwise from 3 or 4."""
    cultures = 4 if difference else int(rng.integers(3, 5))
    means = rng.normal([[MEAN_INTERVAL], [MEAN_INTERVAL + difference]], CULTURE_SD, (2, cultures))
    means += rng.normal(0, EXPERIMENT_SD * shared, cultures)
    lengths = rng.normal(means[..., None], SPREAD_OF_INTERVALS, (2, cultures, INTERVALS_PER_CULTURE))
    strain, culture, _ = np.indices(lengths.shape).reshape(3, -1)
    columns = {"strain": np.array(["WT", "mutant"])[strain], "experiment" if shared else "culture": culture + 1}
    return pd.DataFrame(columns | {"interval": lengths.round().clip(1).astype(int).ravel()})


def differences(experiments: int, rng: np.random.Generator) -> None:
    print("design, true difference, p < 0.05, interval covers the truth, any p_adjusted < 0.05, ms for each call")
    for shared in (False, True):
        for truth in (0, 4):
            outcomes, start = [], time.process_time()
            for _ in range(experiments // 4 if truth else experiments):
                table = quiet_contrast(intervals_of_cultures(rng, shared, truth))
                row = table.set_index("quantity").loc["interval_mean"]
                assert row["paired"] == shared
                outcomes.append([row.p_value < 0.05, row.lower <= truth <= row.upper, table.p_adjusted.min() < 0.05])
            rates = ", ".join(f"{rate:.1%}" for rate in np.mean(outcomes, axis=0))
            each = 1000 * (time.process_time() - start) / len(outcomes)
            print(f"{'paired' if shared else 'independent'}, {truth}, {rates}, {each:.0f}", flush=True)


def random_filaments(rng: np.random.Generator, cultures: int, filaments: int, cells: int) -> pd.DataFrame:
    """Returns two strains in which each cell is a heterocyst by chance. The chance varies between cultures."""
    rows = [
        (strain, culture, "".join(np.where(rng.random(cells) < fraction, "H", "V")))
        for strain in ("WT", "mutant")
        for culture, fraction in enumerate(HETEROCYST_FRACTION * rng.uniform(0.8, 1.2, cultures), 1)
        for _ in range(filaments)
    ]
    return pd.DataFrame(rows, columns=["strain", "culture", "pattern"])


def regularity(experiments: int, rng: np.random.Generator) -> None:
    print(
        "counts, cultures, filaments in each, cells in each, tests, random patterns called regular, and with no warning"
    )
    for whole in (True, False):
        for filaments, cells in ((40, 20), (15, 50), (8, 100), (3, 300)):
            for cultures in (1, 3):
                p_values, warned = [], []
                for _ in range(experiments // 4):
                    counts = random_filaments(rng, cultures, filaments, cells)
                    if not whole:
                        gaps = [[len(gap) for gap in each.split("H")[1:-1]] for each in counts.pop("pattern")]
                        counts = counts.assign(interval=gaps).explode("interval").dropna()
                    attrs = quiet_contrast(counts).attrs
                    p_values += attrs["regularity"]["p_value"]
                    said = " ".join(each for each in attrs["warnings"] if "only if the filaments were long" in each)
                    warned += [strain in said for strain in attrs["regularity"]["condition"]]
                kind, rate = "filaments" if whole else "intervals", np.mean(np.array(p_values) < 0.05)
                silent = np.mean((np.array(p_values) < 0.05) & ~np.array(warned))
                print(
                    f"{kind}, {cultures}, {filaments}, {cells}, {len(p_values)}, {rate:.1%}, {silent:.1%}", flush=True
                )


if __name__ == "__main__":
    parts = {"differences": differences, "regularity": regularity}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--experiments", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments.experiments, np.random.default_rng(arguments.seed))
