"""Whether what is stored is what the study now asks for. Only the files themselves are believed: a batch's
provenance, and every other job's receipt."""

import json
from collections.abc import Sequence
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
from heterocyst.workflow.job_settings import Task
from heterocyst.workflow.results_folder import Fetch
from heterocyst.workflow.steps.base import Step, digests

_EARLIER = "stored by an earlier release, which did not record all that it depends on"


@dataclass(frozen=True)
class Finding:
    reasons: Sequence[str] = ()  # why it is out of date; none too if nothing is stored
    warnings: Sequence[str] = ()
    edited: Sequence[Any] = ()  # the job's outputs that somebody else has changed

    def outdated(self, excused: Sequence[str]) -> str:
        return next((reason for reason in self.reasons if reason not in excused), "")


def task_of(job: Any) -> Task | None:
    """None for a rule of the user's own."""
    ours = "heterocyst" in (job.rule.shellcmd or "").lower()  # another's parameters may wait for its inputs
    return next((value for value in job.params if isinstance(value, Task)), None) if ours else None


def audit(job: Any, task: Task, fetch: Fetch) -> Finding:
    outputs = [*map(fetch, job.output)]
    if not any(path.exists() for path in outputs):
        return Finding()
    if isinstance(task.step, Batch):
        return _of_batch(task.step, outputs[0])
    named = {**dict(job.input.items()), **dict(job.log.items()), "out": job.output}
    files = {name: named[name] for name in task.step.files() if name in named}
    paths = {name: tuple(map(fetch, [each] if isinstance(each, str) else each)) for name, each in files.items()}
    return _of_step(task.step.model_copy(update=paths), job.output)


def _of_batch(batch: Batch, path: Path) -> Finding:
    from heterocyst.storage.reader import Ensemble  # imports Arrow
    from heterocyst.storage.writer import written_model

    try:
        provenance = Ensemble([path]).provenance
    except UnsupportedError:  # a later release's work is not ours to replace
        raise
    except HeterocystError:
        return Finding(["damaged or cut short"])
    if "fingerprints" not in provenance:
        return Finding([_EARLIER], provenance["warnings"])
    settings = batch.settings.model_copy(update={"keep": budget(KernelSetup(batch.model, batch.settings)).keep})
    key = Key.of_ensemble(batch.model, settings)
    # An earlier release lacks the later settings, lists its libraries elsewhere, and has other fingerprints for the
    # same model. The model's text then decides.
    stored = {
        "settings": Settings().model_dump() | provenance["settings"],
        "libraries": {name: provenance["versions"].get(name, ours) for name, ours in key.libraries.items()},
    } | provenance["fingerprints"]
    if stored["code"] != key.code and all(
        plain(provenance.get(name)) == plain(part) for name, part in written_model(batch.model).items()
    ):
        stored["model"] = key.model
    return Finding([*key.differences(stored)], provenance["warnings"])


def _of_step(step: Step, files: Sequence[Any]) -> Finding:
    try:
        stored = json.loads(step.receipt[0].read_bytes())
        written, warnings = stored["outputs"], stored["warnings"]
    except (OSError, ValueError, LookupError, TypeError):
        return Finding(["no receipt says what made it"])
    outputs = [digests([path])[0] if path.exists() else None for path in step.out]
    edited = [file for file, now in zip(files, outputs, strict=True) if now and now not in written]
    if "libraries" not in stored:
        return Finding([_EARLIER], warnings, edited)
    try:
        reasons = [*step.key().differences(stored)]
    except FileNotFoundError:
        reasons = ["what it is made from is new"]
    return Finding(["changed or deleted since heterocyst wrote it"] * (outputs != written) + reasons, warnings, edited)
