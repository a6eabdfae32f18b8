"""How often `trace` calls every cell of a generated field rightly, under harsh light.

python benchmarks/cell_types.py [--fields 40] [--first 9000]
"""

import argparse
import sys
import warnings
from pathlib import Path

import heterocyst as hc

sys.path[0] = str(Path(__file__).parents[1] / "tests")  # or tracing.py beside this file would hide that folder
from tracing.scenes import scene  # noqa: E402

CASES = {
    "no heterocysts": {"fraction": 0},
    "one heterocyst": {"fraction": None},
    "10% heterocysts": {},
    "50% heterocysts": {"fraction": 0.5},
    "mild contrast": {"contrast": 0.6, "variation": 0.05},
    "bright marker": {"contrast": 4},
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fields", type=int, default=40)
    parser.add_argument("--first", type=int, default=9000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print("case,right,right but warned,wrong and warned,wrong with no warning")
    for number, (name, options) in enumerate(CASES.items()):
        outcomes = []
        for seed in range(arguments.fields):
            field = scene(arguments.first + number * arguments.fields + seed, **options)
            appearance = "bright" if options.get("contrast", 0) > 1 else "dim"
            cells = hc.trace(field.mask, field.image, heterocysts=appearance).sort_values("label")
            is_right = ((cells["type"] == "heterocyst") == field.is_heterocyst).all()
            outcomes.append((is_right, cells["warning"].str.contains("unclear type").any()))
        kinds = [(True, False), (True, True), (False, True), (False, False)]
        print(name, *map(outcomes.count, kinds), sep=",", flush=True)


if __name__ == "__main__":
    main()
