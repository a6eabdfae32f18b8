"""How often generated fields are traced exactly, from masks and from centroids, and how long tracing takes.

python benchmarks/tracing.py --fields 40 --first 41000  the accuracy for each kind of field
python benchmarks/tracing.py --speed                    the time for 2,000 and 20,000 cells
"""

import argparse
import contextlib
import io
import sys
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import heterocyst as hc
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.tracing.chains import link_centroids, link_mask

# This file's own name would otherwise hide the tests' folder.
sys.path.remove(str(Path(__file__).resolve().parent))
sys.path.append(str(Path(__file__).parents[1] / "tests"))

from tracing.fields import CLEAR_KINDS, HARD_KINDS, discs, generate, rows_of_cells, same_filaments

KINDS = (*CLEAR_KINDS, "discs", *HARD_KINDS)


def true_filaments(field):
    return [cells for cells in field.filaments if not field.is_debris[cells[0]]]


def mask_is_right(field):
    """Says whether every link and every type is right. Debris may be left out, or be a filament of its own."""
    table = hc.trace(field.mask, field.image).sort_values("position")
    table["cell"] = np.searchsorted(field.labels, table["label"])
    found = [rows["cell"].tolist() for _, rows in table.groupby("filament")]
    found = [cells for cells in found if not field.is_debris[cells].all()]
    table = table[~field.is_debris[table["cell"]]]
    types_are_right = ((table["type"] == "heterocyst") == field.is_heterocyst[table["cell"]]).all()
    return types_are_right and same_filaments(found, true_filaments(field))


def centroids_are_right(field):
    """Says whether every link is right, and a shuffled table gives the statistics of the true order."""
    cells = np.flatnonzero(~field.is_debris)
    x, y = field.centroids[cells].T
    types = np.where(field.is_heterocyst, "heterocyst", "vegetative")
    found = hc.observed(pd.DataFrame({"x": x, "y": y, "type": types[cells]})).select_dtypes("number")
    rows = [(i, *cell) for i, filament in enumerate(true_filaments(field)) for cell in enumerate(types[filament], 1)]
    with warnings.catch_warnings(action="ignore"):
        true = hc.observed(pd.DataFrame(rows, columns=["filament", "position", "type"])).select_dtypes("number")
    chains = link_centroids(field.centroids[cells], field.is_heterocyst[cells])
    order = [cells[filament] for filament in chains.filaments]
    return same_filaments(order, true_filaments(field)) and np.allclose(found[true.columns], true, equal_nan=True)


def outcome(is_right, field):
    with warnings.catch_warnings(record=True) as caught, contextlib.redirect_stderr(io.StringIO()):
        warnings.simplefilter("always")
        try:
            right = is_right(field)
        except hc.HeterocystError:
            return "refused"
    warned = any(issubclass(warning.category, HeterocystWarning) for warning in caught)
    return f"{'right' if right else 'wrong'}, {'warned' if warned else 'silent'}"


def accuracy(kinds, seeds):
    for kind in kinds:
        counts = {mask_is_right: Counter(), centroids_are_right: Counter()}
        for seed in seeds:
            field = discs(seed) if kind == "discs" else generate(seed, kind)
            for check, count in counts.items():
                count[outcome(check, field)] += 1
        for name, count in zip(("mask", "centroids"), counts.values(), strict=True):
            print(f"{kind:10} {name:10}", dict(sorted(count.items())), flush=True)


def seconds(function, *arguments):
    times = []
    for _ in range(2):
        began = time.process_time()
        function(*arguments)
        times.append(time.process_time() - began)
    return min(times)


def speed():
    for cells in (2_000, 20_000):
        mask, image = rows_of_cells(cells, 2048)
        print(f"{cells} cells: trace {seconds(hc.trace, mask, image):.2f} s, linking {seconds(link_mask, mask):.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fields", type=int, default=40, help="the number of fields of each kind")
    parser.add_argument("--first", type=int, default=41000, help="the first seed")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--speed", action="store_true")
    options = parser.parse_args()
    if options.speed:
        speed()
    else:
        accuracy(options.kinds, range(options.first, options.first + options.fields))
