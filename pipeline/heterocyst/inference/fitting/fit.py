"""Runs a fit and writes its results to a folder, from which an interrupted fit resumes."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from heterocyst.analysis.levels import described
from heterocyst.common.errors import HeterocystError
from heterocyst.common.outputs import require_ours, write_outputs
from heterocyst.common.progress import progress_bar, say
from heterocyst.common.tables import to_csv
from heterocyst.common.warnings import warn
from heterocyst.config.names import slug
from heterocyst.config.study import Study
from heterocyst.inference.fitting.loss import baseline_loss
from heterocyst.inference.fitting.optimisation import Calibration
from heterocyst.inference.runner.baseline import baseline, comparison_with_baseline
from heterocyst.inference.runner.folds import fold_times
from heterocyst.inference.runner.observed_data import observations_key
from heterocyst.inference.runner.results import Results
from heterocyst.model.fingerprint import fingerprint

_CHECKPOINT = "progress.json"
_STORED_LOSSES = "misfits"  # The key under which a checkpoint holds the optimiser's history
_PARAMETERS, _SCORES, _IDENTIFIABILITY = "parameters.yaml", "scores.csv", "determination.csv"
_SCALES = "scales.csv"
_TABLE_DIGITS = 5


@dataclass(frozen=True)
class Fitted:
    """The result of `fit`: the fitted values, the loss of each sample, and the identifiability of each parameter.

    The documentation of `fit` has an example.

    Attributes:
        parameters: The fitted values that all labs share, by name, together with the changes that the model already
            had. Pass them to `Model.with_parameters`.
        by_lab: The whole set of values of each lab, by the lab's name. It is empty without `per_lab`.
        scores: A table with a row for each observed sample. `sample`, `condition`, `time_h` and `use` say which
            it is. `before` and `after` are its loss at the starting and at the fitted values, simulated with a
            seed that the optimiser never used. With `leave_out`, `predicted` is its loss under a fit that has
            not seen it, and `baseline` is that of copying the same lab's nearest other time, if there is one.
        determination: The identifiability table, with a row for each `parameter` and its `start` and `fitted`
            values. `lowest` and `highest` span one standard error each way while the other parameters
            compensate, and `lowest_alone` and `highest_alone` while they stay fixed. `status` is
            `undetermined` if the first range spans more than half of the bounds, and otherwise `determined`. Where
            the data set only one limit, it is `bounded below only`, `bounded above only` or `at a bound`. These
            ranges come from linearised least squares. For a posterior, use `infer`.
        warnings: The warnings of the fit, as text. They name any statistic of the data that lies outside simulations
            at the fitted values, and any parameter whose estimate depends on a bound.
        scales: If a source has an unknown `scale` or `background`, a table of their estimates, with a row for each
            `source` and `signal`, and otherwise None. With `out`, it is written to `scales.csv`.
    """

    parameters: dict[str, float]
    by_lab: dict[str, dict[str, float]]
    scores: pd.DataFrame
    determination: pd.DataFrame
    warnings: list[str] = field(default_factory=list)
    scales: pd.DataFrame | None = None


def run_fit(study: Study, folder: Path, threads: int, fold_losses: Sequence[Results] = ()) -> Fitted:
    """Runs the study's fit and any cross-validation, and writes the files of `fit_files` to the folder.

    `fold_losses` holds the result of `cross_validate_fold` for each fold, if other jobs have computed those.
    """
    fit = Calibration(study, threads)
    if fold_losses and [len(each.rows) for each in fold_losses] != [len(fold) for fold in fit.folds]:
        raise HeterocystError(
            f"{study.place('fit')}: the predictions are not those of its folds. Name one file for each fold, in order."
        )
    require_ours(folder, (_CHECKPOINT, *fit_files(study)))
    point, final_losses = _optimise_with_checkpoints(study, fit, folder, _CHECKPOINT)

    say("Estimating the identifiability of each parameter.")
    rows = [[target.label, target.condition, target.sample.time_h, target.use] for target in study.targets]
    scores = pd.DataFrame(rows, columns=["sample", "condition", "time_h", "use"])
    scores = scores.assign(before=fit.scores(None), after=final_losses).astype({"before": float})
    identifiability = fit.identifiability(point)
    say("Checking the data against simulations at the fitted values.")
    failed_checks = fit.check(point, identifiability["status"])
    for index, fold in enumerate(fit.folds):
        losses = fold_losses[index] if fold_losses else cross_validate_fold(study, index + 1, folder, threads)
        scores.loc[fold, "predicted"] = losses.rows[:, 0]
        scores.loc[fold, "baseline"] = [
            baseline_loss(target.sample, baseline(target, study.targets, fit.section.leave_out), fit.levels)
            for target in (study.targets[each] for each in fold)
        ]

    earlier_changes = {name: float(value) for name, value in study.base.overrides.items()}
    by_lab = {lab: earlier_changes | fit.space.changes(point, lab) for lab in _lab_files(study)}
    scales = fit.scales(point)
    warnings = fit.levels.warnings + fit.levels.assumptions
    warnings += fit.warnings() + _warnings_if_worse(study, scores) + failed_checks
    fitted = Fitted(earlier_changes | fit.space.changes(point), by_lab, scores, identifiability, warnings, scales)
    write_outputs(folder, _file_contents(study, fitted))
    _print_summary(study, fitted)
    warn(*warnings)
    return fitted


def cross_validate_fold(study: Study, number: int, folder: Path, threads: int) -> Results:
    """Fits anew without one fold, counted from 1, and returns the loss of each sample of that fold."""
    folds = Calibration(study, threads).folds
    if not 1 <= number <= len(folds):
        raise HeterocystError(f"{study.place('fit')}: has {len(folds)} folds to leave out, and no fold {number}.")
    fold = folds[number - 1]
    checkpoint = f"progress.without_{number}.json"
    samples = "1 sample" if len(fold) == 1 else f"{len(fold)} samples"
    which_fit = f"without {samples} at {fold_times(study.targets, fold)}"
    say(f"Fitting again, {which_fit}.")
    require_ours(folder, [checkpoint])
    fit = Calibration(study, threads, left_out=fold)
    _, losses = _optimise_with_checkpoints(study, fit, folder, checkpoint)
    warn(*fit.warnings(prefix=f"{which_fit}, "))
    no_messages = np.full(len(fold), "")
    return Results(losses[:, None], errors=no_messages, warnings=no_messages)


def fit_files(study: Study) -> list[str]:
    """Returns the names of the files that hold the results of the study's fit."""
    scales = [_SCALES] if any(target.sample.scalings for target in study.targets) else []
    return [_PARAMETERS, _SCORES, _IDENTIFIABILITY, *_lab_files(study).values(), *scales]


def _lab_files(study: Study) -> dict[str, str]:
    """Returns the name of each lab's file of parameters. There are none without `per_lab`."""
    if not (study.config.fit and study.config.fit.per_lab):
        return {}
    return {target.lab: f"parameters.{slug(target.lab)}.yaml" for target in study.targets}


def _optimise_with_checkpoints(
    study: Study, fit: Calibration, folder: Path, checkpoint: str
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the fitted point and its scores. The file `checkpoint` records each generation as it finishes."""
    # These two keys do not change the generations that are done, so a fit can be continued with other values.
    section = fit.section.model_copy(update={"generations": None, "leave_out": None})
    key = observations_key(study, study.targets, fit.space)
    problem = fingerprint(key.with_inputs(section=section, left_out=fit.left_out))
    stored = json.loads((folder / checkpoint).read_text()) if (folder / checkpoint).exists() else {}
    history = stored[_STORED_LOSSES] if stored.get("problem") == problem else []
    if stored:
        say(f"Resuming after generation {len(history)}." if history else "The problem has changed; starting afresh.")

    generations = fit.section.generations
    estimates = []
    with progress_bar("Fitting", generations) as advance:
        for generation, estimate in enumerate(fit.optimise(history, advance), 1):
            estimates.append(estimate)
            if generation == len(history):  # The earlier ones were only replayed.
                write_outputs(folder, {checkpoint: json.dumps({"problem": problem, _STORED_LOSSES: history}).encode()})
                lowest = min((loss for loss in history[-1] if not isinstance(loss, str)), default=np.inf)
                say(f"Generation {generation} of {generations}: lowest loss {lowest:.3g}")
    chosen, scores = fit.choose_generation(estimates)
    if any(target.use == "validation" for target in study.targets):
        reason = "which does best on the fitted and the validation counts together"
    else:
        reason = "the last" if chosen + 1 == len(estimates) else "the last that can be simulated"
    say(
        f"Keeping generation {chosen + 1}, {reason}. The lowest losses above are noisy, because each generation is "
        "simulated with new random numbers, so they do not say which is best."
    )
    return estimates[chosen], scores


def _warnings_if_worse(study: Study, scores: pd.DataFrame) -> list[str]:
    before, after = scores.loc[scores["use"] == "fit", ["before", "after"]].mean()
    warning = (
        f"{study.place('fit')}: the fit ended worse than it began, with a mean loss of {after:.3g} against "
        f"{before:.3g}. Keep the starting values, or fit again with more generations and replicates, and with bounds "
        "that hold those values."
    )
    return [warning] if after > before else []


def _file_contents(study: Study, fitted: Fitted) -> dict[str, bytes]:
    """Returns the files of `fit_files`, by name. Each file of parameters repeats the warnings as comments."""

    def parameter_file(values: dict[str, float], *more_comments: str) -> str:
        title = "Fitted values, not published ones. Name this file under `parameters` in a config."
        comments = [title, *(f"Warning: {warning}" for warning in fitted.warnings), *more_comments]
        heading = "".join(f"# {' '.join(comment.splitlines())}\n" for comment in comments)
        return heading + yaml.safe_dump(values, sort_keys=False)

    about_labs = ["These are only those that the labs share. Each lab has a file of its own."] if fitted.by_lab else []
    texts = {
        _PARAMETERS: parameter_file(fitted.parameters, *about_labs),
        _SCORES: to_csv(fitted.scores, _TABLE_DIGITS),
        _IDENTIFIABILITY: to_csv(fitted.determination, _TABLE_DIGITS),
    }
    texts |= {name: parameter_file(fitted.by_lab[lab]) for lab, name in _lab_files(study).items()}
    if fitted.scales is not None:
        texts[_SCALES] = to_csv(fitted.scales, _TABLE_DIGITS)
    return {name: text.encode() for name, text in texts.items()}


def _print_summary(study: Study, fitted: Fitted) -> None:
    for use, rows in fitted.scores.groupby("use"):
        before, after = rows[["before", "after"]].mean()
        say(f"Mean loss ({use}, {len(rows)} samples): {before:.2f} -> {after:.2f}")
        if "predicted" in rows and use == "fit":
            labs = [study.targets[index].lab for index in rows.index]
            say(*comparison_with_baseline("loss", labs, rows["predicted"], rows["baseline"]))
    say(*described(fitted.scales))
    undetermined = fitted.determination.query("status == 'undetermined'")["parameter"]
    say(f"Parameters that the data leave undetermined: {', '.join(undetermined) or 'none'}.")
