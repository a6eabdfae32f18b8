"""Reads a lab's strains, and keeps the counts that a model can be asked to explain."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from heterocyst.analysis.contrast.design import Design, Strain, design_of
from heterocyst.analysis.contrast.labels import join_files
from heterocyst.analysis.contrast.messages import Messages, listed
from heterocyst.api.counts import Counts, source_of
from heterocyst.api.strain_files import StrainCounts, read_strain_files
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import PERCENT
from heterocyst.model.model import Model
from heterocyst.observations.levels.meaning import Measurable
from heterocyst.observations.levels.reading import read_source
from heterocyst.observations.options import Options
from heterocyst.observations.samples import Observations, Sample

_MAX_LISTED = 4


class Group(NamedTuple):
    """A control and the strains that share all further labels with it. Each has an entry for each time."""

    label: str  # such as the medium or the lab; may be empty
    control: str
    counts: dict[str, list[Strain]]  # by a name that no other group uses, and with the control first

    @property
    def strains(self) -> dict[str, list[Strain]]:
        return {name: each for name, each in self.counts.items() if name != self.control}


class Experiment(NamedTuple):
    """What is to be explained, and the model with the observables that it needs."""

    control: str  # as the counts spell it
    groups: list[Group]
    model: Model
    notes: list[str]
    warnings: list[str]


def read_experiment(
    counts: StrainCounts,
    control: str,
    model: Model,
    options: Options,
    time: float | None = None,
    measures: Mapping[str, str] | None = None,
) -> Experiment:
    """Reads what `contrast` reads, and the levels of which the model has the names."""

    def reader(file: Counts, options: Options) -> Observations:
        source, table = source_of("explain", options.model_dump() | {"file": file, "measures": measures})
        return read_source(source, Measurable.of(model), [control], table, combine_replicates=True)

    read, messages = read_strain_files("explain", counts, options, reader), Messages()
    samples = _with_time(join_files(read.samples, messages), time, messages)
    design = design_of(samples, control, False, messages, "explain")
    _require_heterocysts(model, design)
    for level in (name for sample in samples for name in sample.levels):
        messages.note("The measurements of {} are taken to be in the model's own units.", level)
    groups = _groups(design, messages)
    notes, warnings = read.notes + messages.notes, read.warnings + messages.warnings
    return Experiment(design.control, groups, model.with_observables(read.observables), notes, warnings)


def _with_time(samples: Sequence[Sample], time: float | None, messages: Messages) -> list[Sample]:
    def timed(sample: Sample, hours: float) -> Sample:
        return replace(
            sample, time_h=hours, replicates={n: timed(each, hours) for n, each in sample.replicates.items()}
        )

    if time is None:
        return [*samples]
    if any(math.isfinite(each.time_h) and each.time_h != time for each in samples):
        messages.note("The time that was given, {} h, is ignored for counts that have their own.", f"{time:g}")
    return [timed(each, time) if math.isnan(each.time_h) else each for each in samples]


def _require_heterocysts(model: Model, design: Design) -> None:
    cultures = [each for strain in design.strains for each in strain.cultures]
    has_heterocysts = any(each.sample.weights.any() or each.values.get(PERCENT) for each in cultures)
    if has_heterocysts and model.description.differentiation is None:
        raise HeterocystError(
            f"explain: the counts are of heterocysts, but {model.network.source} makes none. "
            "Choose another model, or add `differentiation` to its description."
        )


def _groups(design: Design, messages: Messages) -> list[Group]:
    """Sorts the counts into groups. A time is used if it is after the start, and the control was counted at it."""
    if timeless := [strain.title for strain in design.strains if math.isnan(strain.time_h)]:
        raise HeterocystError(
            f"explain: the counts of {listed(timeless, _MAX_LISTED)} have no time. "
            "Add a column of times, or give the hours with --time (`time` in Python)."
        )
    kept: dict[str, dict[str, list[Strain]]] = {}
    for strains in sorted(design.sets, key=lambda strains: strains[0].time_h):
        for strain in strains:
            if strain.time_h <= 0:
                messages.warn("The counts at {} h are left out, because no change acts by then.", f"{strain.time_h:g}")
            elif strains[0].name != design.control:
                messages.warn("The control was not counted alongside {}, so those counts are left out.", strain.title)
            else:
                kept.setdefault(strain.group, {}).setdefault(strain.name, []).append(strain)
    if not (kept := {label: strains for label, strains in kept.items() if len(strains) > 1}):
        controls = [each.title for each in design.strains if each.name == design.control]
        others = [each.title for each in design.strains if each.name != design.control]
        raise HeterocystError(
            "explain: a strain must be counted at the same time as the control, and after 0 h. "
            f"The counts are of {listed(controls, _MAX_LISTED)}, and of {listed(others, _MAX_LISTED)}."
        )

    def named(name: str, label: str) -> str:
        return f"{name} ({label})" if label and len(kept) > 1 else name

    return [
        Group(label, named(design.control, label), {named(name, label): each for name, each in strains.items()})
        for label, strains in kept.items()
    ]
