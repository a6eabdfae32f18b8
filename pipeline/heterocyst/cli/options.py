"""The options that several commands share, and the printing of results."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import heterocyst as hc
from heterocyst.common.flags import pairs

if TYPE_CHECKING:
    import pandas as pd


def text_option(metavar: str, meaning: str) -> Any:
    """An option that is taken as text, so that a schema checks it and words the error."""
    return Option(metavar=metavar, help=meaning)


OutFolder = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
ModelFile = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="A model's description, a COMBINE archive, or an Antimony or SBML file with a description beside it. "
        "It may also be the name of a shipped model. [default: the 2016 model]",
    ),
]
Changes = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="Set a parameter to a number or a formula. For a species or another variable, this sets only the "
        "initial value, so a knockout sets a production parameter to 0 instead. May be repeated.",
    ),
]
Observables = Annotated[
    list[str] | None,
    Option(
        "--observable",
        metavar="NAME=FORMULA",
        help="Compute a further quantity, such as 'HetR_mean=mean(HetR)'. May be repeated.",
    ),
]
Protocol = Annotated[
    str | None, Option(metavar="FILE", help="A YAML file with a list of timed steps, or the text of such a list.")
]
Threads = Annotated[
    int | None,
    Option(
        min=1, max=1024, metavar="N", help="The number of threads. Results do not depend on it. [default: all cores]"
    ),
]
Step = Annotated[str | None, text_option("H", "The longest time step, in hours. [default: 0.025]")]
Integrator = Annotated[
    str | None,
    text_option(
        "auto|euler|rosenbrock",
        "The Euler-Maruyama integrator is fast, and the Rosenbrock integrator handles stiff models and locates events "
        "exactly. auto chooses between them. [default: auto]",
    ),
]
Engine = Annotated[
    str | None,
    text_option(
        "roadrunner|vector|reference",
        "What computes the rates. vector compiles them for many cells at once, roadrunner uses libRoadRunner, and "
        "reference is a slow, plain implementation for checking the others. [default: vector]",
    ),
]


def named_folders(entries: list[str]) -> dict[str, str]:
    """Folders by name. Each entry is NAME=DIR, or a folder whose own name is used."""
    return pairs(
        "the folders", [f"{Path(e).resolve().name}={e}" if Path(e).exists() or "=" not in e else e for e in entries]
    )


def chosen_model(file: Path | None, changes: list[str] | None) -> "hc.Model":
    """The model that `--model` and `--set` describe."""
    return hc.load_model(file).changed(pairs("--set", changes), "--set")


def chosen_observables(entries: list[str] | None) -> dict[str, str]:
    """The formulas that `--observable` gives, by name."""
    return pairs("--observable", entries)


def print_table(table: "pd.DataFrame", digits: int = 10) -> None:
    from heterocyst.common.tables import to_csv

    print_text([to_csv(table, digits)])


def print_text(pieces: Iterable[str]) -> None:
    for piece in pieces:
        sys.stdout.buffer.write(piece.encode())
    sys.stdout.buffer.flush()
