"""Finds and deletes the results of conditions, figures and tables that the config no longer has."""

import re
from pathlib import Path

from heterocyst.workflow.batches import condition_folder
from heterocyst.workflow.steps.models import EXPORTED
from heterocyst.workflow.study_files import StudyFiles

_OPTIONAL_TABLES = {
    "compare_engines": "engine_agreement.csv",
    "tabulate_sensitivity": "sensitivity.csv",
    "compare_observations": "comparison.csv",
}
_SHARD = re.compile(r"(\d+-of-\d+|predicted)\.npz")
_DRAWN = {"draw_figure": ("figures", "png", "pdf", "svg"), "record_movie": ("movies", "mp4")}


def obsolete_results(study: StudyFiles) -> list[Path]:
    """The files that the workflow wrote and would no longer write. A user's own file among them is never listed."""
    config, results, files_in = study.config, study.results, study.folder.files_in
    batches = study.batches() + study.on_both_engines() * config.compare_engines
    folders = {condition_folder(Path(file)) for file in batches + study.perturbations() * bool(config.sensitivity)}
    found = [
        path
        for folder, paths in study.stored_batches.items()
        for path in paths
        if folder not in folders and folder != path.parent and folder.parents[1] == results / "ensembles"
    ]
    wanted = {*map(Path, [*study.targets(), *study.tables(), *study.report_figures()])}
    vector = f".{config.figure_style.vector_format}"
    wanted |= {path.with_suffix(vector) for path in wanted if path.suffix == ".png"}
    # A file counts as ours if it has a receipt, or a name and a place that only the workflow uses.
    stored = files_in(results)
    ours = {results / name for rule, name in _OPTIONAL_TABLES.items() if results / f"receipts/{rule}.json" in stored}
    ours |= {path for path in stored if path.name in EXPORTED and path.parent.parent == results / "exchange"}
    drawn = [(path.parent.name, path.stem) for path in stored if path.parent.parent == results / "receipts"]
    if results / "receipts" / "compare_observations.json" in stored:
        drawn.append(("draw_figure", "observations"))
    for rule, name in drawn:
        folder, *endings = _DRAWN.get(rule, [""])
        ours |= {results / folder / f"{name}.{ending}" for ending in endings}
    wanted |= {Path(file) for each in study.parameter_studies for file in study.shards(*each)}
    wanted |= {*map(Path, study.predictions() + study.folds)}
    wanted |= {path.with_suffix(end) for path in wanted if path.parent.name == "sobol" for end in (".png", vector)}
    ours |= {path for path in stored if _SHARD.fullmatch(path.name) and results / "shares" in path.parents}
    gathered = (path for path in stored if path.parent.parent == results / "receipts" / "gather_shares")
    ours |= {results / p.parent.name / f"{p.stem}.{end}" for p in gathered for end in ("csv", "png", "pdf", "svg")}
    return found + [path for path in stored if path in ours - wanted]


def remove_obsolete_results(study: StudyFiles) -> list[str]:
    """Deletes the obsolete results, and returns their names."""
    paths = obsolete_results(study)
    for path in paths:
        study.folder.remove(path)
    return [*map(study.folder.name, paths)]
