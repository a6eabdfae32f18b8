"""Commands for a whole study."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import write_file
from heterocyst.common.progress import say
from heterocyst.common.shipped import STUDY, STUDY_PARTS


def init(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Start a study: a folder with the Snakefile, a config and the models. Never overwrites."""
    sources = [path for part in STUDY_PARTS for path in (STUDY / part, *(STUDY / part).rglob("*")) if path.is_file()]
    targets = [folder / path.relative_to(STUDY) for path in sources]
    ignored = folder / ".gitignore"
    if taken := [path for path in targets if path.exists() or path.is_symlink()]:
        raise HeterocystError(f"{taken[0]}: already there, so nothing was written. Choose another folder.")
    for source, target in zip(sources, targets, strict=True):
        write_file(target, source.read_bytes())
    if not (ignored.exists() or ignored.is_symlink()):  # a repository may have its own
        write_file(ignored, ".snakemake/\n.venv/\nresults/\n")
    say(f"Made {folder}. Run it there with: snakemake --cores all")


def check(file: Annotated[Path, Argument(metavar="FILE", help="A config, a description, Antimony or SBML.")]) -> None:
    """Validate a model or a config, and list every problem."""
    from heterocyst.config.study import is_config, load_study
    from heterocyst.model.loading import YAML_SUFFIXES, read_cell, read_model

    if is_config(file):
        study = load_study([file])
        if study.config.fit:
            from heterocyst.inference.fitting.optimisation import Calibration

            Calibration(study, 1)
        if study.config.scans or study.config.sobol or study.config.infer:
            from heterocyst.api.parameter_studies import searches_in

            searches_in(study)
        say(*study.notes, f"{file}: a valid config with {len(study.names)} conditions.")
    elif file.suffix.lower() in YAML_SUFFIXES or file.with_suffix(".yaml").exists():
        say(f"{file}: a valid model of {', '.join(read_model(file).network.variables)}.")
    else:
        read_cell(file)
        say(f"{file}: a valid cell. A filament also needs a description, {file.with_suffix('.yaml').name}.")


def explore(
    config: Annotated[
        Path | None, Argument(metavar="[CONFIG]", help="Or a model. By default, the shipped ones.")
    ] = None,
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="0 takes any that is free.")] = 0,
    browser: Annotated[bool, Option(help="Open the page.")] = True,
) -> None:
    """Serve a page with a slider for each parameter, on this machine alone."""
    from heterocyst.explorer.server import serve

    serve(config, port, browser)


def step(context: Context) -> None:
    """Run what one rule of the Snakefile runs. `step --help` lists them."""
    from heterocyst.workflow.steps import run_step

    run_step(context.args)
