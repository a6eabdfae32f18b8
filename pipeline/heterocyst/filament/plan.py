"""From a model, settings and a method to what the kernel needs: memory, and numbers by role."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.native import LANES
from heterocyst.filament import layout
from heterocyst.filament.settings import Settings
from heterocyst.filament.timing import Timing, growth_check, timing_for
from heterocyst.model.description import Route, Trait
from heterocyst.model.model import Model

_HOURS_PER_CHECK = 4
_DIFFUSION_PER_EULER_STEP = 0.4  # explicit diffusion is unstable above 0.5
_NOISY_DIFFUSION_PER_EULER_STEP = 0.25  # above it, the shortest wave changes sign in every step


@dataclass(frozen=True)
class Method:
    """The fast stepper, or with a tolerance the careful one."""

    shortening: int = 1  # divides the step
    tolerance: float = 0.0
    # What the pilot has learnt for the fast stepper: each variable's largest size, and which go below zero
    peaks: Mapping[str, float] = field(default_factory=dict, hash=False)
    negative: frozenset[str] = frozenset()

    @property
    def careful(self) -> bool:
        return self.tolerance > 0


class Plan:
    """The same for every replicate."""

    def __init__(
        self, model: Model, settings: Settings, method: Method | None = None, timing: Timing | None = None
    ) -> None:
        self.model, self.settings, self.method = model, settings, method or Method()
        self.timing = (timing or timing_for(model, settings)).divided(self.method.shortening)
        self._number = {name: number for number, name in enumerate(model.network.variables)}
        self.shares, self.routes = self._shares(), self._routes()
        self.variables = self._variables()
        count = len(self.variables)
        # A careful cell also remembers each variable's pace, its step, and its triggers.
        remembered = count + 1 + len(model.network.events) if self.method.careful else 0
        self.run = self._run(layout.FIRST_VARIABLE + count + remembered)
        scratch = layout.IMPLICIT_SCRATCH_ROWS if self.variables["implicit"].any() else layout.SCRATCH_ROWS
        self.rows = layout.FIRST_VARIABLE + 2 * count + remembered + scratch

    def cells_at(self, hours: float) -> float:
        """About the most that a filament will have: as if no cell differentiated."""
        run = self.run[0]
        if not run["growth_steps"]:
            return self.settings.cells
        # A cell that divides at size d gains d/2 in each cycle, and averages d/(2 ln 2) in a population.
        typical = run["division_size"] / (2 * math.log(2))
        doublings = min(2 * run["growth_rate"] * hours / run["division_size"], 200)
        return self.settings.cells * max(1, run["initial_size"] / typical) * 2**doublings

    def _variables(self) -> np.ndarray:
        model, network, value = self.model, self.model.network, self.model.value
        variables = np.zeros(len(self._number), layout.VARIABLE)
        variance_rows = {name: row for row, name in enumerate(model.noise.variances)}
        for name, variable in zip(self._number, variables, strict=True):
            variable["initial"] = value(name)
            variable["initial_sd"] = value(model.description.initial_sd.get(name, 0.0))
            if name in network.starts_as:
                variable["initial_sd"] *= value(network.species[name].volume)
            variable["signed"] = name not in network.species or name in self.method.negative or value(name) < 0
            variable["volume"] = value(network.amount_per_value(name))
            variable["variance_row"], variable["noisy"] = variance_rows.get(name, -1), name in model.noisy
            variable["peak"] = self.method.peaks.get(name, 0.0)
        for route in model.description.transport:
            if route.species == route.target and value(route.rate):
                self._add_diffusion(variables[self._number[route.species]], route)
        return variables

    def _add_diffusion(self, variable: np.void, route: Route) -> None:
        rate, leak = self.model.value(route.rate), self.model.value(route.end_leak)
        per_step = rate * max(1, (1 + leak) / 2) * self.timing.dt
        stages = (math.sqrt(1 + 8 * per_step / _DIFFUSION_PER_EULER_STEP) - 1) / 2
        if stages > limits.TRANSPORT_STAGES:
            raise HeterocystError(
                f"{self.model.network.source}: {route.species} diffuses at {route.rate} = {rate:g} per hour, which "
                f"needs more than the limit of {limits.TRANSPORT_STAGES} stages in a step. Lower it."
            )
        variable["diffusion"], variable["end_leak"], variable["stages"] = rate, leak, math.ceil(stages)
        # Only the implicit step gets the spread of fast noisy diffusion right, and conserves what is short.
        conserved = self._number[route.species] in self.shares["variable"] or self.routes["noisy"].any()
        rough = per_step > _NOISY_DIFFUSION_PER_EULER_STEP * (1 + 1e-9)
        variable["implicit"] = self.method.careful or (variable["noisy"] and (conserved or rough))

    def _shares(self) -> np.ndarray:
        noise, shares = self.model.noise, list[tuple[int, int, int]]()
        for channel in noise.channels if self.model.noisy else ():
            first = len(shares)
            rows = enumerate(channel, len(noise.variances) + first)
            shares += [(self._number[name], row, first + len(channel)) for row, name in rows]
        return np.array(shares, layout.SHARE)

    def _routes(self) -> np.ndarray:
        model, value = self.model, self.model.value
        routes = []
        for route in model.description.transport:
            ends = route.species, route.target
            noisy = model.description.noise.from_transport and model.noisy.issuperset(ends)
            if noisy or route.species != route.target:
                source, target = (value(model.network.amount_per_value(name)) for name in ends)
                numbers = (self._number[name] for name in ends)
                routes.append((*numbers, noisy, False, value(route.rate), value(route.end_leak), source / target))
        return np.array(routes, layout.ROUTE)

    def _run(self, lasting_rows: int) -> np.ndarray:
        description, value, timing = self.model.description, self.model.value, self.timing
        fields: dict[str, float] = {
            "seed": self.settings.seed,
            "count": self.settings.cells,
            "dt": timing.dt,
            "hours": float(timing.hours),
            "last_step": timing.steps,
            "sample_steps": timing.sample_steps,
            "keep_steps": timing.keep_steps,
            "check_steps": max(1, math.ceil(_HOURS_PER_CHECK / timing.dt - 1e-9)),
            "variables": len(self.variables),
            "lasting_rows": lasting_rows,
            "routes": len(self.routes),
            "shares": len(self.shares),
            "strength": value(description.noise.strength) if self.model.noisy else 0.0,
            "initial_size": 1.0,
        }
        fields["noise_sd"] = math.sqrt(fields["strength"] * timing.dt)
        if growth := description.growth:
            fields["growth_steps"] = max(1, math.floor(growth_check(self.model) / timing.dt + 1e-9))
            fields["growth_rate"], fields["growth_noise"] = value(growth.rate), value(growth.noise)
        if fate := description.differentiation:
            fields["has_flag"], fields["initial_flag"] = 1, value(fate.flag)
            fields["signal"] = self._number[fate.signal]
            fields["integral_per_reset_level"] = value(fate.integral_per_reset_level)
            fields["unbroken_steps"] = math.ceil(min(value(fate.unbroken_hours) / timing.dt, 2**62) - 1e-9)
            fields["daughters_keep_hours"] = fate.daughters_keep_hours
        for name, trait in (*(growth or ()), *(fate or ())):
            if isinstance(trait, Trait):
                fields[name], fields[f"{name}_sd"] = value(trait.mean), value(trait.sd)
        run = np.zeros(1, layout.RUN)
        for name, number in fields.items():
            run[name] = number
        return run


def room_for(cells: float) -> int:
    """Columns for this many cells: an odd number of vectors, so that rows do not collide in the cache."""
    return (math.ceil(cells / LANES) + 3 | 1) * LANES
