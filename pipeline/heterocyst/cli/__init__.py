"""The `heterocyst` command: parse, call, print. Commands import what they need only when they run."""

import atexit
import gc
import os
import sys

import typer

from heterocyst.cli import counts, models, parameter_studies, simulation, studies, verification
from heterocyst.common.errors import HeterocystError
from heterocyst.common.progress import say
from heterocyst.common.warnings import warnings_as_lines

app = typer.Typer(
    help="Heterocyst patterning in growing filaments.",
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
    counts.observed,
    counts.compare,
    parameter_studies.fit,
    parameter_studies.scan,
    parameter_studies.sobol,
    parameter_studies.infer,
    parameter_studies.choose,
):
    app.command()(_command)
_own_options = {"allow_extra_args": True, "ignore_unknown_options": True, "allow_interspersed_args": False}
app.command(add_help_option=False, context_settings=_own_options)(studies.step)


def main() -> None:
    # Imports make many objects that last. Searching them for garbage, and again on leaving, slows each short job.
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
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would fail again on leaving
        sys.exit(2)
