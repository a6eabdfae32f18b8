"""Decides which observable of a model each measured level stands for, and reports those that have none."""

import functools
import hashlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.quantities import QUANTITIES
from heterocyst.model.description.schema import Description
from heterocyst.model.formulas.tree import Formula, names_in
from heterocyst.model.model import Model
from heterocyst.model.observables.parsing import parse_observables
from heterocyst.observations.levels.scaling import NotLinearError, Response, response
from heterocyst.observations.matching import Source
from heterocyst.observations.parsing.headers import normalise_header
from heterocyst.observations.parsing.units import split_brackets
from heterocyst.observations.samples import CONSTANTS, INTERVAL_COUNT, Observations, Sample, Scaling

HETEROCYST = "heterocyst"  # the name that any formula may use for the type of a cell
_NOT_LINEAR = "it is not linear in the unknown scale and background; use a mean, a quantile or an SD"


@dataclass(frozen=True)
class Measurable:
    """What a model offers to compare levels with."""

    observables: Mapping[str, str]
    names: Collection[str]  # of which a cell has a value
    flag: str | None  # the model's name for being a heterocyst
    per_hour: float  # its units of time in an hour

    def __hash__(self) -> int:
        return hash((*self.observables.items(), *self.names))

    @classmethod
    def of(cls, model: Model) -> "Measurable":
        network, description = model.network, model.description
        names = {*map(network.plain_name, network.variables), *network.rules, *model.cell_state}
        return cls(model.observables, sorted(names), description.flag, description.per_hour)

    @classmethod
    def of_runs(cls, provenances: Sequence[Mapping[str, Any]]) -> "Measurable":
        """Returns what any of some stored ensembles offers."""
        descriptions = [each["description"] for each in provenances]
        observables = {name: text for each in descriptions for name, text in each.get("observables", {}).items()}
        read = (names_in(each.value) | names_in(each.subset) for each in parse_observables(observables).samples)
        names = set().union(*read, *(each["variables"] for each in provenances)) - {HETEROCYST, *CONSTANTS}
        first: Mapping[str, Any] = next(iter(descriptions), {})
        per_hour = Description.model_construct(time_unit=first.get("time_unit")).per_hour
        return cls(observables, sorted(names), (first.get("differentiation") or {}).get("flag"), per_hour)

    def meaning(self, text: str, source: Source) -> str | None:
        """Returns the observable or the name that a header or a quantity stands for. A unit in brackets may follow."""
        known = [*self.observables, *QUANTITIES]
        for form in text, split_brackets(text)[0]:
            if form in source.measures or form in known or (form in self.names and form != self.flag):
                return source.measures.get(form, form)
            alike = [name for name in (*source.measures, *known) if normalise_header(name) == normalise_header(form)]
            if len(alike) == 1:
                return source.measures.get(alike[0], alike[0])
        return None


class Meanings:
    """The meanings of the levels of one source. `applied` gives its observations in the model's terms."""

    def __init__(self, observations: Observations, source: Source, model: Measurable) -> None:
        self._given, self._source, self._model = observations, source, model
        self._texts = dict(model.observables)  # These grow by the means and SDs that the model lacks.
        self._notes: list[str] = []
        self._warnings: list[str] = []
        self._responses: dict[str, Response] = {}
        samples = observations.samples
        stated = dict.fromkeys(name for sample in samples for name in sample.levels)
        headers = dict.fromkeys(header for sample in samples for each in sample.measured for header in each.values)
        self._columns = {header: model.meaning(header, source) or header for header in headers}
        self._stated = {text: name for text in stated if (name := self._of_stated(text))}
        for renamed in self._columns, self._stated:
            for text, name in renamed.items():
                if (first := next(each for each in renamed if renamed[each] == name)) != text:
                    raise HeterocystError(f"{source.file}: {first!r} and {text!r} both measure {name}. Keep one.")
        has_types = all(each.is_heterocyst is not None for sample in samples for each in sample.measured)
        self._types = {HETEROCYST, model.flag, *QUANTITIES} if has_types else set()
        self._of_cells = [name for signal in self._columns.values() for name in self._observables_over(signal)]
        self._require_known_levels()

    def applied(self) -> Observations:
        samples = [*map(self._sample, self._given.samples)]
        if at_start := [name for sample in samples if sample.time_h == 0 for name in sample.levels]:
            self._warnings.append(
                f"what was measured at 0 h ({', '.join(dict.fromkeys(at_start))}) is not used, because a simulation "
                "gives its first observables after the start"
            )
        kept = [
            sample
            for sample, given in zip(samples, self._given.samples, strict=True)
            if not (given.levels or given.measured) or (sample.is_comparable and sample.time_h != 0)
        ]
        notes, warnings = (
            [f"{self._source.file}: {clause}." for clause in dict.fromkeys(clauses)]
            for clauses in (self._notes, self._warnings)
        )
        if samples and not kept:
            raise HeterocystError(*self._given.warnings, *warnings, f"{self._source.file}: nothing is left to compare.")
        added = {name: text for name, text in self._texts.items() if name not in self._model.observables}
        return Observations(kept, self._given.notes + notes, self._given.warnings + warnings, self._given.tidy, added)

    def _sample(self, sample: Sample) -> Sample:
        def renamed(numbers: dict[str, float]) -> dict[str, float]:
            kept = (name for name in numbers if name in self._stated or name in (*QUANTITIES, INTERVAL_COUNT))
            return {self._stated.get(name, name): numbers[name] for name in kept}

        measured = [
            each._replace(values={self._columns[header]: values for header, values in each.values.items()})
            for each in sample.measured
        ]
        for each in measured:
            if each.is_heterocyst is not None:
                each.values.update(dict.fromkeys(filter(None, (HETEROCYST, self._model.flag)), each.is_heterocyst))
        result = replace(
            sample,
            moments=renamed(sample.moments),
            errors=renamed(sample.errors),
            measured=measured,
            observables=[*dict.fromkeys(self._of_cells)] if measured else [],
            replicates={name: self._sample(each) for name, each in sample.replicates.items()},
        )
        result.formulas = {each: self._texts[each] for name in result.observables for each in self._needs(name)}
        result.scalings = {name: self._scaling(name) for name in result.levels if self._responses[name].power}
        return result

    def _of_stated(self, text: str) -> str | None:
        """Returns the quantity of the model that a stated level is compared with."""
        name = self._model.meaning(text, self._source)
        if name is None:
            advice = suggest(text, [*self._model.observables, *QUANTITIES])
            self._warnings.append(
                f"{text!r} is not used, because the model has no such observable. {advice} Define it under "
                "`observables`, or say with `measures` which one it is"
            )
            return None
        if name in QUANTITIES:
            return name
        if name not in self._texts:
            name = self._defined("mean", name)
            self._notes.append(f"{text!r} is compared with {self._texts[name]}")
        asked = self._is_asked(self._source.scale, name), self._is_asked(self._source.background, name)
        observables = parse_observables(self._texts)

        def unknowns(signal: Formula) -> tuple[bool, bool]:
            scale, background = self._unknowns(signal)
            return scale or asked[0], background or asked[1]

        own = Response(name, 1, asked[1]) if any(asked) else None  # The quantity is a signal of its own.
        try:
            found = response(name, observables, unknowns, of_cells=False)
        except NotLinearError:
            if own is None or (asked[1] and self._is_ratio(name)):
                self._warnings.append(f"{text!r} is not used, because {_NOT_LINEAR}")
                return None
            found = own
        is_listed = any(name in self._listed(option) for option in (self._source.scale, self._source.background))
        self._responses[name] = own if own and is_listed and not found.power else found
        return name

    def _is_ratio(self, name: str) -> bool:
        """Whether a scale would cancel from this observable, as it does from a coefficient of variation."""
        try:
            return not response(name, parse_observables(self._texts), lambda _: (True, False), of_cells=False).power
        except NotLinearError:
            return False

    def _observables_over(self, signal: str) -> list[str]:
        """Returns the model's observables that the measured cells give for this name, or else its mean and SD."""
        if signal not in self._model.names:
            raise HeterocystError(
                f"{self._source.file}: each cell has a value of {signal}, but that is an observable of all cells. "
                "Under `measures`, give the model's name for what a cell holds."
            )
        usable = [name for name in self._model.observables if signal in self._reads(name) and self._is_usable(name)]
        if not usable:
            usable = [name for kind in ("mean", "sd") if self._is_usable(name := self._defined(kind, signal))]
        self._notes.append(f"the cells' values of {signal} are compared as {', '.join(usable)}")
        return usable

    def _is_usable(self, name: str) -> bool:
        if missing := sorted(self._reads(name) - {*self._columns.values(), *self._types, *CONSTANTS}):
            self._notes.append(f"{name} is not compared, because the table does not give {', '.join(missing)}")
            return False
        try:
            self._responses[name] = response(name, parse_observables(self._texts), self._unknowns, of_cells=True)
        except NotLinearError:
            self._warnings.append(f"{name} is not used, because {_NOT_LINEAR}")
            return False
        return True

    def _needs(self, name: str) -> Iterator[str]:
        """Yields an observable, and all those from which it is computed."""
        yield name
        for other in sorted(names_in(parse_observables(self._texts).parsed[name].formula) & self._texts.keys()):
            yield from self._needs(other)

    def _reads(self, name: str) -> set[str]:
        parsed = [parse_observables(self._texts).parsed[each] for each in self._needs(name)]
        samples = [aggregate.sample for each in parsed for aggregate in each.aggregates.values()]
        of_pattern = (names_in(each.formula) & QUANTITIES.keys() for each in parsed)
        return set().union(*of_pattern, *(names_in(each.value) | names_in(each.subset) for each in samples))

    def _defined(self, function: str, signal: str) -> str:
        """Returns the observable that is this aggregate of all cells. It is added if there is none."""
        text = f"{function}({signal})"
        name = next((name for name, each in self._texts.items() if each.replace(" ", "") == text), None)
        name = name or f"{signal}_{function}"
        while self._texts.setdefault(name, text).replace(" ", "") != text:
            name += "_all"
        return name

    def _listed(self, option: bool | tuple[str, ...]) -> list[str]:
        return [] if isinstance(option, bool) else [self._model.meaning(each, self._source) or each for each in option]

    def _is_asked(self, option: bool | tuple[str, ...], name: Formula) -> bool:
        return option is True or name in self._listed(option)

    def _unknowns(self, signal: Formula) -> tuple[bool, bool]:
        if signal in (HETEROCYST, self._model.flag, *CONSTANTS):
            return False, False
        return self._is_asked(self._source.scale, signal), self._is_asked(self._source.background, signal)

    def _scaling(self, name: str) -> Scaling:
        signal, power, shift = self._responses[name]
        alike = [each for each, found in self._responses.items() if found.signal == signal]
        has_scale = self._unknowns(signal or name)[0] or self._is_asked(self._source.scale, name)
        return Scaling(signal if isinstance(signal, str) else alike[0], self._digest, int(power), shift, has_scale)

    @functools.cached_property
    def _digest(self) -> str:
        digest = hashlib.sha256()
        for sample in self._given.samples:
            digest.update(repr([*sample.moments.values()]).encode())
            digest.update(b"".join(values.tobytes() for each in sample.measured for values in each.values.values()))
        return digest.hexdigest()

    def _require_known_levels(self) -> None:
        signals = (found.signal for found in self._responses.values() if isinstance(found.signal, str))
        known = dict.fromkeys([*self._columns.values(), *(name for name in self._stated.values()), *signals])
        for key in "scale", "background":
            option = getattr(self._source, key)
            if option is True and not self._responses:
                self._warnings.append(f"`{key}` has no effect, because no level is measured")
            for name in self._listed(option):
                if name not in known or name in QUANTITIES:
                    advice = suggest(name, [each for each in known if each not in QUANTITIES])
                    raise HeterocystError(
                        f"{self._source.file}: `{key}` names {name!r}, which is no measured level. {advice}"
                    )
