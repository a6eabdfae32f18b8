"""The command that checks a study against the reference engine."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import heterocyst as hc
from heterocyst.api.studies import parse_settings
from heterocyst.cli.options import Changes, Protocol, print_text, text_option
from heterocyst.common.flags import pairs


def _setting(metavar: str, meaning: str, default: str) -> Any:
    return text_option(metavar, f"{meaning} [default: the config's, or {default}]")


def verify(
    file: Annotated[
        Path, Argument(metavar="MODEL_OR_CONFIG", help="A config, a model's description, or an Antimony or SBML file.")
    ],
    changes: Changes = None,
    protocol: Protocol = None,
    conditions: Annotated[
        list[str] | None,
        Option("--condition", metavar="NAME", help="Verify only this condition of the config. May be repeated."),
    ] = None,
    engine: Annotated[str | None, _setting("roadrunner|vector", "The engine to verify.", "vector")] = None,
    integrator: Annotated[str | None, _setting("auto|euler|rosenbrock", "The integrator to verify.", "auto")] = None,
    step: Annotated[str | None, _setting("H", "The longest time step, in hours.", "0.025")] = None,
    cells: Annotated[str | None, _setting("N", "The number of cells, before the study is shortened.", "150")] = None,
    hours: Annotated[str | None, _setting("H", "The duration in hours, before the study is shortened.", "96")] = None,
    seed: Annotated[str | None, _setting("S", "The seed of the random numbers.", "2016")] = None,
) -> None:
    """Verify a study against the reference engine.

    A shortened form of the study is run on its fast engine and on the reference engine. The exit status is 1 if the
    results differ.
    """
    settings = parse_settings(engine=engine, integrator=integrator, step=step, cells=cells, hours=hours, seed=seed)
    found = hc.verify(file, changes=pairs("--set", changes), protocol=protocol, conditions=conditions, **settings)
    print_text([f"{found}\n"])
    if not found.passed:
        raise Exit(1)
