"""A Model: a network, its roles in a filament, and the value of every parameter."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NoReturn

from heterocyst.common.arithmetic import calculate
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.tables import html_table
from heterocyst.model.description.checks import (
    names_while_running,
    never_negative,
    rate_problems,
    value_problems,
)
from heterocyst.model.description.coupling import Coupling
from heterocyst.model.description.initialisation import cell_state_names
from heterocyst.model.description.schema import Description, Route
from heterocyst.model.description.warnings import model_warnings
from heterocyst.model.formulas.tree import TIME, Formula, evaluate, names_in, substitute
from heterocyst.model.network.network import Network
from heterocyst.model.network.noise import ReactionNoise, reaction_noise
from heterocyst.model.protocol.effects import early_names, find_per_cell_parameters, protocol_warnings
from heterocyst.model.protocol.steps import Step, start_of
from heterocyst.model.sbml.parameter_notes import parameter_notes

Changes = Mapping[str, float | str]


class _ReadOnlyError(HeterocystError, TypeError):
    pass


class _Parameters(dict[str, float]):
    """A dict that refuses changes, which would never reach the model. Its copies are plain."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise _ReadOnlyError(
            "a model's parameters cannot be changed in place. Use model.with_parameters(name=value), "
            "which gives a changed copy."
        )

    __setitem__ = __delitem__ = __ior__ = update = setdefault = pop = popitem = clear = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


@dataclasses.dataclass(frozen=True, repr=False)
class Model:
    """Checked and immutable. Its public members are `parameters` and `with_parameters`."""

    network: Network
    description: Description
    overrides: Mapping[str, float] = dataclasses.field(default_factory=dict)
    protocol: tuple[Step, ...] = ()
    # The overrides and the steps as they were given, if protocol.py has rearranged them
    original: tuple[Mapping[str, float], tuple[Step, ...]] | None = dataclasses.field(default=None, compare=False)
    _first_phase: "Model | None" = dataclasses.field(default=None, compare=False)  # of a phase, the model at its start

    @property
    def as_written(self) -> tuple[Mapping[str, float], tuple[Step, ...]]:
        """What conditions have set, and the steps of the protocol, with nothing moved from one to the other."""
        return self.original or (self.overrides, self.protocol)

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter. A local one is named `reaction.parameter`."""
        names = (n for n in self.network.parameters if n != self.description.flag and not self._is_set_by_filament(n))
        return _Parameters((name, self.values[name]) for name in names)

    def with_parameters(self, changes: Changes | None = None, /, **more: float | str) -> "Model":
        """A copy with other values: numbers, or arithmetic on parameters such as `"0.1 * a_p"`."""
        return self.changed({**(changes or {}), **more}, self.network.source)

    def changed(self, changes: Changes, place: str) -> "Model":
        """As `with_parameters`, naming `place` in any error."""
        overrides, problems = dict(self.overrides), []
        for name in changes:
            try:
                overrides[name] = self._resolve(name, changes, ())
            except HeterocystError as error:
                problems.append(str(error))
        model = dataclasses.replace(self, overrides=overrides)
        followers = model.coupling.followers if model._first_phase else ()  # those are checked in each cell
        problems += value_problems(model.network, model.description, model.values, followers)
        if not (problems or model._first_phase):
            problems += rate_problems(model.network, model.description, model.values)
        if problems:
            raise HeterocystError(*(f"{place}: {problem}" for problem in dict.fromkeys(problems)))
        return model

    def next_phase(self, changes: Changes, place: str) -> "Model":
        """A phase: with the changes of a step, which do not reach back to the start."""
        return (
            dataclasses.replace(self, _first_phase=self._first_phase or self).changed(changes, place)
            if changes
            else self
        )

    @property
    def start(self) -> float:
        """The hour at which the filament is founded: before 0 with a pre-culture."""
        return start_of(self.protocol)

    @property
    def written_protocol(self) -> list[dict[str, Any]]:
        return [step.written() for step in self.protocol]

    def until(self, hours: float) -> "Model":
        """Without the steps that come later."""
        overrides, written = self.as_written
        protocol, written = (tuple(step for step in steps if step.at <= hours) for steps in (self.protocol, written))
        return dataclasses.replace(self, protocol=protocol, original=self.original and (overrides, written))

    @functools.cached_property
    def phases(self) -> tuple["Model", ...]:
        """With the values that all cells share after each step. It is the same object while they stay."""
        phases = [self]
        for step in self.protocol:
            shared = {n: value for n, value in step.changes.items() if n not in self.of_cells and n not in self.held}
            phases.append(phases[-1].next_phase(shared, step.place))
        return tuple(phases[1:])

    @functools.cached_property
    def of_cells(self) -> frozenset[str]:
        """The names of which each cell has its own value under any protocol."""
        return cell_state_names(self.network, self.description)

    @functools.cached_property
    def unsigned(self) -> frozenset[str]:
        """What no change may make negative."""
        return self._first_phase.unsigned if self._first_phase else never_negative(self.network, self.description)

    @functools.cached_property
    def held(self) -> tuple[str, ...]:
        """The per-cell parameters: readings, traits, and those that the protocol makes differ between cells."""
        if self._first_phase:
            return self._first_phase.held
        return find_per_cell_parameters(self.network, self.description, self._overridden, self.protocol)

    @functools.cached_property
    def coupling(self) -> Coupling:
        """The formulas that connect the network to the filament. All phases share them."""
        if self._first_phase:
            return self._first_phase.coupling
        return Coupling(
            self.network,
            self.description,
            values=self.values,
            overridden=self._overridden,
            per_cell=self.held,
            set_early=early_names(self.protocol),
            set_by_protocol={name for step in self.protocol for name in step.changes},
        )

    @property
    def can_break(self) -> bool:
        return self.description.death is not None or any(step.cut for step in self.protocol)

    @functools.cached_property
    def values(self) -> Mapping[str, float]:
        return MappingProxyType(self._values_with({}))

    def _values_with(self, more: Mapping[str, float]) -> dict[str, float]:
        network, frozen = self.network, {TIME: self.start}
        if founded := self._first_phase:
            frozen |= {name: founded.values[network.starts_as.get(name, name)] for name in network.variables}
        return network.initial_values({**frozen, **self.overrides, **more})

    def is_overridden(self, name: str) -> bool:
        """Whether a condition has replaced this entry of the network's `initial`."""
        return self.network.plain_name(name) in self.overrides and name not in self.network.starts_as

    @functools.cached_property
    def _overridden(self) -> frozenset[str]:
        return frozenset(filter(self.is_overridden, self.network.initial))

    @property
    def noise(self) -> ReactionNoise:
        return reaction_noise(self.coupling.network, self.description.noise.species, self.description.flag)

    def is_noisy(self, route: Route) -> bool:
        noise = self.description.noise
        return noise.from_transport and not {route.species, route.target}.isdisjoint(noise.species)

    @functools.cached_property
    def noisy(self) -> frozenset[str]:
        """The species that noise moves: those that are listed, and any that is made of them or makes them."""
        noise = self.description.noise
        routes = [{route.species, route.target} for route in self.description.transport if self.is_noisy(route)]
        moved = set(noise.species).union(*self.noise.channels, *routes)
        return frozenset(moved if self.value(noise.strength) else ())

    @property
    def warnings(self) -> list[str]:
        return [
            *model_warnings(self.network, self.description, self.value),
            *protocol_warnings(self.network, self.description, self.overrides, self.protocol),
        ]

    def value(self, formula: Formula) -> float:
        """At the start, in a cell that has nothing of its own."""
        if isinstance(formula, str) and formula in self.values:
            return self.values[formula]
        return evaluate(substitute(formula, self.network.rules), self.values.__getitem__)

    def _resolve(self, name: str, changes: Changes, waiting: tuple[str, ...]) -> float:
        """In a change, a parameter's own name means its old value, and any other its new one."""
        self.require_settable(name)
        if self._is_set_by_filament(name):
            remedy = "Set its mean instead." if name in self.description.traits else "It cannot be changed."
            raise HeterocystError(f"the filament sets {name} in each cell, as the description says. {remedy}")
        if name in waiting:
            raise HeterocystError(f"{' and '.join(waiting)} are set from each other. Give one a number.")

        def look_up(other: str) -> float:
            self.require_readable(name, other)
            new = {n: self._resolve(n, changes, (*waiting, name)) for n in self._changed_sources(other, changes, name)}
            return self._values_with(new)[self.network.starts_as.get(other, other)]

        given = changes[name]
        if isinstance(given, str):
            given = look_up(given) if given in self.network.initial else calculate(given, look_up)
        try:
            value = math.nan if isinstance(given, bool | str) else float(given)
        except (TypeError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            raise HeterocystError(f"{name} is set to {changes[name]!r:.60}. Give a finite number.")
        return value

    def _changed_sources(self, name: str, changes: Changes, but: str) -> set[str]:
        """The changed names that the value of `name` follows from."""
        name = self.network.plain_name(name)
        if name in changes:
            return {name} - {but}
        needed = names_in(self.network.initial.get(self.network.starts_as.get(name, name), 0.0))
        return set().union(*(self._changed_sources(other, changes, but) for other in needed))

    def _is_set_by_filament(self, name: str) -> bool:
        """Whether the filament replaces its value. A trait may be its own mean."""
        trait = self.description.traits.get(name)
        return name in self.description.readings or (trait is not None and trait.mean != name)

    def require_settable(self, name: str) -> None:
        if name in self.network.rules:
            raise HeterocystError(f"{name} is computed by a rule. Set the parameters of that rule instead.")
        if name not in self.network.initial:
            raise HeterocystError(f"unknown parameter {name!r}. {suggest(str(name), self.network.initial)}")

    def require_readable(self, name: str, source: str) -> None:
        """A change is worked out once. That suits a starting value, but would freeze any other."""
        self.require_settable(source)
        if source not in self.of_cells or source == name:
            return
        if source in self.description.readings or source in self.description.traits:
            raise HeterocystError(
                f"{name} is set from {source}, which differs between cells. Write that in the model's file instead."
            )
        if name not in self.of_cells and name in names_while_running(self.network, self.description):
            raise HeterocystError(
                f"{name} is set from {source}, which changes over time, but it would keep its starting value. "
                f"Give a number; or, if only the network uses it, write the rule `{name} := ...` in the model's file."
            )

    def _repr_html_(self) -> str:
        meanings = parameter_notes(self.network.sbml)
        rows = [(name, f"{value:g}", *meanings.get(name, ("", ""))[::-1]) for name, value in self.parameters.items()]
        title = f"{self.network.name}: {', '.join(self.network.variables)}"
        return html_table(title, [("parameter", "value", "unit", "meaning"), *rows])

    def __repr__(self) -> str:
        changed = "".join(f", {name}={value:g}" for name, value in self.overrides.items())
        return f"<Model {self.network.id}: {' '.join(self.network.variables)}{changed}>"
