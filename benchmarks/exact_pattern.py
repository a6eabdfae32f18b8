"""Whether the pattern of the 2016 wild type depends on its Langevin approximation.

python benchmarks/exact_pattern.py --out FOLDER [--batches N] [--threads N] [VARIANT...]

It simulates the named variants of the noise, by default all, in batches. A batch that is already in the folder is
kept, so use an empty folder after a change. It then compares the exact method with every other variant in the folder.
"""

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import yaml
from measure import ROOT
from scipy import stats

import heterocyst as hc

CELLS, HOURS, EVERY = 100, 96, 24
QUANTITIES = ["interval_mean", "interval_variance", "heterocyst_percent", "contiguous_percent"]
LEVEL, POWER = 0.05, 0.8  # The level holds for all quantities and times of one variant together, by Bonferroni's rule.


class Variant(NamedTuple):
    noise: dict[str, object]  # replaces these keys of the model's noise
    step: float
    filaments: int  # in a batch
    seed: int  # Each has its own, so that the variants are independent.


# The default step misses some brief dips of HetR below the reset level. The exact method sees all of them.
VARIANTS = {
    "published": Variant({}, 0.025, 48, 1),
    "published_short_step": Variant({}, 0.0025, 24, 2),
    "transport": Variant({"from_transport": True}, 0.025, 48, 3),
    "transport_short_step": Variant({"from_transport": True}, 0.0025, 24, 4),
    "exact": Variant({"method": "ssa"}, 0.025, 2, 5),
}


def wild_type(noise: dict[str, object]) -> hc.Model:
    description = yaml.safe_load((ROOT / "models" / "munoz_garcia_2016.yaml").read_text())
    description["noise"] |= noise
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, description["network"]).write_bytes((ROOT / "models" / description["network"]).read_bytes())
        Path(folder, "model.yaml").write_text(yaml.safe_dump(description))
        return hc.load_model(Path(folder, "model.yaml"))


def finished(folder: Path) -> list[Path]:
    return [file.parent for file in folder.glob("batch_*/ensemble.parquet")]


def simulate(variant: Variant, folder: Path, batches: int, threads: int) -> None:
    settings = {"cells": CELLS, "hours": HOURS, "every": EVERY, "step": variant.step, "seed": variant.seed, "keep": 0}
    model = wild_type(variant.noise)
    for batch in range(batches):
        out = folder / f"batch_{batch}"
        if out not in finished(folder):
            first = batch * variant.filaments
            hc.simulate(
                model, replicates=variant.filaments, first_replicate=first, out=out, threads=threads, **settings
            )


def measured(folder: Path) -> pd.DataFrame:
    """The statistics of one variant, by quantity and time."""
    ensemble = hc.open_ensemble(*finished(folder))
    table = hc.statistics(ensemble).set_index(["quantity", "time_h"]).loc[QUANTITIES]
    return table.assign(filaments=ensemble.patterns()["replicate"].nunique())


def differences(exact: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """Welch's test of each difference, and the least difference that it would find with the probability POWER."""
    variances = [table["standard_error"] ** 2 for table in (exact, other)]
    error = np.sqrt(sum(variances))
    freedom = error**4 / (variances[0] ** 2 / (exact["filaments"] - 1) + variances[1] ** 2 / (other["filaments"] - 1))
    difference = exact["value"] - other["value"]
    adjusted = np.minimum(1, 2 * stats.t.sf(abs(difference / error), freedom) * len(exact))
    detectable = error * (stats.t.isf(LEVEL / 2 / len(exact), freedom) + stats.t.ppf(POWER, freedom))
    return other.assign(exact_minus_this=difference, error=error, p_adjusted=adjusted, detectable=detectable)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("variants", nargs="*", default=[*VARIANTS], help=", ".join(VARIANTS))
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--batches", type=int, default=8)
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_intermixed_args()
    for name in options.variants:
        simulate(VARIANTS[name], options.out / name, options.batches, options.threads)
    tables = {name: measured(options.out / name) for name in VARIANTS if finished(options.out / name)}
    for name, table in tables.items():
        shown = differences(tables["exact"], table) if "exact" in tables.keys() - {name} else table
        print(f"{name}\n{shown.round(3).to_string()}\n")


if __name__ == "__main__":
    main()
