"""Commands that start, check and explore a study."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from heterocyst.api.studies import check_file, create_study
from heterocyst.common.progress import say


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of the new study. It is created if necessary.")],
) -> None:
    """Start a study in a folder.

    The folder gets the Snakefile, the configs and the models. No file is ever overwritten.
    """
    create_study(folder)
    say(f"Made {folder}. Run it there with: snakemake --cores all")


def check(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A config, a model's description, or an Antimony or SBML file.")
    ],
) -> None:
    """Validate a model or a config, and list every problem."""
    say(*check_file(file))


def explore(
    config: Annotated[
        Path | None,
        Argument(metavar="[CONFIG]", help="A config or a model. By default, the page offers the shipped models."),
    ] = None,
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="The port to serve on. 0 takes a free one.")] = 0,
    browser: Annotated[bool, Option(help="Open the page in the browser, or only print its address.")] = True,
) -> None:
    """Explore a model in the browser.

    The page has a slider for each parameter, and can be reached only from this machine.
    """
    from heterocyst.explorer.server import serve

    serve(config, port, browser)


def step(context: Context) -> None:
    """Run one step of the workflow.

    Each rule of the Snakefile calls this command. `heterocyst step --help` lists the steps.
    """
    from heterocyst.workflow.steps import run_step

    run_step(context.args)
