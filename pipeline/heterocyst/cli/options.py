"""Options that commands share, and their way into checked settings."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from heterocyst.common.flags import pairs

if TYPE_CHECKING:
    import pandas as pd

    from heterocyst.model.model import Model


def text_option(metavar: str, meaning: str) -> Any:
    """Taken as text, so that our own schema checks it and words the error."""
    return Option(metavar=metavar, help=meaning)


OutFolder = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
ModelFile = Annotated[
    Path | None,
    Option(metavar="FILE", help="A description, or Antimony or SBML with one beside it. [default: the 2016 model]"),
]
Changes = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="Change a parameter. Repeatable.")]
Protocol = Annotated[str | None, Option(metavar="FILE", help="Timed steps, in YAML. The list itself works too.")]
Threads = Annotated[int | None, Option(min=1, max=1024, metavar="N", help="[default: all cores]")]


def named_folders(entries: list[str]) -> dict[str, str]:
    """From NAME=DIR, or from a folder that has its name."""
    return pairs(
        "the folders", [f"{Path(e).resolve().name}={e}" if Path(e).exists() or "=" not in e else e for e in entries]
    )


def chosen_model(file: Path | None, changes: list[str] | None) -> "Model":
    from heterocyst.common.shipped import DEFAULT_MODEL
    from heterocyst.model.loading import read_model

    return read_model(file or DEFAULT_MODEL).changed(pairs("--set", changes), "--set")


def print_table(table: "pd.DataFrame", digits: int = 10) -> None:
    from heterocyst.common.tables import to_csv

    print_text([to_csv(table, digits)])


def print_text(pieces: Iterable[str]) -> None:
    for piece in pieces:
        sys.stdout.buffer.write(piece.encode())
    sys.stdout.buffer.flush()
