"""Defines the commands that run scans, Sobol analyses, fits and posteriors, and that rank models."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import heterocyst as hc
from heterocyst.cli.options import (
    Observables,
    OutFolder,
    Threads,
    chosen_observables,
    named_folders,
    print_table,
    text_option,
)
from heterocyst.common.flags import pairs
from heterocyst.common.progress import say

ConfigFile = Annotated[Path, Argument(metavar="CONFIG", help="The config that says what to run.")]
Name = Annotated[str | None, text_option("NAME", "Run only the one with this name. By default, all are run.")]
Scales = Annotated[
    list[str] | None,
    text_option(
        "[NAME=]linear|log",
        "The scale on which all parameters are sampled, or with NAME that of one, which may be repeated. "
        "[default: the config's, or else log if both bounds are positive]",
    ),
]
PosteriorFolders = Annotated[
    list[str],
    Argument(
        metavar="[NAME=]DIR...",
        help="The folders that `infer` wrote with `leave_out: true`. By default a model is named after its folder.",
    ),
]


def scan(
    config: ConfigFile, out: OutFolder, name: Name = None, observables: Observables = None, threads: Threads = None
) -> None:
    """Simulate a model at many parameter values.

    Each of the config's `scans` is written as a table and a figure. After an interruption, run it again to resume.
    """
    from heterocyst.api.parameter_studies.execution import names_to_run

    for each in names_to_run(config, "scans", name, chosen_observables(observables)):
        hc.scan(config, name=each, observables=chosen_observables(observables), out=out, threads=threads)
        say(f"Wrote {out / f'{each}.csv'} and its figure.")


def sobol(
    config: ConfigFile,
    out: OutFolder,
    name: Name = None,
    observables: Observables = None,
    threads: Threads = None,
    scale: Scales = None,
) -> None:
    """Estimate how much of a statistic's variance each parameter causes.

    The indices of each of the config's `sobol` analyses are printed with the scale on which each parameter was sampled,
    and are written as a table and a figure. After an interruption, run it again to resume.
    """
    from heterocyst.api.parameter_studies.execution import names_to_run

    scales: Any = scale[0] if scale and len(scale) == 1 and "=" not in scale[0] else pairs("--scale", scale)
    for each in names_to_run(config, "sobol", name, chosen_observables(observables)):
        print_table(
            hc.sobol(
                config, scale=scales, name=each, observables=chosen_observables(observables), out=out, threads=threads
            ),
            3,
        )


def fit(config: ConfigFile, out: OutFolder, observables: Observables = None, threads: Threads = None) -> None:
    """Fit parameters to observed counts.

    This runs the config's `fit`, and prints the fitted values with their identifiability. It writes parameters.yaml,
    scores.csv and determination.csv. After an interruption, run it again to resume.
    """
    print_table(hc.fit(config, observables=chosen_observables(observables), out=out, threads=threads).determination, 5)


def infer(config: ConfigFile, out: OutFolder, observables: Observables = None, threads: Threads = None) -> None:
    """Estimate the posterior of parameters from observed counts.

    This runs the config's `infer`, and prints each parameter's median and 90% credible interval. It writes the draws
    and the posterior predictive check as tables and figures. After an interruption, run it again to resume.
    """
    print_table(hc.infer(config, observables=chosen_observables(observables), out=out, threads=threads).summary, 4)


def choose(folders: PosteriorFolders) -> None:
    """Rank models by how well they predict counts that were left out.

    The table has the best model first, and says which of the others are worse by more than chance.
    """
    print_table(hc.choose(named_folders(folders)), 4)
