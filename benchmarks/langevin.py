"""Counts how often Langevin noise is silently wrong, and how often it warns needlessly, on small generated models.

python benchmarks/langevin.py develop     the half on which the check was developed
python benchmarks/langevin.py measure     the other half

The truth is that of Gillespie's direct method, written out here. A result is wrong if, at the end, a mean is off by
more than 5% or a variance by more than 20%.
"""

import argparse
import itertools
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

import heterocyst as hc

CELLS, EXACT_CELLS = 40_000, 10_000
MEAN_ACCURACY, VARIANCE_ACCURACY = 0.05, 0.2
UNITS = (1, 1), (0.01, 1), (1, 20), (5, 0.2), (1, 1)  # the strength and the volume


class Case(NamedTuple):
    name: str
    start: dict[str, int]  # molecules
    reactions: list[tuple[dict[str, int], str]]  # the changes, and the propensity
    hours: float = 6
    switch: float = 0  # when k falls from 1 to 0, if ever


def made(name, rate, size=1):
    return {name: size}, str(rate)


def decays(name, rate=1):
    return {name: -1}, f"{rate}*{name}"


def cases():
    """Neighbours in this list belong to different halves."""
    for mean in 0.01, 0.05, 0.3, 0.7, 1.2, 2, 3, 5, 10, 30, 1000:
        yield Case(f"Poisson {mean}", {"X": int(mean)}, [made("X", mean), decays("X")])
    for size, rate in (100, 0.25), (30, 0.6), (10, 1), (20, 2), (10, 5), (5, 4), (3, 20), (4, 50):
        yield Case(f"bursts of {size} at {rate}", {"X": 0}, [made("X", rate, size), decays("X")])
    for mean in 0.05, 0.2, 1, 1.5, 4, 8:
        protein = [made("P", f"{20 / mean}*X"), decays("P", 0.5)]
        yield Case(f"messenger {mean}", {"X": 0, "P": 0}, [made("X", 2 * mean), decays("X", 2), *protein])
    for copies, on in (1, 0.1), (1, 1), (2, 1), (4, 0.2), (10, 1), (10, 0.3), (50, 0.1), (200, 0.05):
        gene = [({"F": -1, "G": 1}, f"{on}*F"), ({"F": 1, "G": -1}, "G"), made("M", f"{40 / copies}*G"), decays("M")]
        yield Case(f"{copies} promoters at {on}", {"F": copies, "G": 0, "M": 10}, gene)
    for low in 0.05, 0.2, 1, 2.5, 6, 12:
        yield Case(f"switched to {low}", {"X": 0}, [made("X", f"{low} + 50*k"), decays("X")], 12, 3)
    for start, hours in (100, 2), (100, 4), (20, 5), (5, 2):
        yield Case(f"decay of {start} for {hours} h", {"X": start}, [decays("X")], hours)
    for rate in 0.05, 0.3, 1, 3, 10, 25:
        yield Case(f"seeded at {rate}", {"X": 0}, [made("X", f"{rate} + 1.5*X"), decays("X", 0.5)], 4)
    for mean, half in (3, 0.1), (4, 0.3), (5, 5), (6, 0.5), (20, 10), (15, 3):
        target = [made("P", f"200/(1 + (X/{half})^2)"), decays("P")]
        yield Case(f"repressor {mean} at {half}", {"X": mean, "P": 20}, [made("X", mean), decays("X"), *target])
    for total in 3, 6, 12, 20, 60, 100:
        pairing = [({"X": -2, "D": 1}, f"{1 / total}*X*(X - 1)"), ({"X": 2, "D": -1}, "D")]
        yield Case(f"dimers of {total}", {"X": total, "D": 0}, pairing)
    for mean in 0.2, 0.5, 2, 3, 10, 20:
        yield Case(f"fast {mean}", {"X": 0}, [made("X", 300 * mean), decays("X", 300)], 0.05)


def exact(case, random):
    """The molecules in each cell at the end."""
    counts = np.outer(list(case.start.values()), np.ones(EXACT_CELLS))
    changes = np.array([[change.get(name, 0) for change, _ in case.reactions] for name in case.start])
    laws = [compile(law.replace("^", "**"), "law", "eval") for _, law in case.reactions]
    for k, hours in (1, case.switch), (0, case.hours - case.switch):
        cells, left = np.arange(EXACT_CELLS), np.full(EXACT_CELLS, float(hours))
        while len(cells):
            names = dict(zip(case.start, counts[:, cells], strict=True), k=k)
            sums = np.cumsum([eval(law, names) + 0 * left for law in laws], axis=0)
            with np.errstate(divide="ignore"):
                left = left - random.exponential(size=len(cells)) / np.abs(sums[-1])
            chosen = (sums < random.random(len(cells)) * sums[-1]).sum(axis=0)
            fires = left > 0
            cells, left = cells[fires], left[fires]
            counts[:, cells] += changes[:, chosen[fires]]
    return counts


def langevin(case, strength, volume, integrator):
    """The same from heterocyst, and its warnings."""
    lines = [f"compartment c = {volume}; k = {int(case.switch > 0)}"]
    lines += [f"species {name} in c = {count * strength / volume}" for name, count in case.start.items()]
    for change, law in case.reactions:
        sides = (" + ".join(f"{abs(n)} {name}" for name, n in change.items() if n * sign > 0) for sign in (-1, 1))
        for name in case.start:
            law = law.replace(name, f"({name}*c/{strength})")
        lines.append(f"{' => '.join(sides)}; {strength}*({law})")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Path(folder, "m.ant").write_text("\n".join(lines))
        path = Path(folder, "m.yaml")
        path.write_text(f"network: m.ant\nnoise: {{strength: {strength}, species: [{', '.join(case.start)}]}}")
        protocol = [{"at": case.switch, "set": {"k": 0}}] if case.switch else None
        times = dict.fromkeys(("hours", "every", "keep_every"), case.hours)
        cells = CELLS // 4 if integrator == "rosenbrock" else CELLS
        settings = {"replicates": 1, "cells": cells, "keep": 1, "engine": "vector", "integrator": integrator}
        table = hc.simulate(hc.load_model(path), protocol=protocol, **settings, **times).states(0)
    last = table[table.time_h == table.time_h.max()]
    messages = [str(each.message).split(": ", 1)[-1] for each in caught]
    return last[list(case.start)].to_numpy(float).T * volume / strength, messages


def errors(found, right):
    """The largest relative errors of a mean and of a variance, each less two standard errors."""
    for power in 1, 2:
        terms = [each if power == 1 else (each - each.mean(axis=1, keepdims=True)) ** 2 for each in (found, right)]
        noise = np.sqrt(sum(each.var(axis=1) / each.shape[1] for each in terms))
        ours, truth = (each.mean(axis=1) for each in terms)
        yield max(0, ((np.abs(ours - truth) - 2 * noise) / truth).max())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("half", choices=["develop", "measure"])
    parser.add_argument("--integrator", default="auto")
    parser.add_argument("--messages", action="store_true", help="print each warning")
    options, tally = parser.parse_args(), Counter()
    numbered = list(enumerate(zip(cases(), itertools.cycle(UNITS))))
    for number, (case, units) in numbered[options.half == "measure" :: 2]:
        found, messages = langevin(case, *units, options.integrator)
        mean, variance = errors(found, exact(case, np.random.default_rng(number)))
        is_wrong = mean > MEAN_ACCURACY or variance > VARIANCE_ACCURACY
        is_warned = any("method: ssa" in message for message in messages)
        verdict = f"{'wrong' if is_wrong else 'right'} and {'warned' if is_warned else 'silent'}"
        tally[verdict] += 1
        print(f"{case.name:26} mean {mean:5.0%}  variance {variance:5.0%}  {verdict}", flush=True)
        for message in messages * options.messages:
            print(f"    {message}")
    print(dict(sorted(tally.items())))


if __name__ == "__main__":
    main()
