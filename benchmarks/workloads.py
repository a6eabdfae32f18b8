"""The simulations that speed.py times. It uses only what the release has too, so that it can time either version.

python benchmarks/workloads.py NAME FILE [--tiny]      writes the timing of one workload to the file, as JSON
"""

import contextlib
import itertools
import json
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import heterocyst as hc

TINY = "--tiny" in sys.argv  # only to see that everything runs
MODELS = Path(hc.__file__).parents[2] / "models"  # of the version that is timed
_SHORT = 13  # hours, just past the last step of any protocol here
_new_values = itertools.count(1001)


class Timing(NamedTuple):
    seconds: float
    without_estimate: float  # of the numerical error, which the release does not make


@dataclass(frozen=True)
class Workload:
    settings: Mapping[str, Any] = field(default_factory=dict)
    changes: Mapping[str, float] = field(default_factory=dict)
    edits: Mapping[str, str] = field(default_factory=dict)  # of the text of the model's files
    description: str = ""  # more keys
    name: str = "munoz_garcia_2016"
    calls: int = 1  # if there are several, each has new parameters, and the median counts

    def model(self, folder: Path) -> hc.Model:
        for suffix, more in (".ant", ""), (".yaml", self.description):
            text = (MODELS / self.name).with_suffix(suffix).read_text()
            for old, new in self.edits.items():
                text = text.replace(old, new)
            (file := (folder / self.name).with_suffix(suffix)).write_text(text + more)
        return hc.load_model(file).with_parameters(self.changes)

    def having(self, **settings: Any) -> "Workload":
        return replace(self, settings={**self.settings, **settings})

    @property
    def keywords(self) -> dict[str, Any]:
        keywords = {"replicates": 192, "cells": 150, "keep": 0, **self.settings}
        if TINY:
            keywords |= {
                "replicates": min(keywords["replicates"], 2),
                "cells": min(keywords["cells"], 150),
                "hours": _SHORT,
            }
        return keywords

    def timed(self) -> Timing:
        """The time to simulate and store, once code is compiled and loaded."""
        with tempfile.TemporaryDirectory() as folder:
            model = self.model(Path(folder))
        hc.simulate(
            model, **self.keywords | {"replicates": 1, "cells": min(self.keywords["cells"], 150), "hours": _SHORT}
        )
        timings = []
        for _ in range(self.calls):
            with _cores(self.keywords.get("threads", 1)), _timing_estimates() as estimates:
                start = time.perf_counter()
                hc.simulate(model.with_parameters(a_f=next(_new_values)) if self.calls > 1 else model, **self.keywords)
                seconds = time.perf_counter() - start
            timings.append((seconds, seconds - sum(estimates)))
        return Timing(*map(statistics.median, zip(*timings, strict=True)))


@contextlib.contextmanager
def _cores(count: int) -> Iterator[None]:
    """Keeps this thread and new ones on so many cores, where the system can. A spare core would hide the storing."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


@contextlib.contextmanager
def _timing_estimates() -> Iterator[list[float]]:
    """Collects the seconds of each estimate of the error. The release has no such module."""
    taken: list[float] = []
    if not (module := sys.modules.get("heterocyst.filament.ensemble.simulation")):
        yield taken
        return
    control_error = module.control_error

    def timed(*arguments: Any) -> Any:
        start = time.perf_counter()
        found = control_error(*arguments)
        taken.append(time.perf_counter() - start)
        return found

    with mock.patch.object(module, "control_error", timed):
        yield taken


def _with_text(text: str) -> dict[str, str]:
    return {"// Affinities": f"{text}\n  // Affinities"}


_EVERY_RULE = Workload(
    {"protocol": [{"at": 0, "cells": "10%", "set": {"a_n": 11000}}, {"at": 12.34, "set": {"a_f": 1100}, "cut": [75]}]},
    edits={
        **_with_text("""
            L = 3; A = 0; G = 0; P = 0; E = 0; beside = 0; vigour = 1
            openness := d_n * (1 - 0.01*heterocyst);  uptake := rho * vigour * (1 + 1e-4*(L + A/24 + G))
            starving := HetR + 1e-3*beside;  readiness := 1e-7 * HetR;  stress := 1e-5 + 1e-9*(P + E)"""),
        "rate: d_n": "rate: openness",
        "rate: rho": "rate: uptake\n  dilutes: true\n  polar: true",
        "signal: HetR": "signal: starving\n  chance: readiness",
    },
    description="""
readings: {L: size, A: age, G: generation, P: position, E: to_end, beside: {neighbours: HetR}}
traits: {vigour: {mean: 1, sd: 0.01, inherited: true}}
death: {chance: stress}
""",
)
FEATURES = {
    "a Hill exponent of 2.001": Workload(edits={"(HetR/k)^2": "(HetR/k)^2.001"}),
    "exp": Workload(edits={"(HetR/k)^2": "(HetR/k)^2 * exp(-HetR/(1e4*k))"}),
    "log": Workload(edits={"(HetR/k)^2": "(HetR/k)^2 * ln(2.718 + HetR/(1e4*k))"}),
    "alpha_h = 400": Workload(changes={"alpha_h": 400}),
    "every reading, rule and kind of step": _EVERY_RULE,
}
EVENTS = {
    "an event": Workload(edits=_with_text("seen = 0; at (HetR > 150): seen = 1")),
    "an event with a delay of 2 h": Workload(edits=_with_text("seen = 0; at 2 after (HetR > 150): seen = 1")),
}
LENGTHS = {f"{cells:,} cells": Workload({"replicates": 1, "cells": cells, "every": 24}) for cells in (150_000, 10**6)}
WORKLOADS = {
    "wild type": Workload(),
    "wild type on two threads": Workload({"threads": 2}),
    "patS": Workload(changes={"a_p": 0}),
    "the 2022 model": Workload({"replicates": 96, "cells": 30}, name="casanova_ferrer_2022"),
    "one filament of 60 cells, new parameters": Workload({"replicates": 1, "cells": 60, "keep": 4}, calls=30),
    "roadrunner": Workload({"replicates": 24, "engine": "roadrunner"}),
    "roadrunner on two threads": Workload({"replicates": 24, "engine": "roadrunner", "threads": 2}),
    "100,000 cells on two threads": Workload({"replicates": 1, "cells": 100_000, "every": 24, "threads": 2}),
    **FEATURES,
    **EVENTS,
    **LENGTHS,
}

if __name__ == "__main__":
    Path(sys.argv[2]).write_text(json.dumps(WORKLOADS[sys.argv[1]].timed()))
