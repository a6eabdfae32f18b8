"""Simulates the example data set of the page."""

import functools

import pandas as pd

from heterocyst.api.ensembles import simulate
from heterocyst.common.shipped import STUDY
from heterocyst.common.tables import to_csv
from heterocyst.config.study import load_study

NAME = "simulated_example.csv"
_CONFIG = STUDY / "configs" / "simulated_example.yaml"
_CULTURES = 3  # among which each strain's filaments are shared out


def is_example(name: str, content: bytes) -> bool:
    """Whether a file is the example as it was downloaded, and not a template that the user has filled in."""
    return name.startswith(NAME.removesuffix(".csv")) and content == example_counts()


@functools.cache
def example_counts() -> bytes:
    """Returns a CSV file with a row for each filament. No two rows share random numbers, as in a real experiment."""
    study = load_study([_CONFIG])
    config, tables = study.config, list[pd.DataFrame]()
    for name, model in study.models.items():
        for number in range(1, round(config.hours / config.every) + 1):
            hours = number * config.every
            patterns = simulate(
                model,
                replicates=config.replicates,
                first_replicate=len(tables) * config.replicates,
                cells=config.cells,
                hours=hours,
                every=hours,
                seed=config.seed,
            ).patterns()["pattern"]
            cultures = [1 + at * _CULTURES // len(patterns) for at in range(len(patterns))]
            tables.append(pd.DataFrame({"strain": name, "time_h": hours, "culture": cultures, "pattern": patterns}))
    return to_csv(pd.concat(tables)).encode()
