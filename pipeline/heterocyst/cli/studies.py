"""Commands for a whole study."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context

from heterocyst.cli.options import OutFolder, Threads, cores, print_table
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
    from heterocyst.common.yamlfile import read_yaml
    from heterocyst.config.study import load_study
    from heterocyst.model.description import Description
    from heterocyst.model.model import YAML_SUFFIXES, read_cell, read_model

    if file.suffix.lower() in YAML_SUFFIXES and read_yaml(file).data.keys().isdisjoint(Description.model_fields):
        study = load_study([file])
        if study.config.fit:
            from heterocyst.inference.fitting import Calibration

            Calibration(study, 1)
        say(*study.notes, f"{file}: a valid config with {len(study.names)} conditions.")
    elif file.suffix.lower() in YAML_SUFFIXES or file.with_suffix(".yaml").exists():
        say(f"{file}: a valid model of {', '.join(read_model(file).network.variables)}.")
    else:
        read_cell(file)
        say(f"{file}: a valid cell. A filament also needs a description, {file.with_suffix('.yaml').name}.")


def fit(
    config: Annotated[Path, Argument(metavar="CONFIG", help="A config with `observations` and `fit`.")],
    out: OutFolder,
    threads: Threads = None,
) -> None:
    """Calibrate parameters to observations. Run it again to resume."""
    from heterocyst.config.study import load_study
    from heterocyst.inference.calibration import calibrate

    study = load_study([config])
    say(*study.notes)
    print_table(calibrate(study, out, cores(threads)).determination, 5)


def step(context: Context) -> None:
    """Run what one rule of the Snakefile runs. `step --help` lists them."""
    from heterocyst.workflow.steps import run_step

    run_step(context.args)
