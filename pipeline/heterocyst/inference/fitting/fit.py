"""A fit into a folder, which an interrupted one resumes from."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from heterocyst.common.errors import HeterocystError
from heterocyst.common.outputs import require_ours, write_outputs
from heterocyst.common.progress import progress_bar, say
from heterocyst.common.tables import to_csv
from heterocyst.common.warnings import warn
from heterocyst.config.names import slug
from heterocyst.config.study import Study
from heterocyst.inference.fitting.optimisation import Calibration
from heterocyst.inference.runner.runs import Results, key_of_counts
from heterocyst.model.fingerprint import fingerprint

_PROGRESS = "progress.json"
_RESULTS = ("parameters.yaml", "scores.csv", "determination.csv")


@dataclass(frozen=True)
class Fitted:
    """What a fit found. `parameters` are those that all labs share, and `by_lab` holds each lab's whole set."""

    parameters: dict[str, float]
    by_lab: dict[str, dict[str, float]]
    scores: pd.DataFrame
    determination: pd.DataFrame


def calibrate(study: Study, folder: Path, threads: int, predicted: Sequence[Results] = ()) -> Fitted:
    """`predicted` is what `predict` gave for each fold, if other jobs have done that."""
    calibration = Calibration(study, threads)
    if predicted and [len(each.rows) for each in predicted] != [*map(len, calibration.folds)]:
        raise HeterocystError(f"{study.place('fit')}: the predictions are not those of its folds. Name each, in order.")
    lab_files = _lab_files(study)
    require_ours(folder, (_PROGRESS, *fit_files(study)))
    point, after = _search(study, calibration, folder, _PROGRESS)
    say("Probing each parameter.")
    rows = [[target.label, target.condition, target.sample.time_h, target.use] for target in study.targets]
    scores = pd.DataFrame(rows, columns=["sample", "condition", "time_h", "use"])
    scores = scores.assign(before=calibration.scores(None), after=after).astype({"before": float})
    determination = calibration.determination(point)
    for number, fold in enumerate(calibration.folds):
        found = predicted[number] if predicted else predict(study, number + 1, folder, threads)
        scores.loc[fold, "predicted"] = found.rows[:, 0]
    given = {name: float(value) for name, value in study.base.overrides.items()}
    by_lab = {lab: given | calibration.space.changes(point, lab) for lab in lab_files}
    fitted = Fitted(given | calibration.space.changes(point), by_lab, scores, determination)
    doubts = calibration.doubts() + _setbacks(study, scores)
    notes = ["Fitted values, not published ones. Name this file under `parameters` in a config.", *doubts]
    heading = "".join(f"# {' '.join(note.splitlines())}\n" for note in notes)
    shared = heading + "# These are only those that the labs share. Each lab has a file of its own.\n" * bool(by_lab)
    texts = shared + yaml.safe_dump(fitted.parameters, sort_keys=False), to_csv(scores, 5), to_csv(determination, 5)
    files = dict(zip(_RESULTS, texts, strict=True))
    files |= {lab_files[lab]: heading + yaml.safe_dump(values, sort_keys=False) for lab, values in by_lab.items()}
    write_outputs(folder, {name: text.encode() for name, text in files.items()})
    for use, rows in scores.groupby("use"):
        left_out = f"; {rows['predicted'].mean():.2f} when left out" if "predicted" in rows and use == "fit" else ""
        before, after = rows[["before", "after"]].mean()
        say(f"Mean misfit ({use}, {len(rows)} samples): {before:.2f} -> {after:.2f}{left_out}")
    undetermined = determination["parameter"][determination["status"] == "undetermined"]
    say(f"The data leave undetermined: {', '.join(undetermined) or 'none'}.")
    warn(*doubts)
    return fitted


def predict(study: Study, number: int, folder: Path, threads: int) -> Results:
    """The misfit of each sample of a fold, counted from 1, under a whole new fit that has seen none of them."""
    folds = Calibration(study, threads).folds
    if not 1 <= number <= len(folds):
        raise HeterocystError(f"{study.place('fit')}: has {len(folds)} folds to leave out, and no fold {number}.")
    fold, record = folds[number - 1], f"progress.without_{number}.json"
    which = f"without {len(fold)} at {study.targets[fold[0]].sample.time_h:g} h"
    say(f"Fitting again, {which}.")
    require_ours(folder, [record])
    calibration = Calibration(study, threads, fold)
    _, scores = _search(study, calibration, folder, record)
    warn(*calibration.doubts(f"{which}, "))
    return Results(scores[:, None], *np.full((2, len(fold)), ""))


def _lab_files(study: Study) -> dict[str, str]:
    labs = (target.lab for target in study.targets if study.config.fit and study.config.fit.per_lab)
    return {lab: f"parameters.{slug(lab)}.yaml" for lab in labs}


def fit_files(study: Study) -> list[str]:
    return [*_RESULTS, *_lab_files(study).values()]


def _search(study: Study, calibration: Calibration, folder: Path, record: str) -> tuple[np.ndarray, np.ndarray]:
    """The point that is kept, and its scores. The file `record` holds what has been done."""
    search = calibration.fit.model_copy(update={"generations": None, "leave_out": None})  # more generations go on
    problem = fingerprint(key_of_counts(study, study.targets, calibration.space).with_inputs(search=search))
    stored = json.loads((folder / record).read_text()) if (folder / record).exists() else {}
    history = stored["misfits"] if stored.get("problem") == problem else []
    if stored:
        say(f"Resuming after generation {len(history)}." if history else "The problem has changed; starting afresh.")
    estimates = []
    with progress_bar("Fitting", calibration.fit.generations) as advance:
        for generation, best in enumerate(calibration.search(history, advance)):
            estimates.append(best)
            if generation == len(history) - 1:
                write_outputs(folder, {record: json.dumps({"problem": problem, "misfits": history}).encode()})
                least = min((each for each in history[-1] if not isinstance(each, str)), default=np.inf)
                say(f"Generation {generation + 1} of {calibration.fit.generations}: best misfit {least:.3g}")
    kept, scores = calibration.choose(estimates)
    say(f"Keeping generation {kept + 1}.")
    return estimates[kept], scores


def _setbacks(study: Study, scores: pd.DataFrame) -> list[str]:
    before, after = scores.loc[scores["use"] == "fit", ["before", "after"]].mean()
    warning = (
        f"{study.place('fit')}: the fit ended worse than it began, with a mean misfit of {after:.3g} against "
        f"{before:.3g}. Keep the starting values, or fit again with more generations and replicates, and with bounds "
        "that hold those values."
    )
    return [warning] if after > before else []
