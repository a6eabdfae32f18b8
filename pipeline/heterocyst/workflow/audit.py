"""Whether what is stored is what the study now asks for. Only the files themselves are believed: a batch's
provenance, and every other job's receipt."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heterocyst.common.errors import HeterocystError, UnsupportedError
from heterocyst.common.shipped import SIMULATION_CODE, source_digest
from heterocyst.filament.budget import budget
from heterocyst.filament.plan import Plan
from heterocyst.model.fingerprint import fingerprint
from heterocyst.workflow.batches import Batch
from heterocyst.workflow.steps.step import Receipt, Step, digests
from heterocyst.workflow.tasks import Task

NEWER_CODE = "heterocyst itself has changed"
_OTHER_MODEL = "the model or its parameters have changed"


@dataclass(frozen=True)
class Finding:
    outdated: str = ""  # why; empty too if nothing is stored
    warnings: Sequence[str] = ()
    edited: Sequence[Path] = ()  # by somebody else


def task_of(job: Any) -> Task | None:
    """None for a rule of the user's own."""
    ours = "heterocyst" in (job.rule.shellcmd or "").lower()  # another's parameters may wait for its inputs
    return next((value for value in job.params if isinstance(value, Task)), None) if ours else None


def audit(job: Any, task: Task, fetch: Callable[[Any], Path]) -> Finding:
    outputs = [*map(fetch, job.output)]
    if not any(path.exists() for path in outputs):
        return Finding()
    if isinstance(task.step, Batch):
        return _of_batch(task.step, outputs[0])
    named = {**dict(job.input.items()), **dict(job.log.items()), "out": job.output}
    files = {name: named[name] for name in task.step.files() if name in named}
    paths = {name: tuple(map(fetch, [each] if isinstance(each, str) else each)) for name, each in files.items()}
    return _of_step(task.step.model_copy(update=paths))


def _of_batch(batch: Batch, path: Path) -> Finding:
    from heterocyst.storage.reader import Ensemble  # imports Arrow

    try:
        stored = Ensemble([path]).provenance
    except UnsupportedError:  # a later release's work is not ours to replace
        raise
    except HeterocystError:
        return Finding("damaged or cut short")
    wanted = batch.settings.model_dump() | {"keep": budget(Plan(batch.model, batch.settings)).keep}
    prints = stored.get("fingerprints")
    reasons = {
        _changed(stored["settings"], wanted): True,
        "stored by an earlier release, which kept no fingerprint of the model": not prints,
        _OTHER_MODEL: prints and prints["model"] != fingerprint(batch.model),
        NEWER_CODE: prints and prints["code"] != source_digest(*SIMULATION_CODE),
    }
    return Finding(_first(reasons), stored["warnings"])


def _of_step(step: Step) -> Finding:
    try:
        stored: Receipt = json.loads(step.receipt[0].read_bytes())
        written, warnings = stored["outputs"], stored["warnings"]
    except (OSError, ValueError, LookupError, TypeError):
        return Finding("no receipt says what made it")
    outputs = [digests([path])[0] if path.exists() else None for path in step.out]
    edited = [path for path, now in zip(step.out, outputs, strict=True) if now and now not in written]
    try:
        wanted = step.request()
    except FileNotFoundError:
        return Finding("what it is made from is new", warnings, edited)
    reasons = {
        _changed(stored.get("settings", {}), wanted["settings"]): True,
        "changed or deleted since heterocyst wrote it": outputs != written,
        _OTHER_MODEL: stored.get("model") != wanted.get("model"),
        _changed(stored.get("inputs", {}), wanted["inputs"], "input"): True,
        NEWER_CODE: stored.get("code") != wanted["code"],
    }
    return Finding(_first(reasons), warnings, edited)


def _changed(stored: dict[str, Any], wanted: dict[str, Any], kind: str = "setting") -> str:
    names = [name for name, value in wanted.items() if stored.get(name) != value]
    return f"the {kind} `{names[0]}` has changed" if names else ""


def _first(reasons: dict[str, Any]) -> str:
    return next((reason for reason, holds in reasons.items() if reason and holds), "")
