"""Gives every culture a full set of labels, and finds the label that names the strain."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from heterocyst.analysis.contrast.messages import Messages
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.observations.parsing.headers import names_replicate, normalise_header, role_of
from heterocyst.observations.parsing.labels import heading_of, normalise_label
from heterocyst.observations.samples import Sample

# A header, or a label such as `Exp 2`, that names an occasion which several strains can share
_EXPERIMENT = re.compile(
    r"(\w+ )?(exp(t|eriment[eo]?)?|batch|block|run|trial|session|day|date)"
    r"( ?(\d+|id|no|nr|number|#)| [a-z]| name| file)?|date of (the )?experiment"
)
_NUMBERED = re.compile(r"(.+?)[ _\-]+((?:(?:rep|replicate|culture|exp|experiment|r)[ _\-]?)?#?\d{1,2})", re.IGNORECASE)


def names_experiment(text: str) -> bool:
    return bool(_EXPERIMENT.fullmatch(normalise_header(text)))


def join_files(files: Mapping[str, Sequence[Sample]], messages: Messages) -> list[Sample]:
    """Returns the samples of all files. A file's name stands in for a strain, time or experiment that it lacks."""
    if len(files) == 1:
        return [sample for samples in files.values() for sample in samples]
    spellings: dict[str, str] = {}

    def relabelled(sample: Sample, more: dict[str, str], hours: float | None = None) -> Sample:
        labels = {"condition" if role_of(name) == "condition" else name: each for name, each in sample.labels.items()}
        if len(labels) < len(sample.labels):  # two columns, such as `strain` and `condition`, must stay apart
            labels = sample.labels
        labels = {name: spellings.setdefault(normalise_label(each), each) for name, each in (labels | more).items()}
        replicates = {name: relabelled(each, more, hours) for name, each in sample.replicates.items()}
        time_h = hours if hours is not None and math.isnan(sample.time_h) else sample.time_h
        return replace(sample, labels=labels, time_h=time_h, replicates=replicates)

    named = []
    for file, samples in files.items():
        cultures, naming = cultures_of(samples)
        names, hours = heading_of(file)
        name = file if hours is None else " ".join(names)
        if is_unnamed := len(cultures[0].labels) == len(naming):
            messages.note("The file's name is taken as the strain for {}.", file)
        named += [(name, relabelled(each, {"condition": name} if is_unnamed else {}, hours)) for each in samples]
    cultures, _ = cultures_of([each for _, each in named])
    if len({(*each.labels.values(), repr(each.time_h)) for each in cultures}) == len(cultures):
        return [each for _, each in named]
    messages.warn(
        "A strain has counts in several files, so each file ({}) is taken as one experiment. "
        "If they are not, join them in one file with a column `culture`.",
        ", ".join(files),
    )
    return [relabelled(each, {"experiment file": name}) for name, each in named]


def cultures_of(samples: Sequence[Sample]) -> tuple[list[Sample], list[str]]:
    """Returns a sample for each culture, all with the same columns of labels, and those that name the culture."""
    cultures: list[Sample] = []
    naming: list[str] = []
    for sample in samples:
        for name, each in sample.replicates.items():
            own = {column: label for column, label in each.labels.items() if column not in sample.labels}
            own = own or {sample.replicate_column or "replicate": name}
            cultures.append(replace(each, labels=sample.labels | own))
            naming += own
        cultures += [] if sample.replicates else [sample]
    empty = dict.fromkeys((name for each in cultures for name in each.labels), "")
    naming = [name for name in empty if name in naming or names_experiment(name) or names_replicate(name)]
    return [replace(each, labels=empty | each.labels) for each in cultures], naming


def split_numbered_strains(samples: Sequence[Sample], control: str, messages: Messages) -> Sequence[Sample]:
    """Reads labels such as `WT_1` as a strain and its replicate, if the control is found in no other way."""
    wanted = normalise_label(control)
    if any(sample.replicates or wanted in map(normalise_label, sample.labels.values()) for sample in samples):
        return samples
    for column in samples[0].labels:
        parts = [found for sample in samples if (found := _NUMBERED.fullmatch(sample.labels.get(column, "")))]
        if len(parts) == len(samples) and any(normalise_label(found[1]) == wanted for found in parts):
            messages.warn(
                "A name such as {} is taken as a strain and the number of a biological replicate. "
                "To settle it, give the strain and the culture a column each.",
                repr(parts[0][0]),
            )
            return [
                replace(each, labels=each.labels | {column: found[1], "replicate": found[2]})
                for each, found in zip(samples, parts, strict=True)
            ]
    return samples


def find_control(cultures: Sequence[Sample], control: str, function: str) -> tuple[str, str]:
    """Returns the column that holds the control, and its name as it is spelt there. Errors name the function."""
    columns = sorted(cultures[0].labels, key=lambda name: role_of(name) != "condition")
    labels = {name: list(dict.fromkeys(each.labels[name] for each in cultures)) for name in columns}
    for column, names in labels.items():
        if found := [name for name in names if name and normalise_label(name) == normalise_label(control)]:
            if len(names) == 1:
                raise HeterocystError(f"{function}: the counts hold nothing but {found[0]!r}. Add another strain.")
            return column, found[0]
    known = [name for column, names in labels.items() if not names_replicate(column) for name in names if name]
    if not known:
        raise HeterocystError(
            f"{function}: the counts name no strains. Name their column with --columns strain=HEADER."
        )
    raise HeterocystError(f"{function}: no strain is named {control!r}. {suggest(control, known)}")
