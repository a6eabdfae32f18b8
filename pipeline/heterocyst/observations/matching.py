"""Pairs a lab's samples with the conditions that simulate them."""

import math
import shlex
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, model_validator

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.schema import Positive
from heterocyst.observations.options import Options
from heterocyst.observations.parsing.headers import normalise_header, role_of
from heterocyst.observations.parsing.labels import normalise_label
from heterocyst.observations.reader import read_observations
from heterocyst.observations.samples import Observations, Sample

Use = Literal["fit", "validation", "held_out"]


def _flag_or_names(given: Any) -> Any:
    """A config gives `true` as text. Any other text is the name of one level."""
    flags = {"true": True, "yes": True, "false": False, "no": False}
    return flags.get(given.casefold(), [given]) if isinstance(given, str) else given


Levels = Annotated[bool | tuple[str, ...], BeforeValidator(_flag_or_names)]


class Source(Options):
    """A file of counts, how to read it, and which conditions to compare it with. A path alone is also accepted."""

    file: str
    """The path of a CSV, TSV, xlsx, xls or ods file of counts."""
    conditions: dict[str, str] = {}
    """Maps labels in the file to the names of conditions, where the two differ."""
    condition: str | None = None
    """The condition with which all samples of the file are compared, whatever their labels."""
    time_h: Positive | None = None
    """The time of the counts in hours, if the file does not give one."""
    use: Use = "fit"
    """The role of these counts in a fit. The optimiser minimises the loss on `fit` counts, `validation` counts
    select the generation to keep, and `held_out` counts only score the result."""
    lab: str | None = None
    """The lab that made the counts. By default, it is taken from a column `lab`, or else from the file's name."""
    measures: dict[str, str] = {}
    """Says which name or observable of the model a column or a quantity measures, as in `{intensity_2: HetR}`. One that
    already has that name needs no entry."""
    scale: Levels = False
    """Whether the measured levels have an unknown scale, which is then estimated. A list names the levels that do. By
    default, they are in the model's own units."""
    background: Levels = False
    """Whether the measured levels have an unknown background, which is then estimated, or a list of those that do."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data


@dataclass(frozen=True)
class Target:
    """A sample, together with the condition that simulates it."""

    file: str
    sample: Sample
    condition: str
    use: Use
    lab: str = ""

    @property
    def label(self) -> str:
        return self.sample.name or Path(self.file).stem


def target_contents(targets: Iterable[Target], per_lab: bool) -> list[tuple[Any, ...]]:
    """Returns the parts of the targets that a fit or a posterior depends on, for the key of a stored result.

    The names of files and groups are left out, and so are those of labs unless parameters are fitted per lab.
    """
    return [(_unnamed(each.sample), each.condition, each.use, per_lab and each.lab) for each in targets]


def _unnamed(sample: Sample) -> Sample:
    replicates = {str(at): _unnamed(each) for at, each in enumerate(sample.replicates.values())}
    return replace(sample, labels={}, replicates=replicates, replicate_column="")


def read_targets(
    source: Source, conditions: Collection[str], observations: Observations | None = None, in_study: bool = True
) -> tuple[list[Target], list[str]]:
    """Returns a target for each sample, and the reader's notes. The file is read unless `observations` is given.

    `in_study` says whether an error gives its advice for a study's `observations`, or else for `compare`.
    """
    observations = observations or read_observations(Path(source.file), source)
    notes = list(observations.notes)
    if source.time_h and any(each.time_h > 0 and each.time_h != source.time_h for each in observations.samples):
        notes.append(
            f"{source.file}: the time that was given, {source.time_h:g} h, is ignored for counts that have their own."
        )
    targets = []
    for sample in observations.samples:
        if math.isnan(sample.time_h):
            sample.time_h = source.time_h or math.nan
        if not sample.time_h > 0:
            raise HeterocystError(
                f"{source.file}: a sample has no time after 0 h. Add a time column, or give time_h (--time)."
            )
        labs = (label for column, label in sample.labels.items() if normalise_header(column) in ("lab", "laboratory"))
        lab = source.lab or next(labs, Path(source.file).stem)
        targets.append(Target(source.file, sample, _condition(source, sample, conditions, in_study), source.use, lab))
    return targets, notes


def _condition(source: Source, sample: Sample, conditions: Collection[str], in_study: bool) -> str:
    known = {normalise_label(name): name for name in conditions}
    renamed = {normalise_label(label): name for label, name in source.conditions.items()}
    named = [label for column, label in sample.labels.items() if role_of(column) == "condition"]
    labels = [source.condition] if source.condition else [*named, *sample.labels.values()]
    names = [renamed.get(normalise_label(label), label) for label in labels]
    for name in names:
        if name in conditions or normalise_label(name) in known:
            return name if name in conditions else known[normalise_label(name)]
    if len(conditions) == 1 and not named and not source.condition:
        return next(iter(conditions))
    name = names[0] if names else ""
    problem = f"no simulated condition is named {name!r}" if name else "the counts do not name their condition"
    message = f"{source.file}: {problem}. {suggest(name, conditions)}"
    if conditions and not source.condition:
        example = next((each for each in conditions if repr(each) in suggest(name, conditions)), next(iter(conditions)))
        message += " " + _advice(labels[0] if name else "", example, in_study)
    raise HeterocystError(message)


def _advice(label: str, condition: str, in_study: bool) -> str:
    """Returns what to type so that the counts with this label, or with none, are compared with the condition."""
    mapping = f'{{"{label}": "{condition}"}}'
    if in_study:
        entry = f'"conditions": {mapping}' if label else f'"condition": "{condition}"'
        how = f'observations=[{{"file": ..., {entry}}}] in Python, or the same list under `observations` in a config'
    elif label:
        how = f"--match {shlex.quote(f'{label}={condition}')} on the command line, or match={mapping} in Python"
    else:
        how = f'only that ensemble, or condition="{condition}" in Python'
    if not label:
        return f"If they are of {condition!r}, give {how}."
    where = '"where": {HEADER: LABEL} beside "file"' if in_study else "--where HEADER=LABEL (`where` in Python)"
    return f"If {label!r} means {condition!r}, give {how}. If not, simulate it too, or keep other groups with {where}."
