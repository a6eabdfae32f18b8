"""Decides whether a job's stored result is stale, by comparing its stored key with the key that it would have now.

Only the results themselves are consulted: a batch holds its key in its provenance, and every other job leaves its key
in a receipt. Dates and Snakemake's own metadata are not, because they are lost when a study is copied.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heterocyst.common.errors import HeterocystError, UnsupportedError
from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.runtime.budget import budget
from heterocyst.filament.settings import Settings
from heterocyst.model.fingerprint import plain
from heterocyst.storage.key import Key
from heterocyst.workflow.batches import Batch
from heterocyst.workflow.job_settings import Job
from heterocyst.workflow.results_folder import Downloads
from heterocyst.workflow.steps.base import Step, digests

_EARLIER_RELEASE = "it was stored by an earlier release, which did not record all that it depends on"


@dataclass(frozen=True, eq=False)
class JobFiles:
    """A job with its files, as Snakemake names them."""

    rule: str
    job: Job
    outputs: Sequence[Any]
    logs: Sequence[Any]
    named: Mapping[str, Sequence[Any]]  # its inputs and its receipt, by the names of the step's options

    def paths(self, locate: Callable[[Any], Path]) -> dict[str, tuple[Path, ...]]:
        """The step's options that name files, with the local path of each file."""
        return {name: tuple(map(locate, each)) for name, each in {**self.named, "out": self.outputs}.items()}


@dataclass(frozen=True)
class Status:
    """What was found out about a job's stored result."""

    exists: bool = True
    reasons: Sequence[str] = ()  # why it is stale
    warnings: Sequence[str] = ()  # those that were raised when it was computed
    edited: Sequence[Any] = ()  # the outputs that have been changed since

    def reason(self, ignored: Sequence[str]) -> str:
        """The first reason that is not among those to ignore, or an empty string."""
        return next((reason for reason in self.reasons if reason not in ignored), "")


def status_of(files: JobFiles, downloads: Downloads) -> Status:
    step, outputs = files.job.step, tuple(map(downloads.path, files.outputs))
    if not any(path.exists() for path in outputs):
        return Status(exists=False)
    if isinstance(step, Batch):
        return _batch_status(step, outputs[0])
    return _step_status(step.model_copy(update=files.paths(downloads.path)), files.outputs)


def _batch_status(batch: Batch, path: Path) -> Status:
    from heterocyst.storage.reader import Ensemble  # imports Arrow, which is slow
    from heterocyst.storage.writer import written_model

    try:
        provenance = Ensemble([path]).provenance
    except UnsupportedError:  # never replace the result of a later release
        raise
    except HeterocystError:
        return Status(reasons=["it is damaged or cut short"])
    if "fingerprints" not in provenance:
        return Status(reasons=[_EARLIER_RELEASE], warnings=provenance["warnings"])
    settings = batch.settings.model_copy(update={"keep": budget(KernelSetup(batch.model, batch.settings)).keep})
    key = Key.of_ensemble(batch.model, settings)
    # An earlier release lacks the newer settings and lists its libraries under `versions`.
    stored = {
        "settings": Settings().model_dump() | provenance["settings"],
        "libraries": {name: provenance["versions"].get(name, ours) for name, ours in key.libraries.items()},
    } | provenance["fingerprints"]
    # Other code may give the same model another fingerprint, so then the model's text decides.
    if stored["code"] != key.code and all(
        plain(provenance.get(name)) == plain(part) for name, part in written_model(batch.model).items()
    ):
        stored["model"] = key.model
    return Status(reasons=[*key.differences(stored)], warnings=provenance["warnings"])


def _step_status(step: Step, outputs: Sequence[Any]) -> Status:
    try:
        receipt = json.loads(step.receipt[0].read_bytes())
        written, warnings = receipt["outputs"], receipt["warnings"]
    except (OSError, ValueError, LookupError, TypeError):
        return Status(reasons=["it has no receipt that says how it was made"])
    present = [digests([path])[0] if path.exists() else None for path in step.out]
    edited = [file for file, digest in zip(outputs, present, strict=True) if digest and digest not in written]
    if "libraries" not in receipt:
        return Status(reasons=[_EARLIER_RELEASE], warnings=warnings, edited=edited)
    reasons = ["it was changed or deleted after heterocyst wrote it"] if present != written else []
    try:
        reasons += step.key().differences(receipt)
    except FileNotFoundError:
        reasons.append("one of its inputs is new")
    return Status(reasons=reasons, warnings=warnings, edited=edited)
