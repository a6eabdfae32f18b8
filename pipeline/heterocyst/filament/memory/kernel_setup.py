"""Fills in the kernel's records from a model, the settings and a numerical method."""

import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.native import LANES
from heterocyst.filament.memory import layout, records
from heterocyst.filament.memory.firing_paths import counted_signal, has_flows
from heterocyst.filament.memory.optional_rows import OptionalRows
from heterocyst.filament.memory.partition_formulas import partition_formulas, partition_table
from heterocyst.filament.memory.records import set_fields
from heterocyst.filament.memory.timing import Timing, distinct_phases, growth_interval, timing_for
from heterocyst.filament.memory.triggers import reads_filament, reads_size
from heterocyst.filament.settings import Settings
from heterocyst.model.description.schema import Growth, Route, Trait
from heterocyst.model.model import Model

_HOURS_PER_CHECK = 4  # for stiffness
# Where growth cannot be foreseen, a filament starts with room to grow by this factor, or by this many cells.
_GUESSED_GROWTH, _SPARE_CELLS = 8, 100_000
# Limits of 1 - exp(-rate × step) under exponential Euler. A noisy variable that relaxes much faster than the step
# would pass on too much noise.
_MAX_EXPONENTIAL_RELAXATION, _MAX_NOISY_EXPONENTIAL_RELAXATION = 1.3, 0.75


@dataclass(frozen=True)
class Method:
    """An integrator and its step: Euler-Maruyama, or Rosenbrock if there is a tolerance."""

    shortening: int = 1  # divides the step
    tolerance: float = 0.0
    # For Euler-Maruyama, from the first choice of method: each variable's largest magnitude, and which go below zero
    peaks: Mapping[str, float] = field(default_factory=dict, hash=False)
    negative: frozenset[str] = frozenset()
    exponential: tuple[str, ...] = ()  # the variables that take exponential Euler steps
    frozen: bool = False  # no cell grows, commits or dies
    refinement: int = 1  # divides the step again, and also the wait for growth and any shorter pulse of a protocol
    halved: bool = False  # each step is taken in two halves, whose noise adds up to that of the whole step
    ignores_events: bool = False  # with Euler-Maruyama, to see the cells as they are before any event
    queue_room: int = 4  # how many times each event may be pending at once in a cell

    @property
    def divisions(self) -> int:
        return self.shortening * self.refinement * (1 + self.halved)

    @property
    def is_rosenbrock(self) -> bool:
        return self.tolerance > 0


class KernelSetup:
    """The initial records and the tables of a filament, which are the same for every replicate."""

    def __init__(
        self, model: Model, settings: Settings, method: Method | None = None, timing: Timing | None = None
    ) -> None:
        self.model, self.settings, self.method = model, settings, method or Method()
        self._base_timing, self.network = timing or timing_for(model, settings), model.coupling.network
        self.timing = self._base_timing.divided(self.method.divisions)
        self._number = {name: number for number, name in enumerate(self.network.variables)}
        count = len(self._number)
        # The Rosenbrock integrator has rows for the reactions' last changes and the step size.
        solver_rows = count + 1 if self.method.is_rosenbrock else 0
        self.optional_rows = OptionalRows(
            model, layout.FIRST_VARIABLE + count + solver_rows, self.method.queue_room, self.method.is_rosenbrock
        )
        self.noise_terms, self.routes = self._noise_terms(), self._routes(hops=False)
        self.variables = self._variables()
        self.tables = self.optional_rows.tables(self.variables["implicit"])
        self.tables["partition"] = partition_table(model, self.variables)
        self.tables["hops"] = self._routes(hops=True)
        for number, route in enumerate(model.description.transport):
            if route.species == route.target and not model.is_hop(route):
                self._add_diffusion(
                    self.variables[self._number[route.species]], route, self.optional_rows.junction_rows.get(number, 0)
                )
        self.run = self._run()
        implicit = self.variables["implicit"].any() or model.protocol or self.optional_rows.junction_rows
        scratch_rows = layout.IMPLICIT_SCRATCH_ROWS if implicit else layout.SCRATCH_ROWS
        if model.counted:
            hops = len(self.tables["hops"])
            scratch_rows = layout.FIRST_FIRING_INPUT + 1 + count + 2 * hops + layout.QUEUE_ROWS * (hops > 0)
            scratch_rows += 2 * count if hops and self.method.is_rosenbrock else 0  # see kernel/hybrid/step.py
        self.rows = self.optional_rows.end_row + count + scratch_rows

    def with_method(self, method: Method) -> "KernelSetup":
        """The same filament and times under another method."""
        return self if method == self.method else KernelSetup(self.model, self.settings, method, self._base_timing)

    @property
    def tests_triggers(self) -> bool:
        """Whether it has events that are tested only between steps."""
        method = self.method
        return bool(self.network.events) and not (method.is_rosenbrock or method.ignores_events or self.model.counted)

    @property
    def has_step_in_formulas(self) -> bool:
        return bool(self.method.exponential) or self.tests_triggers

    @functools.cached_property
    def phases(self) -> list["KernelSetup"]:
        """The setup after each step of the protocol."""
        later = distinct_phases(self.model)[1:]
        setups = {id(model): KernelSetup(model, self.settings, self.method, self._base_timing) for model in later}
        return [setups.get(id(model), self) for model in self.model.phases]

    @functools.cached_property
    def state_rows(self) -> np.ndarray:
        """The rows of the flag, the size and the generation, and then those of the model's own names."""
        count = len(self.model.network.variables) + len(self.model.per_cell_parameters)
        return np.array([layout.FLAG, layout.SIZE, layout.GENERATION, *(layout.FIRST_VARIABLE + np.arange(count))])

    @functools.cached_property
    def has_amounts(self) -> bool:
        return any(species.in_amounts for species in self.model.network.species.values())

    @property
    def growth_is_known(self) -> bool:
        """Whether `cells_at` is a bound, and not a guess."""
        coupling, growth = self.model.coupling, self.model.description.growth
        rules = growth and (coupling.varies(growth.rate) or coupling.varies(growth.division_size.mean))
        return not (rules or self.model.description.death)

    def cells_at(self, hours: Any) -> Any:
        """About the most that a filament will have, at a time or at each of several: as if no cell differentiated."""
        if not self.run["schedule"]["growth_steps"][0]:
            return self.settings.cells + 0 * hours
        begins = np.array([float(self.timing.start), *(step.at for step in self.model.protocol)])
        spans = np.clip(np.subtract.outer(hours, begins), 0, np.diff(begins, append=np.inf))
        rates, sizes = (
            [setup.run["growth"][key][0] for setup in (self, *self.phases)] for key in ("rate", "division_size")
        )
        sizes = np.fmax(sizes, 1e-9 * self.run["growth"]["initial_size"][0] + 1e-300).tolist()
        # A cell that divides at size d gains d/2 in each cycle, and averages d/(2 ln 2) in a population.
        head_start = max(1, self.run["growth"]["initial_size"][0] * 2 * math.log(2) / min(sizes))
        factor = head_start * 2 ** np.minimum(spans @ (2 * np.divide(rates, sizes)), 200)
        if not self.growth_is_known:  # it gets more room if it needs it, but must then start again
            generous = min(_GUESSED_GROWTH, 1 + _SPARE_CELLS / self.settings.cells)
            factor = np.clip(factor, generous ** np.clip(hours / self.settings.hours, 0, 1), _GUESSED_GROWTH)
        return self.settings.cells * factor

    def _variables(self) -> np.ndarray:
        model, network, value = self.model, self.network, self.model.value
        variables = np.zeros(len(self._number), records.Variable.dtype)
        partition = model.coupling.partition
        variance_rows = {name: row for row, name in enumerate(model.noise.variances)}
        for name, variable in zip(self._number, variables, strict=True):
            variable["initial"] = initial = model.values.get(name, 0.0)
            variable["initial_sd"] = value(model.description.initial_sd.get(name, 0.0))
            if name in network.starts_as:
                variable["initial_sd"] *= value(network.species[name].volume)
            variable["signed"] = name not in network.species or name in self.method.negative or initial < 0
            variable["was_negative"] = name in network.per_cell_parameters
            variable["diluted"], variable["splits"] = name in partition.diluted, name in partition.split
            variable["molecule"] = model.molecule(name) if name in model.counted else 0.0
            variable["volume"] = value(network.amount_per_value(name))
            variable["variance_row"], variable["noisy"] = variance_rows.get(name, -1), name in model.noisy
            variable["max_rate_times_step"] = layout.MAX_RATE_TIMES_STEP
            if name in self.method.exponential:
                variable["max_rate_times_step"] = (
                    _MAX_NOISY_EXPONENTIAL_RELAXATION if model.noisy else _MAX_EXPONENTIAL_RELAXATION
                )
            variable["peak"] = self.method.peaks.get(name, 0.0)
        for route in model.description.transport:
            diffuses = route.species == route.target and not model.is_hop(route)
            if diffuses and (model.coupling.varies(route.rate) or value(route.rate)):
                number = self._number[route.species]
                # Only the implicit step conserves the total where a cell would go below 0.
                conserved = number in self.noise_terms["variable"] or self.routes["noisy"].any()
                variables["implicit"][number] = self.method.is_rosenbrock or (
                    route.species in model.noisy and conserved
                )
        return variables

    def _add_diffusion(self, variable: np.void, route: Route, junction_row: int) -> None:
        """If the junctions differ, the kernel works this out again as their rates change."""
        rate, leak = self._constant(route.rate), self.model.value(route.end_leak)
        per_step = rate * max(1, (1 + leak) / 2) * self.timing.dt
        stages = (math.sqrt(1 + 8 * per_step / layout.MAX_DIFFUSION_NUMBER) - 1) / 2
        if stages > limits.TRANSPORT_STAGES:
            raise HeterocystError(
                f"{self.model.network.source}: {route.species} diffuses at {route.rate} = {rate:g} per hour, which "
                f"needs more than the limit of {limits.TRANSPORT_STAGES} stages in a step. Lower it."
            )
        variable["diffusion"], variable["end_leak"], variable["stages"] = rate, leak, math.ceil(stages)
        variable["junction_row"] = junction_row
        # Only the implicit step gets the spread of fast noisy diffusion right.
        variable["implicit"] |= variable["noisy"] and per_step > layout.MAX_NOISY_DIFFUSION_NUMBER * (1 + 1e-9)

    def _constant(self, role: str | float) -> float:
        """The value of a parameter, or 0 for a rule, which the kernel evaluates itself."""
        return 0.0 if self.model.coupling.varies(role) else self.model.value(role)

    def _noise_terms(self) -> np.ndarray:
        noise, terms = self.model.noise, list[tuple[int, int, int]]()
        for channel in noise.channels if self.model.noisy else ():
            first = len(terms)
            rows = enumerate(channel, len(noise.variances) + first)
            terms += [(self._number[name], row, first + len(channel)) for row, name in rows]
        return np.array(terms, records.NoiseTerm.dtype)

    def _routes(self, hops: bool) -> np.ndarray:
        """The routes that move counted molecules, or else the others that are more than plain diffusion."""
        model, value = self.model, self.model.value
        routes = []
        for number, route in enumerate(model.description.transport):
            ends = route.species, route.target
            noisy = bool(model.noisy) and model.is_noisy(route)
            if model.is_hop(route) == hops and (hops or noisy or route.species != route.target):
                source, target = (value(model.network.amount_per_value(name)) for name in ends)
                numbers = (self._number[name] for name in ends)
                kinds = noisy, False, self.optional_rows.junction_rows.get(number, 0)
                routes.append((*numbers, *kinds, self._constant(route.rate), value(route.end_leak), source / target))
        return np.array(routes, records.Route.dtype)

    def _run(self) -> np.ndarray:
        model, timing, run = self.model, self.timing, np.zeros(1, records.Run.dtype)
        first_step = timing.steps - timing.all_steps
        strength = model.value(model.description.noise.strength) if model.noisy else 0.0
        set_fields(run, count=self.settings.cells, can_break=model.can_break)
        set_fields(run["clock"], step=first_step, first_step=first_step, last_step=timing.steps, dt=timing.dt)
        set_fields(run["clock"], hours=float(timing.hours), begins=float(timing.position(timing.start) % 1), ends=1.0)
        set_fields(run["schedule"], sample_steps=timing.sample_steps, keep_steps=timing.keep_steps)
        set_fields(run["schedule"], check_steps=max(1, math.ceil(_HOURS_PER_CHECK / timing.dt - 1e-9)))
        set_fields(run["random"], seed=self.settings.seed, halved=self.method.halved)
        set_fields(run["counts"], variables=len(self.variables), dynamic=len(model.network.variables))
        set_fields(run["counts"], routes=len(self.routes), noise_terms=len(self.noise_terms))
        set_fields(run["noise"], strength=strength, sd=math.sqrt(strength * timing.dt))
        set_fields(run["rows"], inherited=self.optional_rows.end_row, **self.optional_rows.fields)
        for name, table in self.tables.items():
            run["tables"][name]["length"] = len(table)
        if model.counted:
            follows_signal = counted_signal(model) != 0.0
            if self.method.is_rosenbrock:  # the general path follows any signal
                follows_signal = bool(model.description.signal) and not self.method.frozen
            set_fields(run["firings"], has_flows=has_flows(model), follows_signal=follows_signal)
        if self.tests_triggers:
            set_fields(run["triggers"], enabled=True, read_filament=reads_filament(model))
        run["triggers"]["read_size"] = (self.tests_triggers or self.method.is_rosenbrock) and reads_size(model)
        self._set_growth(run)
        self._set_differentiation(run)
        if self.method.frozen:
            run["schedule"]["growth_steps"] = run["growth"]["dilutes_steadily"] = 0
            run["differentiation"]["enabled"] = run["rows"]["death_rate"] = 0
        return run

    def _set_growth(self, run: np.ndarray) -> None:
        run["growth"]["initial_size"] = 1.0
        if growth := self.model.description.growth:
            run["schedule"]["growth_steps"] = self._growth_steps(growth)
            of_mother = len(partition_formulas(self.model).of_mother)
            set_fields(run["partition"], enabled=bool(self.model.coupling.partition), of_mother=of_mother)
            set_fields(
                run["growth"],
                rate=self._constant(growth.rate),
                noise=self.model.value(growth.noise),
                dilutes=growth.dilutes,
                dilutes_steadily=growth.dilutes and self.method.is_rosenbrock,
                division_size_varies=any(map(self.model.coupling.varies, dict(growth.division_size).values())),
                **self._distributions(growth),
            )

    def _set_differentiation(self, run: np.ndarray) -> None:
        if fate := self.model.description.differentiation:
            value = self.model.value
            run["counts"]["has_flag"] = True
            set_fields(
                run["differentiation"],
                enabled=True,
                initial_flag=value(fate.flag),
                integral_per_reset_level=value(fate.integral_per_reset_level),
                unbroken_steps=math.ceil(min(value(fate.unbroken_hours) / self.timing.dt, 2**62) - 1e-9),
                exact_unbroken_steps=value(fate.unbroken_hours) / self.timing.dt,
                daughters_keep_hours=fate.daughters_keep_hours,
                **self._distributions(fate),
            )

    def _distributions(self, section: Iterable[tuple[str, Any]]) -> dict[str, float]:
        """The mean and the standard deviation of each value that a section of the description draws for a cell."""
        fields = {}
        for name, trait in section:
            if isinstance(trait, Trait):
                fields[name], fields[f"{name}_sd"] = self.model.value(trait.mean), self.model.value(trait.sd)
        return fields

    def _growth_steps(self, growth: Growth) -> int:
        model, method, description = self.model, self.method, self.model.description
        steps = max(1, math.floor(growth_interval(model) / (self._base_timing.dt / method.shortening) + 1e-9))
        # Under a rule, such as a timer, a daughter may not make up for her mother's delay.
        if method.refinement > 2 or model.coupling.varies(growth.division_size.mean):
            steps = 1
        if growth.dilutes and method.is_rosenbrock:  # which dilutes in every step
            steps = 1
        # Cells that divide at other moments get other noise, so the wait is halved only if the network depends on it.
        affects_cells = description.readings or description.traits or growth.dilutes or model.coupling.partition
        affects_network = affects_cells or model.coupling.varies(growth.rate)
        return 2 * steps if method.halved and not affects_network else steps


def room_for(cells: float) -> int:
    """Columns for this many cells: an odd number of vectors, so that rows do not collide in the cache."""
    return (math.ceil(cells / LANES) + 3 | 1) * LANES


def copy_records(array: np.ndarray, times: int = 1) -> np.ndarray:
    """They are copied as bytes, since NumPy is slow to copy records field by field."""
    return np.frombuffer(bytearray(array.tobytes()) * times, array.dtype)
