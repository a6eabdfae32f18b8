"""Firings per second of the exact method on one core, against rebop in this one run. Name parts to run only those:

python benchmarks/ssa.py [--engine E] [--rounds N] slow fast chain length

Both simulate the same reactions, and a time is that of the whole public call. Both are credited with the expected
number of firings, which has a closed form. rebop gets the quicker of its dense and sparse settings, and simulates one
uncoupled cell for longer in place of many. It comes with the extra `benchmarks`.
"""

import argparse
import functools
import math
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import rebop
from measure import report

import heterocyst as hc

LEAST_SECONDS = 0.5  # A run is lengthened until it takes this long, so that setting up counts for little.
NETWORK = """
species Off = 1, On = 0, mRNA = 0
Off => On; activation*Off
On => Off; inactivation*On
=> mRNA; transcription*On
mRNA => ; decay*mRNA
"""


@dataclass(frozen=True)
class Gene:
    """The rate constants per hour of a two-state gene, whose messenger may hop to each neighbour."""

    activation: float
    inactivation: float
    transcription: float
    decay: float
    hop: float = 0

    def firings(self, cells: int, hours: float) -> float:
        """The expected number of firings, from the time integrals of the means of a cell that starts off and empty."""
        switching = self.activation + self.inactivation
        on_at_last = self.activation / switching
        on = on_at_last * (hours + math.expm1(-switching * hours) / switching)
        lag = (math.exp(-switching * hours) - math.exp(-self.decay * hours)) / (self.decay - switching)
        left = self.transcription * on_at_last * (-math.expm1(-self.decay * hours) / self.decay - lag)
        messengers = (self.transcription * on - left) / self.decay
        in_a_cell = self.activation * (hours - on) + (self.inactivation + self.transcription) * on
        return cells * (in_a_cell + self.decay * messengers) + 2 * (cells - 1) * self.hop * messengers


SLOW = Gene(activation=0.5, inactivation=1, transcription=10, decay=1)  # 7 firings in an hour
FAST = Gene(activation=50, inactivation=100, transcription=1000, decay=10)  # 730
HOPPING = Gene(activation=0.5, inactivation=1, transcription=50, decay=1, hop=2)  # 100, of which 67 are hops

Run = Callable[[float], object]


def ours(gene: Gene, cells: int, engine: str) -> Run:
    description = "network: gene.ant\nnoise: {method: ssa, strength: 1, species: ['Off', 'On', mRNA]}\n"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "gene.ant").write_text(NETWORK + "; ".join(f"{k} = {v}" for k, v in asdict(gene).items()))
        Path(folder, "gene.yaml").write_text(description + "transport: [{species: mRNA, rate: hop}]" * bool(gene.hop))
        model = hc.load_model(Path(folder, "gene.yaml"))
    return lambda hours: hc.simulate(model, engine=engine, replicates=1, cells=cells, hours=hours, every=hours, keep=0)


def in_rebop(gene: Gene, cells: int) -> tuple[rebop.Gillespie, dict[str, int]]:
    """The reactions of a chain of cells, and its initial state."""
    system = rebop.Gillespie()
    for cell in range(cells):
        off, on, messenger = f"Off{cell}", f"On{cell}", f"mRNA{cell}"
        system.add_reaction(gene.activation, [off], [on], gene.inactivation)
        system.add_reaction(gene.transcription, [on], [on, messenger])
        system.add_reaction(gene.decay, [messenger], [])
        if cell:
            system.add_reaction(gene.hop, [messenger], [f"mRNA{cell - 1}"], gene.hop)
    return system, {f"Off{cell}": 1 for cell in range(cells)}


def timer(run: Run, gene: Gene, cells: int) -> Callable[[], float]:
    """A function that measures the nanoseconds of processor time for a firing, in a run that is long enough."""

    def seconds(hours: float) -> float:
        start = time.process_time()
        run(hours)
        return time.process_time() - start

    hours = 1
    run(hours)  # This compiles and loads the code.
    while (taken := seconds(hours)) < LEAST_SECONDS:
        hours *= 2 if taken > LEAST_SECONDS / 8 else 8
    return lambda: 1e9 * seconds(hours) / gene.firings(cells, hours)


def rebop_timer(gene: Gene, cells: int) -> Callable[[], float]:
    system, start = in_rebop(gene, cells)
    run = functools.partial(system.run, start, nb_steps=1, rng=1, var_names=["mRNA0"])
    timers = [timer(functools.partial(run, sparse=sparse), gene, cells) for sparse in (False, True)]
    return min(timers, key=lambda each: min(each(), each()))


def compare(what: str, timers: dict[str, Callable[[], float]], rounds: int) -> None:
    """Reports two timers and their ratio. They take turns, since a shared machine's speed drifts."""
    times = [[each() for each in timers.values()] for _ in range(rounds)]
    print(what)
    for name, nanoseconds in zip(timers, zip(*times, strict=True), strict=True):
        report(f"  {name}, million firings per second", 1e3 / statistics.median(nanoseconds))
    report("  speed of {} over that of {}".format(*timers), statistics.median(b / a for a, b in times))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["slow", "fast", "chain", "length"])
    parser.add_argument("--engine", default="vector")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_intermixed_args()

    def our_timer(gene: Gene, cells: int) -> Callable[[], float]:
        return timer(ours(gene, cells, options.engine), gene, cells)

    def against_rebop(gene: Gene, cells: int) -> dict[str, Callable[[], float]]:
        return {"heterocyst": our_timer(gene, cells), "rebop": rebop_timer(gene, cells if gene.hop else 1)}

    parts = {
        "slow": ("1,000 uncoupled cells with a slow gene", lambda: against_rebop(SLOW, 1000)),
        "fast": ("1,000 uncoupled cells with a fast gene", lambda: against_rebop(FAST, 1000)),
        "chain": ("a chain of 150 cells with hops", lambda: against_rebop(HOPPING, 150)),
        "length": (
            "chains with hops",
            lambda: {f"{cells:,} cells": our_timer(HOPPING, cells) for cells in (150, 1500)},
        ),
    }
    for part in options.parts:
        what, timers = parts[part]
        compare(what, timers(), options.rounds)


if __name__ == "__main__":
    main()
