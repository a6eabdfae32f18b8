"""The convergence study, and a finished run against the reference statistics.

python benchmarks/accuracy.py convergence
python benchmarks/accuracy.py reference      after `make run`
"""

import os
import sys

import pandas as pd
from measure import ROOT

import heterocyst as hc
from heterocyst.analysis.statistics import agreement

QUANTITIES = ["heterocyst_percent", "interval_mean", "interval_variance", "contiguous_percent"]


def convergence() -> None:
    strains = {"wild_type": {}, "patS": {"a_p": 0}, "hetN": {"a_n": 0}}
    print("| strain | step (h) |", " | ".join(QUANTITIES), "|")
    for name, changes in strains.items():
        for step in (0.025, 0.00625):
            model = hc.load_model().with_parameters(changes)
            ensemble = hc.simulate(model, replicates=400, every=96, step=step, keep=0, threads=os.cpu_count())
            rows = hc.statistics(ensemble).set_index("quantity").loc[QUANTITIES]
            cells = [f"{row.value:.2f} ± {row.standard_error:.2f}" for row in rows.itertuples()]
            print(f"| {name} | {step} |", " | ".join(cells), "|", flush=True)


def reference() -> None:
    expected = pd.read_csv(ROOT / "tests" / "data" / "reference_statistics.csv")
    compared = agreement(pd.read_csv(ROOT / "results" / "statistics.csv"), expected, ("ours", "reference"))
    print(f"{compared['agrees'].sum()} of {len(compared)} values lie within 4 combined standard errors or 2%.")
    print(compared[~compared["agrees"]].to_string())


if __name__ == "__main__":
    {"convergence": convergence, "reference": reference}[sys.argv[1]]()
