"""A fit into a folder, which an interrupted one resumes from."""

import hashlib
import json
from pathlib import Path

import pandas as pd
import yaml

from heterocyst.common.doubts import warn
from heterocyst.common.files import read_bytes
from heterocyst.common.outputs import require_ours, write_outputs
from heterocyst.common.progress import progress_bar, say
from heterocyst.common.shipped import source_digest
from heterocyst.common.tables import to_csv
from heterocyst.config.study import Study
from heterocyst.inference.fitting import Calibration
from heterocyst.model.fingerprint import fingerprint

_PROGRESS = "progress.json"
_RESULTS = ("parameters.yaml", "scores.csv", "determination.csv")


def calibrate(study: Study, folder: Path, threads: int) -> pd.DataFrame:
    """Returns how well the data determine each parameter."""
    calibration = Calibration(study, threads)
    require_ours(folder, (_PROGRESS, *_RESULTS))
    problem = _fingerprint(study, calibration)
    stored = json.loads((folder / _PROGRESS).read_text()) if (folder / _PROGRESS).exists() else {}
    history = stored["misfits"] if stored.get("problem") == problem else []
    if stored:
        say(f"Resuming after generation {len(history)}." if history else "The problem has changed; starting afresh.")
    estimates = []
    with progress_bar("Fitting", calibration.fit.generations) as advance:
        for generation, best in enumerate(calibration.search(history, advance)):
            estimates.append(best)
            if generation == len(history) - 1:
                write_outputs(folder, {_PROGRESS: json.dumps({"problem": problem, "misfits": history}).encode()})
                say(f"Generation {generation + 1} of {calibration.fit.generations}: best misfit {min(history[-1]):.3g}")
    kept = calibration.choose(estimates)
    point = estimates[kept]
    say(f"Keeping generation {kept + 1}. Scoring it on fresh seeds, and probing each parameter.")
    scores, determination = calibration.scores(point), calibration.determination(point)
    values = {name: float(value) for name, value in study.base.overrides.items()} | calibration.values(point)
    doubts = _setbacks(study, scores)
    notes = ["Fitted values, not published ones. Name this file under `parameters` in a config.", *doubts]
    heading = "".join(f"# {' '.join(note.splitlines())}\n" for note in notes)
    texts = heading + yaml.safe_dump(values, sort_keys=False), to_csv(scores, 5), to_csv(determination, 5)
    write_outputs(folder, {name: text.encode() for name, text in zip(_RESULTS, texts, strict=True)})
    for use, rows in scores.groupby("use"):
        say(f"Mean misfit ({use}, {len(rows)} samples): {rows['before'].mean():.2f} -> {rows['after'].mean():.2f}")
    undetermined = determination["parameter"][determination["status"] == "undetermined"]
    say(f"The data leave undetermined: {', '.join(undetermined) or 'none'}.")
    warn(*doubts)
    return determination


def _setbacks(study: Study, scores: pd.DataFrame) -> list[str]:
    before, after = scores.loc[scores["use"] == "fit", ["before", "after"]].mean()
    warning = (
        f"{study.place('fit')}: the fit ended worse than it began, with a mean misfit of {after:.3g} against "
        f"{before:.3g}. Keep the starting values, or fit again with more generations and replicates, and with bounds "
        "that hold those values."
    )
    return [warning] if after > before else []


def _fingerprint(study: Study, calibration: Calibration) -> str:
    """Of all that the search depends on. More generations continue the same search."""
    parts = (
        fingerprint(study.base),
        [(target.condition, study.changes_of(target.condition)) for target in study.targets],
        [(source.model_dump(exclude={"file"}), read_bytes(Path(source.file))) for source in study.sources],
        study.config.model_dump(include={"cells", "seed", "step"}),
        calibration.fit.model_dump(exclude={"generations"}),
        source_digest("model", "engines", "filament", "analysis", "inference", "observations"),
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()
