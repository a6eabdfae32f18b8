"""The command that checks a study against the reference engine."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import heterocyst as hc
from heterocyst.cli.options import Changes, Protocol, print_text, text_option
from heterocyst.common.flags import as_document, pairs


def verify(
    file: Annotated[Path, Argument(metavar="MODEL_OR_CONFIG", help="A description, Antimony, SBML or a config.")],
    changes: Changes = None,
    protocol: Protocol = None,
    conditions: Annotated[
        list[str] | None, Option("--condition", metavar="NAME", help="Only this one of a config's. Repeatable.")
    ] = None,
    engine: Annotated[str | None, text_option("roadrunner|vector", "[default: the config's, or vector]")] = None,
    integrator: Annotated[str | None, text_option("auto|euler|rosenbrock", "[default: the config's, or auto]")] = None,
    step: Annotated[str | None, text_option("H", "The longest time step. [default: the config's, or 0.025]")] = None,
    cells: Annotated[str | None, text_option("N", "Before shortening. [default: the config's, or 150]")] = None,
    hours: Annotated[str | None, text_option("H", "Before shortening. [default: the config's, or 96]")] = None,
    seed: Annotated[str | None, text_option("S", "[default: the config's, or 2016]")] = None,
) -> None:
    """Compare a shortened study with the reference engine. Exits with 1 if they differ."""
    from heterocyst.filament.settings import Settings

    options = as_document(engine=engine, integrator=integrator, step=step, cells=cells, hours=hours, seed=seed)
    settings = Settings.parse(options).model_dump(exclude_unset=True)  # here, so that an error names the flag
    found = hc.verify(file, changes=pairs("--set", changes), protocol=protocol, conditions=conditions, **settings)
    print_text([f"{found}\n"])
    if not found.passed:
        raise Exit(1)
