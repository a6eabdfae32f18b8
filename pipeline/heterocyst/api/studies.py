"""Starts the folder of a study, and checks its files and settings without simulating anything.

The heavy libraries are imported inside the functions, so that starting a study is quick.
"""

from pathlib import Path
from typing import Any

from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import write_file
from heterocyst.common.flags import as_document
from heterocyst.common.shipped import STUDY, STUDY_PARTS
from heterocyst.common.warnings import warn


def create_study(folder: Path) -> None:
    """Copies the shipped study into a folder. If one of its files is already there, nothing is written."""
    sources = [path for part in STUDY_PARTS for path in (STUDY / part, *(STUDY / part).rglob("*")) if path.is_file()]
    targets = [folder / path.relative_to(STUDY) for path in sources]
    ignored = folder / ".gitignore"
    if taken := [path for path in targets if path.exists() or path.is_symlink()]:
        raise HeterocystError(f"{taken[0]}: already there, so nothing was written. Choose another folder.")
    for source, target in zip(sources, targets, strict=True):
        write_file(target, source.read_bytes())
    if not (ignored.exists() or ignored.is_symlink()):  # a repository may have its own
        write_file(ignored, ".snakemake/\n.venv/\nresults/\n")


def check_file(file: Path) -> list[str]:
    """Validates a config or a model, and returns the lines of a report. One error lists every problem."""
    from heterocyst.config.study import is_config, load_study
    from heterocyst.model.loading import is_described, read_cell, read_model

    if is_config(file):
        study = load_study([file])
        warn(*study.warnings)
        if study.config.fit or study.config.scans or study.config.sobol or study.config.infer:
            from heterocyst.api.parameter_studies.execution import check_all

            check_all(study)
        return [*study.notes, f"{file}: a valid config with {len(study.names)} conditions."]
    if is_described(file):
        model = read_model(file)
        lines = [f"{file}: a valid model of {', '.join(model.network.variables)}."]
        if counted := [f"{name} ({model.values[name] / model.molecule(name):.6g})" for name in model.counted]:
            lines.append(f"Counted species, with their initial numbers of molecules: {', '.join(counted)}.")
        if split := model.coupling.partition.split:
            lines.append(f"Split between the daughters at a division: {', '.join(split)}.")
        return lines
    read_cell(file)
    return [f"{file}: a valid cell. A filament also needs a description, {file.with_suffix('.yaml').name}."]


def parse_settings(**flags: str | None) -> dict[str, Any]:
    """The simulation settings that were typed as flags, converted and checked. An error names the flag."""
    from heterocyst.filament.settings import Settings

    return Settings.parse(as_document(**flags)).model_dump(exclude_unset=True)
