"""The steps of a run: as long as the model's roles allow, and a whole number to every stored time."""

import functools
import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.memo import cached_by_identity
from heterocyst.filament.memory.firing_paths import only_jumps
from heterocyst.filament.memory.layout import MAX_GROWTH_PER_UPDATE
from heterocyst.filament.memory.relays import delays_of, is_whole_steps, relays
from heterocyst.filament.settings import Settings
from heterocyst.model.description.schema import Route
from heterocyst.model.formulas.tree import evaluate, parts_of
from heterocyst.model.model import Model
from heterocyst.model.randomness import is_stochastic

_CONVERSION_PER_STEP = 0.5  # the largest fraction of a species that may leave a cell in one step
_NOISY_DIFFUSION_PER_STEP = 25  # Crank-Nicolson takes about as many steps to damp its shortest wave
_NOISE_PER_STEP = 0.08  # of the reset level
_MOST_FOR_DIPS = 8  # the most by which the step is shortened to resolve dips of the signal
_MOST_FOR_WAITS = 64  # the most by which it is shortened to fit the delays of a relay, or a division timer
_MOST_TRIED = 100_000  # lengths of the step, in that search
_LONGEST_GROWTH_CHECK = 0.1  # hours
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Timing:
    """The steps of a run, in exact fractions so that stored times fall on steps."""

    hours: Fraction
    steps: int
    sample_steps: int  # between stored patterns
    keep_steps: int  # between kept states
    start: Fraction = Fraction(0)  # hours; before 0 with a pre-culture
    intervals: tuple[float, ...] = ()  # between stored times, as they were given

    def position(self, hours: Fraction | float) -> Fraction:
        """In steps from time 0."""
        return (hours if isinstance(hours, Fraction) else _exact_time(hours, self.intervals)) * self.steps / self.hours

    @functools.cached_property
    def all_steps(self) -> int:
        return self.steps - math.floor(self.position(self.start))

    @functools.cached_property
    def dt(self) -> float:
        return float(self.hours / self.steps)

    @functools.cached_property
    def sample_times(self) -> list[float]:
        return [*self._times(self.sample_steps).values()][1:]

    @functools.cached_property
    def kept_times(self) -> dict[int, float]:
        """The times of the kept states in hours, by step."""
        return self._times(self.keep_steps)

    def divided(self, parts: Fraction | int) -> "Timing":
        if parts == 1:
            return self
        steps, sample_steps, keep_steps = (int(n * parts) for n in (self.steps, self.sample_steps, self.keep_steps))
        return Timing(self.hours, steps, sample_steps, keep_steps, self.start, self.intervals)

    def _times(self, stride: int) -> dict[int, float]:
        top, bottom = self.hours.numerator, self.hours.denominator * self.steps
        return {step: step * top / bottom for step in (*range(0, self.steps, stride), self.steps)}


def timing_for(model: Model, settings: Settings) -> Timing:
    hours, every, keep_every = map(exact_hours, (settings.hours, settings.every, settings.keep_every))
    every, keep_every = min(every, hours), min(keep_every, hours)
    unit = common_measure(hours, every, keep_every)
    intervals = settings.hours, settings.every, settings.keep_every
    start = _exact_time(model.start, intervals)
    longest = min(_longest_step(phase, step=settings.step) for phase in distinct_phases(model))
    if only_jumps(model) and settings.integrator != "rosenbrock" and settings.engine != "reference":
        longest = math.inf
    steps = max(1, math.ceil(unit / longest - 1e-9))
    step = unit / (steps if settings.engine == "reference" else _steps_for_waits(model, float(unit), steps))
    if (hours - start) / step > limits.STEPS or hours / min(every, keep_every) > limits.TIME_POINTS:
        raise HeterocystError(
            f"hours={settings.hours:g} with every={settings.every:g} and a step of {float(step):.2g} h is past "
            f"the limit of {limits.STEPS:,} steps or {limits.TIME_POINTS:,} stored times. "
            "Run fewer hours, or store at longer and rounder intervals."
        )
    return Timing(hours, int(hours / step), int(every / step), int(keep_every / step), start, intervals)


def _steps_for_waits(model: Model, hours: float, fewest: int) -> int:
    """The fewest steps in these hours that make each repeated wait a whole number of steps, within limits.

    Each wait of a relay or of a division timer is rounded up to the end of a step. That lateness adds up, and half the
    step may round alike, so that no estimate of the error would show it.
    """
    timed = [relay for relay in relays(model) if relay.is_timed] if model.network.events else []
    waits = [*(delay for relay in timed for delay in delays_of(relay, model)), *_timer_lengths(model)]
    counts = range(fewest, min(fewest * _MOST_FOR_WAITS, fewest + _MOST_TRIED) + 1)
    return next((count for count in counts if all(is_whole_steps(wait, hours / count) for wait in waits)), fewest)


def _timer_lengths(model: Model) -> set[float]:
    """The constant ages at which the division size jumps, in all phases."""
    coupling, lengths = model.coupling, set()
    ages = {name for name, kind in model.description.readings.items() if kind == "age"}
    for part in parts_of([coupling.outputs.get("division_size", 0.0)]):
        for age, level in (
            itertools.permutations(part.arguments, 2) if part.operator in ("gt", "geq", "lt", "leq") else ()
        ):
            if age in ages and not (coupling.varies(level) or coupling.network.varies(level)):
                lengths |= {phase.value(level) for phase in distinct_phases(model)}
    # Without chance, the estimate of the error compares with a much shorter step, and finds the lateness.
    return {length for length in lengths if 0 < length < math.inf and is_stochastic(model)}


def distinct_phases(model: Model) -> list[Model]:
    return [*{id(phase): phase for phase in (model, *model.phases)}.values()]


def max_rate_times_step(model: Model, route: Route) -> float:
    """The limit of a route's rate times the step."""
    if _only_hops(model, route):
        return math.inf
    if route.species != route.target:
        return _CONVERSION_PER_STEP / 2
    return _NOISY_DIFFUSION_PER_STEP if route.species in model.noisy else math.inf


def _only_hops(model: Model, route: Route) -> bool:
    return route.species in model.counted and route.target in model.counted


@cached_by_identity
def growth_interval(model: Model) -> float:
    """The longest that a cell may wait for its growth and division; 0 without growth."""
    growth, value = model.description.growth, model.value
    if growth is None:
        return 0.0
    if model.coupling.varies(growth.rate) or not value(growth.division_size.mean) > 0:  # the kernel watches a rule
        return _LONGEST_GROWTH_CHECK
    gain = MAX_GROWTH_PER_UPDATE * value(growth.division_size.mean)
    return min(_LONGEST_GROWTH_CHECK, gain / value(growth.rate) if value(growth.rate) else math.inf)


@cached_by_identity
def _longest_step(model: Model, *, step: float) -> float:
    frequencies = dict.fromkeys(model.network.variables, 0.0)
    longest = min(step, growth_interval(model) or math.inf)
    for route in model.description.transport:
        rate = 0.0 if model.coupling.varies(route.rate) else model.value(route.rate)
        if route.species != route.target and not _only_hops(model, route):
            frequencies[route.species] += 2 * rate * max(1, model.value(route.end_leak)) / _CONVERSION_PER_STEP
        elif rate and route.species in model.noisy:
            longest = min(longest, _NOISY_DIFFUSION_PER_STEP / rate)
    longest = min([longest, *(1 / frequency for frequency in frequencies.values() if frequency)])
    return min(longest, max(_step_to_see_dips(model), step / _MOST_FOR_DIPS))


def _step_to_see_dips(model: Model) -> float:
    """A long step misses brief dips of a noisy signal below its reset level."""
    fate = model.description.differentiation
    if fate is None or fate.reset_level is None or fate.signal not in model.noisy:
        return math.inf
    level = model.value(fate.reset_level.mean)
    values = model.coupling.typical_values(model.values) | {str(fate.signal): level}
    variance = evaluate(model.noise.variance(str(fate.signal)), values.__getitem__)
    variance *= model.value(model.description.noise.strength)
    return (_NOISE_PER_STEP * level) ** 2 / variance if variance > 0 and level > 0 else math.inf


def _exact_time(hours: float, intervals: tuple[float, ...]) -> Fraction:
    """A time as a fraction. It moves only by rounding, so it can meet a stored time and a pulse keeps its length."""
    for interval in intervals:
        if math.isclose(hours, round(hours / interval) * interval, rel_tol=_ROUNDING):
            return round(hours / interval) * exact_hours(interval)
    return exact_hours(hours) if math.isclose(hours, exact_hours(hours), rel_tol=_ROUNDING) else Fraction(hours)


@functools.lru_cache(64)
def exact_hours(hours: float) -> Fraction:
    """An interval between stored times as a fraction, so that 0.3333333 means a third."""
    return Fraction(hours).limit_denominator(10**6)


def common_measure(*lengths: Fraction) -> Fraction:
    denominator = math.lcm(*(length.denominator for length in lengths))
    return Fraction(math.gcd(*(int(length * denominator) for length in lengths)), denominator)
