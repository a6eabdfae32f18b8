"""Defines the Model: a network, the roles of its names in a filament, the value of every parameter, and a protocol."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NoReturn

from heterocyst.common import limits
from heterocyst.common.arithmetic import calculate
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.pickling import without_caches
from heterocyst.common.quantities import quantity_labels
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
from heterocyst.model.network.jumps import Jumps, jumps
from heterocyst.model.network.network import Network
from heterocyst.model.network.noise import ReactionNoise, reaction_noise
from heterocyst.model.observables.binding import bound, name_problems
from heterocyst.model.observables.parsing import Observables, Sample, parse_observables
from heterocyst.model.protocol.effects import early_names, find_per_cell_parameters, protocol_warnings
from heterocyst.model.protocol.steps import Step, start_of
from heterocyst.model.sbml.parameter_notes import parameter_notes

Changes = Mapping[str, float | str]  # for each name, a number or arithmetic on names


class _ReadOnlyError(HeterocystError, TypeError):
    pass


class _Parameters(dict[str, float]):
    """A dict that refuses changes, since they would never reach the model. Its copies are plain dicts."""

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
    """A reaction network, together with the description of how such cells form a filament.

    Get one from :func:`heterocyst.load_model`, which checks it. A model never changes: :meth:`with_parameters` returns
    a changed copy. That method, :meth:`with_observables`, :attr:`parameters`, :attr:`observables` and
    :attr:`treatments` are its only public members. In a notebook, a model is shown as a table of its parameters, with
    their units and meanings.

    Example:
        >>> model = hc.load_model()
        >>> model.parameters["a_p"]
        3000.0
        >>> model.with_parameters(a_p=0).parameters["a_p"]
        0.0
    """

    network: Network
    description: Description
    overrides: Mapping[str, float] = dataclasses.field(default_factory=dict)  # the values that conditions have set
    protocol: tuple[Step, ...] = ()
    # The overrides and the steps as they were written, before early settings moved from the steps to the overrides
    original: tuple[Mapping[str, float], tuple[Step, ...]] | None = dataclasses.field(default=None, compare=False)
    # A phase is the model as it is between two steps of its protocol. Each later phase refers to the first.
    _first_phase: "Model | None" = dataclasses.field(default=None, compare=False)

    __getstate__ = without_caches

    @property
    def as_written(self) -> tuple[Mapping[str, float], tuple[Step, ...]]:
        """The overrides and the steps of the protocol, with nothing moved from one to the other."""
        return self.original or (self.overrides, self.protocol)

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter, by name, in the units of the model's file.

        It holds the parameters that the file gives as numbers, but not those that the filament sets, such as the
        heterocyst flag. A parameter that is local to a reaction is named ``reaction.parameter``. The dictionary is
        read-only; use :meth:`with_parameters` to change a value.

        Example:
            >>> hc.load_model().parameters["a_h"]
            1500.0
        """
        names = (n for n in self.network.parameters if n != self.description.flag and not self._is_set_by_filament(n))
        return _Parameters((name, self.values[name]) for name in names)

    def with_parameters(self, changes: Changes | None = None, /, **more: float | str) -> "Model":
        """Returns a copy of the model with other values.

        Any parameter, compartment size or initial value can be set. A new value is a number, or text with arithmetic
        (``+ - * /``) on names, such as ``"0.1 * a_p"``. There, the name that is being set stands for its old value, and
        any other name for its new one. Initial assignments are evaluated again after the changes.

        Args:
            changes: New values by name, in the units of the model's file. Use this form for a name that cannot be a
                Python keyword argument, such as ``reaction.parameter``. By default there are none.
            **more: New values by name, as keyword arguments. They take precedence over ``changes``.

        Returns:
            A new model. This one stays as it is.

        Raises:
            HeterocystError: If a name is unknown or has an assignment rule, or if a value is not finite, or is
                negative where it must not be.

        Example:
            >>> wild_type = hc.load_model()
            >>> mutant = wild_type.with_parameters(a_p="0.1 * a_p", a_h=0)
            >>> mutant.parameters["a_p"], mutant.parameters["a_h"]
            (300.0, 0.0)
            >>> wild_type.parameters["a_p"]
            3000.0
        """
        return self.changed({**(changes or {}), **more}, self.network.source)

    @property
    def treatments(self) -> dict[str, dict[str, str]]:
        """What each treatment of the description sets, by its name. A protocol's step names one with ``apply``.

        Example:
            >>> hc.load_model().treatments["PatS peptide"]
            {'b_p': '300'}
        """
        return {name: dict(changes) for name, changes in self.description.treatments.items()}

    @property
    def observables(self) -> dict[str, str]:
        """The formula of each observable, by name. Use :meth:`with_observables` to add one.

        Example:
            >>> hc.load_model().observables
            {}
        """
        return dict(self.description.observables)

    def with_observables(
        self, observables: Mapping[str, str] | None, place: str | Callable[[str], str] = "observables"
    ) -> "Model":
        """Returns a copy of the model that has these observables too. They replace any of the same names.

        Args:
            observables: The formula of each observable, by name, such as ``{"HetR_mean": "mean(HetR)"}``.
            place: Where they were written, for error messages, or a function that gives this for each name. By
                default it is "observables".

        Returns:
            A new model. This one stays as it is.

        Raises:
            HeterocystError: If a formula cannot be read, or uses a name that the model does not have.

        Example:
            >>> hc.load_model().with_observables({"HetR_mean": "mean(HetR)"}).observables
            {'HetR_mean': 'mean(HetR)'}
        """
        if observables is None or observables == {}:
            return self
        if not isinstance(observables, Mapping):
            raise HeterocystError(f"{place}: should give a formula for each name, not {observables!r:.60}.")
        texts = self.observables | {str(name): text for name, text in observables.items()}
        places = {str(name): place(name) if callable(place) else f"{place} ({name})" for name in observables}
        if len(texts) > limits.OBSERVABLES:
            raise HeterocystError(
                f"{[*places.values()][-1]}: there are more than the limit of {limits.OBSERVABLES} observables."
            )
        if problems := [*name_problems(Observables(texts, places), self.network, self.description)]:
            raise HeterocystError(*problems)
        return dataclasses.replace(self, description=self.description.model_copy(update={"observables": texts}))

    @property
    def quantities(self) -> dict[str, str]:
        """The label of each pattern statistic, and then of each observable."""
        return quantity_labels(self.observables)

    @functools.cached_property
    def cell_samples(self) -> tuple[Sample, ...]:
        """The samples that the observables need, as formulas of the coupled network's variables and constants."""
        samples = parse_observables(self.observables).samples
        return tuple(bound(sample, self.network, self.coupling.exact_formula) for sample in samples)

    def changed(self, changes: Changes, place: str) -> "Model":
        """Returns a checked copy with other values, as `with_parameters` does. Any error names `place`."""
        overrides = dict(self.overrides)
        problems = []
        for name in changes:
            try:
                overrides[name] = self._resolve(name, changes, ())
            except HeterocystError as error:
                problems.append(str(error))
        model = dataclasses.replace(self, overrides=overrides)
        checked_in_each_cell = model.coupling.derived_constants if model._first_phase else ()
        problems += value_problems(model.network, model.description, model.values, checked_in_each_cell)
        if not (problems or model._first_phase):
            problems += rate_problems(model.network, model.description, model.values)
        if problems:
            raise HeterocystError(*(f"{place}: {problem}" for problem in dict.fromkeys(problems)))
        return model

    def next_phase(self, changes: Changes, place: str) -> "Model":
        """Returns the model after a step has made these changes, which do not reach back to the initial values."""
        if not changes:
            return self
        return dataclasses.replace(self, _first_phase=self._first_phase or self).changed(changes, place)

    @property
    def start(self) -> float:
        """The time in hours at which the simulation starts. It is negative if there is a pre-culture."""
        return start_of(self.protocol)

    @property
    def written_protocol(self) -> list[dict[str, Any]]:
        """The steps of the protocol as plain data, to be stored."""
        return [step.written() for step in self.protocol]

    def until(self, hours: float) -> "Model":
        """Returns the model without the steps that come after this time."""

        def earlier(steps: tuple[Step, ...]) -> tuple[Step, ...]:
            return tuple(step for step in steps if step.at <= hours)

        overrides, written = self.as_written
        original = (overrides, earlier(written)) if self.original else None
        return dataclasses.replace(self, protocol=earlier(self.protocol), original=original)

    @functools.cached_property
    def phases(self) -> tuple["Model", ...]:
        """The model after each step, with the values that all cells then share.

        A step that changes none of those values leaves the very same object.
        """
        phases = [self]
        for step in self.protocol:
            per_cell = self.cell_state.union(self.per_cell_parameters)
            shared = {name: value for name, value in step.changes.items() if name not in per_cell}
            phases.append(phases[-1].next_phase(shared, step.place))
            if phases[-1].counted != self.counted:
                raise HeterocystError(
                    f"{step.place}: with `method: ssa`, a step cannot turn the noise on or off. "
                    f"Keep {self.description.noise.strength} above 0, or at 0, from the start."
                )
        return tuple(phases[1:])

    @functools.cached_property
    def cell_state(self) -> frozenset[str]:
        """The names of which each cell has its own value under any protocol."""
        return cell_state_names(self.network, self.description)

    @functools.cached_property
    def non_negative(self) -> frozenset[str]:
        """The names that no change may make negative."""
        return self._first_phase.non_negative if self._first_phase else never_negative(self.network, self.description)

    @functools.cached_property
    def per_cell_parameters(self) -> tuple[str, ...]:
        """The per-cell parameters: readings, traits, and those that the protocol makes differ between cells."""
        if self._first_phase:
            return self._first_phase.per_cell_parameters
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
            per_cell=self.per_cell_parameters,
            counted=self.counted,
            set_early=early_names(self.protocol),
            set_by_protocol={name for step in self.protocol for name in step.changes},
        )

    @property
    def can_break(self) -> bool:
        """Whether a death or a cut can split the filament into pieces."""
        return self.description.death is not None or any(step.cut for step in self.protocol)

    @functools.cached_property
    def values(self) -> Mapping[str, float]:
        """The initial value of every name without an assignment rule, before any differences between cells."""
        return MappingProxyType(self._values_with({}))

    def _values_with(self, changes: Mapping[str, float]) -> dict[str, float]:
        network = self.network
        frozen = {TIME: self.start}
        if first := self._first_phase:  # Derived constants see the variables as they were at the start.
            frozen |= {name: first.values[network.starts_as.get(name, name)] for name in network.variables}
        return network.initial_values({**frozen, **self.overrides, **changes})

    def is_overridden(self, name: str) -> bool:
        """Returns whether a condition has replaced this entry of the network's `initial`."""
        return self.network.plain_name(name) in self.overrides and name not in self.network.starts_as

    @functools.cached_property
    def _overridden(self) -> frozenset[str]:
        return frozenset(filter(self.is_overridden, self.network.initial))

    @property
    def noise(self) -> ReactionNoise:
        """The terms that the reactions contribute to the chemical Langevin equation."""
        return reaction_noise(self.coupling.network, self.description.noise.langevin, self.description.flag)

    def is_noisy(self, route: Route) -> bool:
        """Returns whether transport along this route has Langevin noise."""
        noise = self.description.noise
        return noise.from_transport and not {route.species, route.target}.isdisjoint(noise.langevin)

    @functools.cached_property
    def noisy(self) -> frozenset[str]:
        """The species that Langevin noise moves: the listed ones, and any that share a reaction or route with them."""
        noise = self.description.noise
        routes = [{route.species, route.target} for route in self.description.transport if self.is_noisy(route)]
        moved = set(noise.langevin).union(*self.noise.channels, *routes)
        return frozenset(moved if self.value(noise.strength) else ())

    @functools.cached_property
    def counted(self) -> tuple[str, ...]:
        """The species that are whole numbers of molecules. They are the same in all phases."""
        noise = self.description.noise
        return noise.counted if noise.counted and self.value(noise.strength) else ()

    @property
    def jumps(self) -> Jumps:
        """The reactions of the coupled network that fire one at a time, and the others."""
        return jumps(self.coupling.network, self.counted, self.description.flag)

    def require_jumps(self) -> None:
        """Raises an error if per-cell parameters leave a stoichiometry or the directions of a reaction undefined."""
        if self.counted:
            jumps(self.coupling.network, self.counted, self.description.flag)

    def is_hop(self, route: Route) -> bool:
        """Returns whether this route moves one molecule at a time."""
        return not {route.species, route.target}.isdisjoint(self.counted)

    def molecule(self, name: str) -> float:
        """Returns by how much one molecule changes a variable, in this phase."""
        return self.value(self.description.noise.strength) / self.value(self.network.amount_per_value(name))

    @property
    def warnings(self) -> list[str]:
        """Messages about what can run, but is probably not what the model's author means."""
        return [*self._warnings]

    @functools.cached_property
    def _warnings(self) -> tuple[str, ...]:
        return (
            *model_warnings(self.network, self.description, self.value),
            *protocol_warnings(self.network, self.description, self.overrides, self.protocol),
        )

    def value(self, formula: Formula) -> float:
        """Returns the initial value of a formula, before any differences between cells."""
        if not isinstance(formula, str):
            return evaluate(substitute(formula, self.network.rules), self.values.__getitem__)
        if formula not in self._named_values:
            self._named_values[formula] = evaluate(self.network.rules.get(formula, formula), self.values.__getitem__)
        return self._named_values[formula]

    @functools.cached_property
    def _named_values(self) -> dict[str, float]:
        """The values, and those of the rules that have been asked for."""
        return {**self.values}

    def _resolve(self, name: str, changes: Changes, pending: tuple[str, ...]) -> float:
        """Returns the number that `changes` gives this name. `pending` lists the names that wait for it.

        In a formula, the name that is being set stands for its old value, and any other name for its new one.
        """
        self.require_settable(name)
        if self._is_set_by_filament(name):
            remedy = "Set its mean instead." if name in self.description.traits else "It cannot be changed."
            raise HeterocystError(f"the filament sets {name} in each cell, as the description says. {remedy}")
        if name in pending:
            raise HeterocystError(f"{' and '.join(pending)} are set from each other. Give one a number.")

        def look_up(other: str) -> float:
            self.require_readable(name, other)
            new = {n: self._resolve(n, changes, (*pending, name)) for n in self._changed_sources(other, changes, name)}
            return self._values_with(new)[self.network.starts_as.get(other, other)]

        setting = changes[name]
        if isinstance(setting, str):
            setting = look_up(setting) if setting in self.network.initial else calculate(setting, look_up)
        try:
            value = math.nan if isinstance(setting, bool | str) else float(setting)
        except (TypeError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            raise HeterocystError(f"{name} is set to {changes[name]!r:.60}. Give a finite number.")
        return value

    def _changed_sources(self, name: str, changes: Changes, excluded: str) -> set[str]:
        """Returns the changed names that the value of `name` is computed from."""
        name = self.network.plain_name(name)
        if name in changes:
            return {name} - {excluded}
        needed = names_in(self.network.initial.get(self.network.starts_as.get(name, name), 0.0))
        return set().union(*(self._changed_sources(other, changes, excluded) for other in needed))

    def _is_set_by_filament(self, name: str) -> bool:
        """Returns whether the name is a reading or a trait, unless it also serves as that trait's mean."""
        trait = self.description.traits.get(name)
        return name in self.description.readings or (trait is not None and trait.mean != name)

    def require_settable(self, name: str) -> None:
        """Raises an error unless a condition or a step can give this name a value."""
        if name in self.network.rules:
            raise HeterocystError(f"{name} is computed by a rule. Set the parameters of that rule instead.")
        if name not in self.network.initial:
            raise HeterocystError(f"unknown parameter {name!r}. {self._suggestion(str(name))}")

    def _suggestion(self, name: str) -> str:
        """Suggests a known name. A gene's name often resembles its product's, and setting that is no knockout."""
        network = self.network
        suggestion = suggest(name, network.initial)
        variable = next((each for each in network.variables if repr(each) in suggestion), None)
        if variable is None or variable in network.per_cell_parameters:
            return suggestion
        changes = ((reaction.rate, reaction.changes.get(variable)) for reaction in network.reactions)
        used = network.dependencies(rate for rate, change in changes if isinstance(change, float) and change > 0)
        parameters = ", ".join(each for each in network.parameters if each in used - {self.description.flag})
        return (
            f"{suggestion} That is a variable, so setting it changes only its initial value, or its value at the time "
            "of a step. For a knockout, set a parameter of its production to 0."
        ) + f" The rate laws that produce it have the parameters {parameters}." * bool(parameters)

    def require_readable(self, name: str, source: str) -> None:
        """Raises an error unless the new value of `name` may be computed from `source`.

        A change is evaluated once. That suits an initial value, but would freeze a value that should follow a variable.
        """
        self.require_settable(source)
        if source not in self.cell_state or source == name:
            return
        if source in self.description.readings or source in self.description.traits:
            raise HeterocystError(
                f"{name} is set from {source}, which differs between cells. Write that in the model's file instead."
            )
        if name not in self.cell_state and name in names_while_running(self.network, self.description):
            raise HeterocystError(
                f"{name} is set from {source}, which changes over time, but it would keep its starting value. "
                f"Give a number; or, if only the network uses it, write the rule `{name} := ...` in the model's file."
            )

    def _repr_html_(self) -> str:
        meanings = parameter_notes(self.network.sbml)
        rows = []
        for name, value in self.parameters.items():
            meaning, unit = meanings.get(name, ("", ""))
            rows.append((name, f"{value:g}", unit, meaning))
        title = f"{self.network.name}: {', '.join(self.network.variables)}"
        return html_table(title, [("parameter", "value", "unit", "meaning"), *rows])

    def __repr__(self) -> str:
        changed = "".join(f", {name}={value:g}" for name, value in self.overrides.items())
        return f"<Model {self.network.id}: {' '.join(self.network.variables)}{changed}>"
