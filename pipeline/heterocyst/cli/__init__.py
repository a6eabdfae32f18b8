"""The `heterocyst` command. Each subcommand parses its input, calls a function of `api` and prints the result.

Heavy libraries are imported only when a subcommand runs, so that `--help` is quick.
"""

import atexit
import gc
import os
import sys

import typer

from heterocyst.cli import (
    contrast,
    counts,
    explain,
    models,
    parameter_studies,
    simulation,
    studies,
    tracing,
    verification,
)
from heterocyst.common.errors import HeterocystError
from heterocyst.common.progress import say
from heterocyst.common.warnings import warnings_as_lines

app = typer.Typer(
    help="Simulate heterocyst patterns in growing filaments, and compare them with counts.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (
    studies.init,
    studies.check,
    verification.verify,
    studies.explore,
    simulation.simulate,
    simulation.statistics,
    simulation.patterns,
    simulation.cells,
    simulation.lineage,
    models.cell,
    models.export,
    tracing.trace,
    counts.observed,
    counts.compare,
    contrast.contrast,
    explain.explain,
    parameter_studies.fit,
    parameter_studies.scan,
    parameter_studies.sobol,
    parameter_studies.infer,
    parameter_studies.choose,
):
    app.command()(_command)
# `step` parses its own options.
_passed_through = {"allow_extra_args": True, "ignore_unknown_options": True, "allow_interspersed_args": False}
app.command(add_help_option=False, context_settings=_passed_through)(studies.step)


def main() -> None:
    """Runs the command, and turns each expected error into a message and the exit status 2."""
    # Imports create many long-lived objects. Scanning them for garbage, also at exit, would slow down short jobs.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        with warnings_as_lines():
            app(prog_name="heterocyst")
    except HeterocystError as error:
        say(str(error))
        sys.exit(2)
    except MemoryError:
        say("Out of memory. Use fewer cells, hours or threads.")
        sys.exit(2)
    except OSError as error:
        say(f"{error.filename or 'The output'}: {error.strerror or error}.")
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit would fail too
        sys.exit(2)
