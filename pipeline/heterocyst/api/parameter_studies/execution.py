"""Checks and runs the parameter studies of a study, either at once or in shards that separate jobs compute.

The Python interface, the commands and the workflow all end in `run` or `fit`, so they give the same results.
"""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from heterocyst.api.parameter_studies.outputs import Kind, file_contents, file_names
from heterocyst.common.errors import HeterocystError
from heterocyst.common.native import cores
from heterocyst.common.outputs import require_ours, write_outputs
from heterocyst.config.study import Study, load_study
from heterocyst.inference.fitting.fit import Fitted, cross_validate_fold, run_fit
from heterocyst.inference.fitting.optimisation import Calibration
from heterocyst.inference.posterior.estimation import PosteriorEstimation
from heterocyst.inference.runner.results import Results
from heterocyst.inference.scans.grid import ParameterScan
from heterocyst.inference.scans.sobol import SobolAnalysis

# A fit is not among these, because each of its generations depends on the last, so it cannot be divided into shards.
ParameterStudy = ParameterScan | SobolAnalysis | PosteriorEstimation
POSTERIOR: tuple[Kind, str] = "infer", "posterior"  # A study has only one, so it has a fixed name.
_PARTS = ".parts"  # The subfolder of finished simulations, from which an interrupted run resumes


def prepare(study: Study, kind: Kind, name: str) -> ParameterStudy:
    """Checks a scan, a Sobol analysis or the posterior, and returns it ready to run."""
    if kind == "infer":
        return PosteriorEstimation(study)
    return ParameterScan(study, name) if kind == "scans" else SobolAnalysis(study, name)


def prepare_all(study: Study) -> dict[tuple[Kind, str], ParameterStudy]:
    """Returns what `prepare` gives for each that the config declares, by its kind and name."""
    return {key: prepare(study, *key) for key in _declared(study)}


def check_all(study: Study) -> None:
    """Raises the error with which the study's fit or any other of its parameter studies would start."""
    if study.config.fit:
        Calibration(study, threads=1)
    prepare_all(study)


def names_to_run(config: Path, kind: Kind, name: str | None, observables: Mapping[str, str]) -> list[str | None]:
    """Returns `name`, or else the names of all of this kind in a config, which are all checked before any runs.

    If the config has none, the list holds None, for which `scan` and `sobol` raise the error that says so.
    """
    if name:
        return [name]
    study = load_study([config], observables=observables)
    return [each for its_kind, each in prepare_all(study) if its_kind == kind] or [None]


def run(
    study: Study,
    kind: Kind,
    name: str,
    out: str | Path | None = None,
    threads: int | None = None,
    shards: Sequence[Path] = (),
    predictions: Sequence[Path] = (),
) -> Any:
    """Returns the table of a scan or a Sobol analysis, or the Posterior, and writes its files to the folder `out`.

    `shards` and `predictions` are the files of `simulate_shard` and `predict_shard`. Without them it simulates itself.
    """
    prepared, names, threads = prepare(study, kind, name), file_names(study, kind, name), cores(threads)
    parts = None if out is None else Path(out) / _PARTS
    if out is not None:
        require_ours(Path(out), names)
    results = Results.read_shards(shards, prepared.runs.count) or prepared.runs.results(threads, parts)
    result: Any
    if isinstance(prepared, PosteriorEstimation):
        predicted = Results.read_shards(predictions, prepared.prediction_count)
        result = prepared.posterior(results, predicted, threads, parts)
    else:
        result = prepared.table(results)
    if out is not None:
        write_outputs(Path(out), dict(zip(names, file_contents(study, kind, name, result), strict=True)))
    return result


def fit(study: Study, out: str | Path | None, threads: int | None, predictions: Sequence[Path] = ()) -> Fitted:
    """Runs the study's fit. `predictions` are the files of `fit_without`; without them it cross-validates itself."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch if out is None else out)
        return run_fit(study, folder, cores(threads), [Results.read(path) for path in predictions])


def fit_without(study: Study, fold: int, folder: Path, threads: int) -> bytes:
    """Returns a file with the losses of one fold of the samples, counted from 1, under a fit to the others."""
    return cross_validate_fold(study, fold, folder, threads).to_bytes()


def simulate_shard(study: Study, shard: int, shards: int, threads: int) -> bytes:
    """Returns a file with one shard, counted from 0, of the simulations of the study's only parameter study."""
    return prepare(study, *_only_declared(study)).runs.results(threads, shard=shard, shards=shards).to_bytes()


def predict_shard(study: Study, prior: Sequence[Path], shard: int, shards: int, threads: int) -> bytes:
    """Returns a file with one shard of the simulations at posterior draws, given all files of `simulate_shard`."""
    estimation = PosteriorEstimation(study)
    results = Results.read_shards(prior, estimation.runs.count)
    if results is None:
        raise HeterocystError("--prior: name the shards of the simulations from the prior.")
    return estimation.prediction_runs(results).results(threads, shard=shard, shards=shards).to_bytes()


def gather_shards(study: Study, shards: Sequence[Path], predictions: Sequence[Path], threads: int) -> list[bytes]:
    """Finishes the study's only parameter study from its shards, and returns the content of its `file_names`."""
    kind, name = _only_declared(study)
    return file_contents(study, kind, name, run(study, kind, name, None, threads, shards, predictions))


def _declared(study: Study) -> list[tuple[Kind, str]]:
    config = study.config
    keys = [POSTERIOR] if config.infer else []
    keys += [("scans", name) for name in config.scans]
    keys += [("sobol", name) for name in config.sobol]
    return keys


def _only_declared(study: Study) -> tuple[Kind, str]:
    """Each job of the workflow is given a config with just the parameter study that it works on."""
    if len(keys := _declared(study)) != 1:
        raise HeterocystError(f"--config: should have one scan, Sobol analysis or posterior, and has {len(keys)}.")
    return keys[0]
