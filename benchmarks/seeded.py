"""A checksum of each of many seeded results, to show that a change to the code has changed no number.

python benchmarks/seeded.py > before.txt                  on the old code
python benchmarks/seeded.py --against before.txt          on the new code; exits with 1 if any differs
python benchmarks/seeded.py --against before.txt counts   only some groups

It uses the public interface alone. Checksums can be compared only on one machine, with the same libraries.
"""

import argparse
import contextlib
import functools
import hashlib
import io
import os
import sys
import warnings
from pathlib import Path

import pandas as pd

import heterocyst as hc

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))

from random_models import runs  # noqa: E402
from random_models.generator import generate  # noqa: E402

MODELS = [path for path in sorted((ROOT / "models").glob("*.yaml")) if "parameters" not in path.name]
SHARED = Path(os.environ.get("HETEROCYST_SHARED", ROOT.parent / "shared"))
SMALL = {"cells": 40, "hours": 24}
COUNTS = pd.DataFrame({"strain": "wild_type", "time": [18, 24] * 20, "interval": [8, 9, 12, 10, 7, 13, 6, 11] * 5})


def ensemble(path, **settings):
    hours = 4 if path.stem == "polar_division" else 24  # its cells divide about every hour
    found = hc.simulate(hc.load_model(path), replicates=3, cells=40, hours=hours, **settings)
    return found.states(), found.patterns(), found.lineage(0), hc.statistics(found), hc.histograms(found)


def shipped(_):
    for path in MODELS:
        for settings in {"engine": "vector"}, {"engine": "roadrunner"}, {"integrator": "rosenbrock"}:
            yield f"{path.stem} {' '.join(settings.values())}", functools.partial(ensemble, path, **settings)
        yield f"{path.stem} cell", functools.partial(hc.cell, path)
        yield f"{path.stem} stability", functools.partial(hc.stability, path)
    yield "long filament", lambda: hc.simulate(replicates=1, cells=30_000, hours=12, every=12, threads=2).patterns()


def generated(models):
    for seed in range(models):
        case = generate(seed).using(engine="roadrunner" if seed % 4 == 3 else "vector")
        yield seed, lambda case=case: runs.run("simulate", case).tables


def reference(models):
    for seed in range(1, models, 10):
        yield seed, lambda seed=seed: runs.run("simulate", generate(seed).using(engine="reference")).tables


def exported(_):
    for path in MODELS:
        yield path.stem, lambda path=path: [file for name, file in hc.export(path, cells=3).items() if ".xml" in name]


def inference(_):
    bounds = {"a_p": [1000, 6000], "d_p": [4, 30]}
    keys = SMALL | {"parameters": bounds, "observations": COUNTS, "leave_out": True, "replicates": 2}

    def tables(result):
        return [value for value in vars(result).values() if isinstance(value, pd.DataFrame)]

    yield "scan", lambda: hc.scan(None, bounds, replicates=2, **SMALL)
    yield "sobol", lambda: hc.sobol(None, bounds, samples=16, replicates=2, **SMALL)
    yield "fit", lambda: tables(hc.fit(generations=2, **keys))
    yield "infer", lambda: tables(hc.infer(simulations=256, **keys))


def counts(_):
    for path in [*sorted(SHARED.glob("cases/counts/*")), *sorted(SHARED.glob("data/*.xlsx"))]:
        yield path.name, functools.partial(hc.observed, path)
    yield "compare", lambda: hc.compare(COUNTS, hc.simulate(replicates=2, **SMALL))


def figures(_):
    def pixels(draw):
        draw(hc.simulate(replicates=2, **SMALL)).savefig(buffer := io.BytesIO(), format="raw", dpi=40)
        return buffer.getvalue()

    for draw in hc.draw_filament, hc.draw_kymograph, hc.draw_tree, hc.draw_histograms, hc.draw_statistics:
        yield draw.__name__, functools.partial(pixels, draw)


GROUPS = {group.__name__: group for group in (shipped, generated, reference, exported, inference, counts, figures)}


def as_bytes(result):
    if isinstance(result, pd.DataFrame):
        return result.to_csv(float_format="%.17g").encode()
    return b"\n".join(map(as_bytes, result)) if isinstance(result, list | tuple) else repr(result).encode()


def checksum(compute):
    """The wording of messages is free to change, so a refusal counts only as such."""
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
        try:
            result = compute()
        except hc.HeterocystError:
            return "refused"
    return "refused" if result is None else hashlib.sha256(as_bytes(result)).hexdigest()[:16]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("groups", nargs="*", help=f"by default all of: {', '.join(GROUPS)}")
    parser.add_argument("--models", type=int, default=60, help="how many generated models")
    parser.add_argument("--against", type=Path, help="the output of an earlier run")
    options = parser.parse_args()
    before = {*options.against.read_text().splitlines()} if options.against else set()
    lines = []
    for group in options.groups or GROUPS:
        for name, compute in GROUPS[group](options.models):
            lines.append(f"{checksum(compute)} {group} {name}")
            if lines[-1] not in before:
                print(lines[-1], flush=True)
    if options.against:
        print(f"{sum(line in before for line in lines)} of {len(lines)} results are unchanged.")
        raise SystemExit(0 if before.issuperset(lines) else 1)


if __name__ == "__main__":
    main()
