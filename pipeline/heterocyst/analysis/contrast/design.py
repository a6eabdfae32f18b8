"""Works out the design of a lab's study from its labels: the strains, their controls, cultures and experiments."""

import collections
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from heterocyst.analysis.contrast.labels import cultures_of, find_control, names_experiment, split_numbered_strains
from heterocyst.analysis.contrast.messages import Messages
from heterocyst.analysis.observed import INTERVAL_COUNT, sample_statistics
from heterocyst.observations.samples import Sample

_PLAIN_REPLICATE = re.compile(r"rep(l|licate)?(\b|_).*", re.IGNORECASE)
_NEED_TWO_INTERVALS = ("interval_variance", "interval_skewness")


@dataclass(frozen=True)
class Culture:
    """One biological replicate. Its name is empty if the counts name none, and so is its experiment."""

    name: str
    experiment: str
    sample: Sample
    values: dict[str, float]  # those statistics that are defined
    columns: tuple[str, ...]  # the headers that name it


@dataclass
class Strain:
    """The cultures of one strain at one time. `labels` holds any further labels, such as the medium."""

    name: str
    labels: dict[str, str]
    time_h: float
    cultures: list[Culture] = field(default_factory=list)

    @property
    def group(self) -> str:
        return ", ".join(filter(None, self.labels.values()))

    @property
    def are_filaments(self) -> bool:
        """Whether each of several replicates is one filament, which no header calls a culture or an experiment."""
        return len(self.cultures) > 1 and all(
            len(each.sample.patterns) == 1
            and all(map(_PLAIN_REPLICATE.fullmatch, each.columns))
            and not each.experiment
            for each in self.cultures
        )

    @property
    def key(self) -> dict[str, str | float]:
        """The first columns of each table of results."""
        return {"condition": self.name, "group": self.group, "time_h": self.time_h}

    @property
    def title(self) -> str:
        return self.name + f" ({self.group})" * bool(self.group) + f" at {self.time_h:g} h" * math.isfinite(self.time_h)


@dataclass
class Design:
    """The control's name as the counts spell it, and the strains in sets that share a time and all further labels."""

    control: str
    sets: list[list[Strain]]
    include_zeros: bool

    @property
    def strains(self) -> list[Strain]:
        return [strain for strains in self.sets for strain in strains]


def design_of(
    samples: Sequence[Sample], control: str, include_zeros: bool, messages: Messages, function: str = "contrast"
) -> Design:
    """Arranges samples, which may hold replicates, for a comparison with the control. Errors name the function."""
    cultures, naming = cultures_of(split_numbered_strains(samples, control, messages))
    column, control = find_control(cultures, control, function)
    naming = [name for name in naming if name != column]
    further = _further_labels(cultures, column, [n for n in cultures[0].labels if n not in (column, *naming)], messages)
    sets = collections.defaultdict(list)
    for each in cultures:
        sets[*(each.labels[name] for name in further), repr(each.time_h)].append(each)
    design = Design(control, [], include_zeros)
    for members in sets.values():
        strains: dict[str, Strain] = {}
        for sample in _with_common_limits(members, messages):
            name, labels = sample.labels[column], {name: sample.labels[name] for name in further}
            strain = strains.setdefault(name, Strain(name, labels, sample.time_h))
            strain.cultures.append(_culture(sample, naming, include_zeros))
        design.sets.append(sorted(strains.values(), key=lambda strain: strain.name != control))
    return design


def by_replicate(cultures: Sequence[Culture]) -> dict[str, list[Culture]]:
    """Returns the independent replicates by name: the experiments if there are several, and otherwise the cultures."""
    several = len({culture.experiment for culture in cultures}) > 1
    replicates = collections.defaultdict(list)
    for culture in cultures:
        replicates[(several and culture.experiment) or culture.name].append(culture)
    return dict(replicates)


def replicate_values(cultures: Iterable[Culture], quantity: str) -> dict[str, float]:
    """Returns the statistic of each replicate that has it. That of an experiment is the mean of its cultures'."""
    values = {
        name: [each.values[quantity] for each in members if quantity in each.values]
        for name, members in by_replicate(list(cultures)).items()
    }
    return {name: math.fsum(each) / len(each) for name, each in values.items() if each}


def _further_labels(samples: list[Sample], column: str, others: list[str], messages: Messages) -> list[str]:
    """Returns the columns that divide a strain's counts. One that has a single label for each strain does not."""
    strains = len({sample.labels[column] for sample in samples})
    further = []
    for name in others:
        pairs = {(sample.labels[column], sample.labels[name]) for sample in samples}
        if len(pairs) > strains:
            further.append(name)
            messages.note("Strains are compared only where they have the same {}, which `group` gives.", repr(name))
        elif len({label for _, label in pairs}) > 1:
            messages.warn("The strains also differ in {}, which may be the cause of any difference.", repr(name))
    return further


def _with_common_limits(samples: list[Sample], messages: Messages) -> list[Sample]:
    """Returns the samples with their histograms cut to the lengths that all of them report."""
    histograms = [sample for sample in samples if len(sample.weights)]
    shortest = max((each.shortest for each in histograms), default=0)
    longest = min((each.longest for each in histograms if each.longest is not None), default=None)
    pooled_from = min((each.pooled_from for each in histograms if each.pooled_from is not None), default=None)
    if any((each.shortest, each.longest) != (shortest, longest) for each in histograms):
        messages.warn(
            "Only some histograms report all lengths, so intervals of {} are left out of the others too. "
            "If they were looked for and none was found, give --shortest 0.",
            f"fewer than {shortest} cells" if shortest > 1 else "0 cells" if shortest else f"over {longest} cells",
        )
    if any(each.pooled_from != pooled_from for each in histograms):
        messages.warn(
            "Only some histograms end in an open bin, so longer intervals count as {} cells in the others too.",
            str(pooled_from),
        )
    if len({(each.ranges, each.is_rounded) for each in histograms}) > 1:
        messages.warn(
            "The histograms of {} have bins that others lack, which can make their statistics differ.",
            next(each.name for each in histograms if each.ranges or each.is_rounded),
        )

    def limited(sample: Sample) -> Sample:
        cut = replace(sample, shortest=shortest, longest=longest, pooled_from=pooled_from)
        cut.weights = cut.as_reported(sample.weights)
        if sample.size:
            cut.size = round(sample.size * cut.weights.sum() / sample.weights.sum())
        return cut

    return [limited(sample) if len(sample.weights) else sample for sample in samples]


def _culture(sample: Sample, naming: list[str], include_zeros: bool) -> Culture:
    labels = {name: sample.labels[name] for name in naming if sample.labels[name]}
    shared = [label for name, label in labels.items() if names_experiment(name) or names_experiment(label)]
    values = {name: float(value) for name, (value, _) in sample_statistics(sample, include_zeros).items()}
    undefined = _NEED_TWO_INTERVALS if values.pop(INTERVAL_COUNT, math.inf) < 2 else ()
    defined = {name: value for name, value in values.items() if math.isfinite(value) and name not in undefined}
    return Culture(" ".join(labels.values()), " ".join(shared), sample, defined, tuple(labels))
