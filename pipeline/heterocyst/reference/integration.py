"""Integrates the equations from one moment to the next.

Without noise it uses LSODA (Petzold 1983), and locates each moment by bisection. With noise, and wherever LSODA stalls,
it uses Heun's method with a very short step. Shortly before a firing it uses an explicit Runge-Kutta method (Dormand
and Prince 1980), which starts more quickly than LSODA.
"""

import math
import warnings
from collections.abc import Callable

import numpy as np
from scipy.integrate import LSODA, RK45, OdeSolver
from scipy.optimize import brentq

from heterocyst.reference import equations
from heterocyst.reference.cells import Cells
from heterocyst.reference.channels import Channel, channels, propensities
from heterocyst.reference.dependence import Dependence
from heterocyst.reference.equations import CLOCK, FIRING_WAIT, SIZE, get_state, set_state
from heterocyst.reference.events import next_due
from heterocyst.reference.firing import Firings
from heterocyst.reference.moment import REACHED_FRACTION, process_moment, signal_is_above, switch_states

_TIME_RESOLUTION = 1e-13  # A moment is located to within this fraction of its time.
_SMALL = 1e-3  # A value counts as small at this fraction of its typical magnitude.

# LSODA
_RELATIVE_TOLERANCE = 1e-9
_ARREST_WIDTH = 1e-7  # A heterocyst stops growing over this fraction of its size, since a jump would stall LSODA.
_STEPS_PER_STALL_CHECK = 300  # LSODA has stalled if this many steps cover less time than one of Heun's method.
_BRIEF_FRACTION = 1e-7  # The time between two moments is brief if it is below this fraction of the longest step.
_MAX_BRIEF_INTERVALS = 50  # This many brief intervals in a row count as a stall too.

# The explicit method
_EXPLICIT_TOLERANCE = 1e-7
_MAX_EXPLICIT_STEPS = 6  # Then LSODA takes over, since the equations may be stiff.
_FIRST_STEP_PER_WAIT = 1.5  # The first step aims this far, so that it is likely to pass the firing.

# Heun's method
_HEUN_STEPS_PER_STEP = 10  # at least
_MAX_EIGENVALUE_TIMES_STEP = 0.25  # The method is stable up to 2.
_STEPS_PER_JACOBIAN = 40
_MIN_STEP_FRACTION = 1e-6  # A step that aims at a threshold is at least this fraction of the stable step.
_MAX_OVERSHOOT = 0.005  # of a trigger in one step, relative to the typical magnitude of a variable
_TRIGGER_RESOLUTION = 1e-3  # of the stable step
_MAX_LOCATED_CROSSINGS = 20  # in successive steps; with more, events may be switching back and forth without end
_FINE_DIFFERENCE, _COARSE_DIFFERENCE = 1e-4, 1e-2  # relative perturbations for the Jacobian


class Integrator:
    """Advances the cells of one replicate through time."""

    def __init__(
        self, cells: Cells, end: float, max_step: float, max_firings: float, report: Callable[[], None]
    ) -> None:
        """The run lasts until `end`. No step is longer than `max_step`. `report` is called after each."""
        self._cells, self._end, self._max_step, self._report = cells, end, max_step, report
        # A solver and the cells as it left them. It is resumed if they have not changed since.
        self._paused: tuple[OdeSolver | None, bytes] = None, b""
        self._peak = np.abs(get_state(cells)).max(axis=1)  # the largest magnitude of each row so far
        self._heun_hours, self._heun_hours_valid_for = 0.0, 0  # the stable step, and the steps until it is renewed
        self._crossings = 0  # how many steps in a row have met a trigger
        self._no_switch_until = -math.inf  # Until then, time alone changes no switch.
        self._species = np.flatnonzero([name in cells.network.volumes for name in cells.network.variables])
        self._firings = Firings(cells, end, max_firings, report)
        self._dependence = Dependence(cells) if cells.counted else None
        self._integrates_waits = bool(self._dependence and not self._dependence.is_separable)
        self._rows = slice(None if self._integrates_waits else FIRING_WAIT)  # of the state, as the solvers see it

    def advance(self, until: float) -> None:
        """Integrates up to this time, and processes every moment on the way, including the first and the last."""
        cells, heun_steps_left = self._cells, 0  # before LSODA tries again
        stalls = brief = 0  # the stalls of LSODA in a row, and the brief intervals in a row
        self._heun_hours_valid_for, self._no_switch_until = 0, -math.inf
        while True:
            cells_ever = len(cells.lineage)
            if fired := self._is_firing_due():
                self._firings.fire_due(*self._checked_channels())
            if process_moment(cells) or (fired and self._dependence and self._dependence.affects_step):
                self._heun_hours_valid_for, self._no_switch_until = 0, -math.inf
            if len(cells.lineage) > cells_ever:  # Newborn cells have other ages.
                self._no_switch_until = -math.inf
            if not len(cells):
                cells.time = until
                return
            self.require_valid()
            if self._is_firing_due():
                continue
            if (began := cells.time) >= until:
                return
            stop = min(until, next_due(cells))
            if stop - began <= _TIME_RESOLUTION * abs(stop):
                set_state(cells, stop, get_state(cells))
            elif self._is_constant_between_firings():
                self._skip_to_switch(stop)
            elif heun_steps_left or equations.is_noisy(cells):
                longest = self._max_step * _step_fraction_after(stalls) if heun_steps_left else math.inf
                self._heun_step(min(stop, cells.time + longest))
                heun_steps_left = max(heun_steps_left - 1, 0)
            else:
                # LSODA stalls where a rate switches back and forth without end. Heun's method takes over for a while.
                solved = self._lsoda_steps(stop)
                brief = brief + 1 if cells.time - began < _BRIEF_FRACTION * self._max_step else 0
                stalls = 0 if solved and brief < _MAX_BRIEF_INTERVALS else stalls + 1
                heun_steps_left = _heun_steps_after(stalls)
            if self._dependence and self._dependence.is_separable:  # The firings catch up with the rest.
                reached, cells.time = cells.time, began
                self._firings.fire_until(reached, self._dependence.watched)

    def require_valid(self) -> None:
        """Raises an error if the state is not finite, and notes the largest values so far."""
        cells, state = self._cells, get_state(self._cells)
        if not (finite := np.isfinite(state).all(axis=1))[:SIZE].all():
            name = cells.network.variables[finite.argmin()]
            cells.fail(name, f"{name} is no longer finite. Look for growth without bound, or a division by zero.")
        cells.require_valid_roles()
        if self._integrates_waits:
            self._checked_channels()
        if not finite.all():
            cells.fail("", "a rate of the description, or the signal, was not finite.", cells.network.source)
        self._peak = np.maximum(self._peak, np.abs(state).max(axis=1))

    def _rates(self, state: np.ndarray, above: np.ndarray, grows: np.ndarray) -> np.ndarray:
        """Returns the drift of the state that the cells are in."""
        change = equations.drift(self._cells, state, above, grows)
        if self._integrates_waits:
            change[FIRING_WAIT] = -self._total_propensities(grows)
        return change

    def _total_propensities(self, grows: np.ndarray) -> np.ndarray:
        return propensities(self._cells, channels(self._cells, grows)).sum(axis=0)

    def _drift(self, time: float, state: np.ndarray, above: np.ndarray, grows: np.ndarray | None) -> np.ndarray:
        """Moves the cells to this state, and returns its drift. If `grows` is None, it follows from the state."""
        cells = self._cells
        set_state(cells, time, state)
        change = self._rates(state, above, self._grows(_ARREST_WIDTH) if grows is None else grows)
        if not math.isfinite(change.sum()):  # The method may take a species just below 0, where it has no square root.
            clipped = self._without_overshoot(state)
            if clipped is not state:
                return self._drift(time, clipped, above, grows)
        return change

    def _without_overshoot(self, state: np.ndarray) -> np.ndarray:
        """Returns a copy of the state with 0 for each species that is just below 0, or the state itself if none is."""
        amounts, lowest = state[self._species], -_SMALL * self._peak[self._species, None]
        if (overshot := (amounts < 0) & (amounts > lowest)).any():
            state = state.copy()
            state[self._species] = np.where(overshot, 0, amounts)
        return state

    def _checked_channels(self) -> tuple[list[Channel], np.ndarray]:
        """Returns the channels and their propensities, which must not be negative or undefined beyond an overshoot."""
        cells = self._cells
        values = propensities(cells, listed := channels(cells, self._grows()))
        if not (values >= 0).all():
            set_state(cells, cells.time, self._without_overshoot(get_state(cells)))
            values = propensities(cells, listed)
        return listed, self._firings.valid(listed, values)

    def _is_firing_due(self) -> bool:
        return self._integrates_waits and bool((self._cells.data["firing_wait"] <= 0).any())

    def _grows(self, width: float = 0.0) -> np.ndarray:
        """Returns 1 for each cell that grows, and 0 for a heterocyst at full size, with a linear ramp of this width."""
        cells, growth = self._cells, self._cells.description.growth
        if growth is None or not cells.is_heterocyst.any():
            return np.ones(len(cells))
        fraction = cells.data["size"] / cells.threshold("division_size", growth.division_size)
        below_full_size = np.clip(1 + (1 - fraction) / width, 0, 1) if width else fraction < REACHED_FRACTION
        return np.where(cells.is_heterocyst, below_full_size, 1.0)

    def _scale(self) -> np.ndarray:
        """Returns a typical magnitude for each row of the state. A row that has always been 0 gets a small one."""
        variables = self._peak[:SIZE]
        volumes = [np.abs(self._cells.read(self._cells.network.scale(n))).max() for n in self._cells.network.variables]
        values = variables / volumes
        small = _SMALL * np.multiply(volumes, values[values > 0].min(initial=1))
        return np.fmax(np.r_[np.where(variables > 0, variables, small), np.ones(-SIZE)], 1e-100)

    # ---- Without anything continuous

    def _is_constant_between_firings(self) -> bool:
        return bool(self._dependence and self._dependence.is_separable and not self._dependence.needs_solver)

    def _skip_to_switch(self, until: float) -> None:
        """Moves only the time, up to `until` or to just after the next switch."""
        cells, state = self._cells, get_state(self._cells)
        if cells.network.switches_read_time:
            until = min(until, cells.time + self._max_step)
            if self._switches_by(until, state):
                until = _bisect(lambda time: self._switches_by(time, state), cells.time, until)[1]
        set_state(cells, until, state)

    # ---- Without noise

    def _as_state(self, flat: np.ndarray) -> np.ndarray:
        """Returns the state, given the vector of a solver, which goes cell by cell so that the Jacobian is banded."""
        cells, rows = self._cells, flat.reshape(len(self._cells), -1).T
        state = rows.copy() if self._integrates_waits else np.concatenate([rows, np.zeros((1, len(cells)))])
        for name in cells.counted:  # LSODA perturbs them for its Jacobian, and rounds.
            state[cells.column[name]] = cells.data["values"][:, cells.column[name]]
        return state

    def _new_solver(self, may_be_explicit: bool) -> OdeSolver:
        """Starts LSODA at the current state, or the explicit method if a firing is near."""
        cells, state, above = self._cells, get_state(self._cells)[self._rows], signal_is_above(self._cells)
        scale = np.tile(self._scale()[self._rows], len(cells))

        def drift(time: float, flat: np.ndarray) -> np.ndarray:
            return self._drift(time, self._as_state(flat), above, None)[self._rows].T.ravel()

        problem = drift, cells.time, state.T.ravel(), self._end
        if self._integrates_waits and may_be_explicit:
            wait = (state[FIRING_WAIT] / np.abs(self._total_propensities(self._grows()))).min()
            if wait < _MAX_EXPLICIT_STEPS * self._max_step:
                first = min(_FIRST_STEP_PER_WAIT * wait, self._end - cells.time)
                rtol = _EXPLICIT_TOLERANCE
                return RK45(*problem, max_step=self._max_step, rtol=rtol, atol=_SMALL * rtol * scale, first_step=first)
        band = len(state) * (2 if cells.description.couples_cells else 1) - 1
        return LSODA(
            *problem,
            max_step=self._max_step,
            rtol=_RELATIVE_TOLERANCE,
            atol=_SMALL * _RELATIVE_TOLERANCE * scale,
            **({"lband": band, "uband": band} if 2 * band + 1 < state.size else {}),
        )

    def _next_firing(self, solver: OdeSolver, after: float) -> float:
        """Returns the time within the solver's last step at which a wait reaches 0, or infinity if none does."""
        if not self._integrates_waits or self._as_state(solver.y)[FIRING_WAIT].min() > 0:
            return math.inf
        solution = solver.dense_output()

        def least_wait(time: float) -> float:
            return self._as_state(solution(time))[FIRING_WAIT].min()

        if least_wait(after) * least_wait(solver.t) >= 0:  # It is at one end, to within rounding.
            return after if least_wait(after) <= 0 else solver.t
        return brentq(least_wait, after, solver.t, xtol=_EXPLICIT_TOLERANCE * (solver.t - after))

    def _lsoda_steps(self, until: float) -> bool:
        """Integrates without noise up to `until` or the next moment. Returns False if LSODA stalls before that."""
        cells, before = self._cells, switch_states(self._cells)
        (paused, paused_state), self._paused = self._paused, (None, b"")
        solver = paused if paused and paused_state == cells.data.tobytes() else self._new_solver(may_be_explicit=True)

        def has_changed(time: float) -> bool:
            set_state(cells, time, self._as_state(solver.y if time == solver.t else solver.dense_output()(time)))
            return switch_states(cells) != before

        steps, checked = 0, cells.time
        while (time := cells.time) < until:
            if solver.t <= time:
                state = get_state(cells)
                if steps >= _MAX_EXPLICIT_STEPS and isinstance(solver, RK45):
                    solver = self._new_solver(may_be_explicit=False)
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "lsoda")
                    solver.step()
                if solver.status == "failed" or solver.t == time or not np.isfinite(solver.y).all():
                    set_state(cells, time, state)
                    return False
            firing = self._next_firing(solver, time)
            if has_changed(min(solver.t, until, firing)):
                has_changed(_bisect(has_changed, time, cells.time)[1])
                return True
            if cells.time == firing:
                waits = cells.data["firing_wait"]
                waits[waits.argmin()] = 0
                return True
            self.require_valid()
            self._report()
            if (steps := steps + 1) % _STEPS_PER_STALL_CHECK == 0:
                if cells.time - checked < self._stable_step():
                    return False
                checked = cells.time
        self._paused = solver, cells.data.tobytes()
        return True

    # ---- With noise

    def _heun_step(self, until: float) -> None:
        """Takes one step of Heun's method. The noise is evaluated at the step's start, as Itô's integral requires."""
        cells = self._cells
        if self._heun_hours_valid_for <= 0:
            self._heun_hours, self._heun_hours_valid_for = self._stable_step(), _STEPS_PER_JACOBIAN
        self._heun_hours_valid_for -= 1
        time, state, above, grows = cells.time, get_state(cells), signal_is_above(cells), self._grows()
        drift = self._rates(state, above, grows)
        if not math.isfinite(drift.sum()):
            drift = self._drift(time, state, above, grows)
        steps = math.ceil((until - time) / self._heun_hours * REACHED_FRACTION)
        end = until if steps == 1 else time + (until - time) / steps
        end = min(end, time + self._hours_to_threshold(state, drift))
        end = after = self._end_near_trigger(end, state, drift)
        if cells.network.switches_read_time:  # The step ends just before a switch, and time goes on just after it.
            if end > self._no_switch_until and not self._switches_by(time + self._max_step, state):
                self._no_switch_until = time + self._max_step
            if end > self._no_switch_until and self._switches_by(end, state):
                end, after = _bisect(lambda t: self._switches_by(t, state), time, end)
                self._heun_hours_valid_for = 0
        if after == time:
            name = cells.network.variables[np.abs(drift[:SIZE] / self._scale()[:SIZE, None]).max(axis=1).argmax()]
            cells.fail(name, f"{name} changes too fast to follow. Look for growth without bound.")
        hours = end - time
        expected = state + hours * drift
        noise = equations.noise(cells, state, hours, expected) if equations.has_langevin_noise(cells) else 0.0
        state = state + hours / 2 * (drift + self._drift(end, expected + noise, above, grows)) + noise
        equations.add_growth_noise(cells, state, hours, grows)
        state[FIRING_WAIT, state[FIRING_WAIT] < 1 - REACHED_FRACTION] = 0
        set_state(cells, after, state)
        self._report()

    def _end_near_trigger(self, end: float, state: np.ndarray, drift: np.ndarray) -> float:
        """Ends a step just after its drift would carry a cell past the trigger of an event, by bisection."""
        cells, began, now = self._cells, self._cells.time, self._cells.now
        if not (triggers := [event.trigger for event in cells.network.events]):
            return end
        before, speed = [now[key] != 0 for key in triggers], np.abs(drift[:SIZE] / self._scale()[:SIZE, None]).max()

        def has_changed(time: float) -> bool:
            set_state(cells, began, state + (time - began) * drift)
            return not np.array_equal(before, [cells.now[key] != 0 for key in triggers])

        self._crossings = self._crossings + 1 if has_changed(end) else 0
        if self._crossings:
            resolution = _MAX_OVERSHOOT / speed
            if self._crossings <= _MAX_LOCATED_CROSSINGS:
                resolution = min(resolution, _TRIGGER_RESOLUTION * self._heun_hours)
            short = began
            while end - short > max(resolution, _MIN_STEP_FRACTION * self._heun_hours):
                middle = (short + end) / 2
                short, end = (short, middle) if has_changed(middle) else (middle, end)
        set_state(cells, began, state)
        return end

    def _switches_by(self, time: float, state: np.ndarray) -> bool:
        """Returns whether a switch would have changed by this time, if the state stayed as it is."""
        cells, began, now = self._cells, self._cells.time, self._cells.now
        set_state(cells, time, state)
        found = [[each[key] for key in cells.network.switches] for each in (now, cells.now)]
        cells.time, cells.now = began, now
        return not np.array_equal(found[0], found[1], equal_nan=True)

    def _hours_to_threshold(self, state: np.ndarray, drift: np.ndarray) -> float:
        """Returns the hours until a firing, or until a clock or a size without noise reaches its threshold."""
        cells = self._cells
        growth, differentiation = cells.description.growth, cells.description.differentiation
        goals = {}
        if differentiation and differentiation.unbroken_hours:
            goals[CLOCK] = cells.now[differentiation.unbroken_hours]
        if growth and not cells.now[growth.noise].any():
            goals[SIZE] = cells.threshold("division_size", growth.division_size)
        waits = [
            ((goal - state[row]) / drift[row])[(state[row] < REACHED_FRACTION * goal) & (drift[row] > 0)]
            for row, goal in goals.items()
        ]
        soonest = min((each.min(initial=math.inf) for each in waits), default=math.inf)
        falling = drift[FIRING_WAIT] < 0
        soonest = min(soonest, (state[FIRING_WAIT, falling] / -drift[FIRING_WAIT, falling]).min(initial=math.inf))
        return max(soonest, _MIN_STEP_FRACTION * self._heun_hours)

    def _stable_step(self) -> float:
        """Returns a stable step for Heun's method, from a bound on the eigenvalues of the Jacobian in any cell."""

        def step_for(jacobians: np.ndarray) -> float:
            bound = np.where(np.isfinite(jacobians), jacobians, 0).max(axis=2)
            return _MAX_EIGENVALUE_TIMES_STEP / np.abs(np.linalg.eigvals(bound)).max(initial=0)

        max_step, fine = self._max_step / _HEUN_STEPS_PER_STEP, self._jacobians(_FINE_DIFFERENCE)
        if step_for(fine) >= max_step:
            return max_step
        # A rate that jumps only seems steep. It is not steep on the other side, and less so over a wider interval.
        elsewhere = np.fmax(self._jacobians(-_FINE_DIFFERENCE), self._jacobians(_COARSE_DIFFERENCE))
        return min(max_step, step_for(np.fmin(fine, elsewhere)))

    def _jacobians(self, fraction: float) -> np.ndarray:
        """Returns the absolute entries of each cell's Jacobian, by finite differences of this relative size.

        Neighbours are perturbed in opposite directions, since that is the mode which diffusion damps fastest.
        """
        cells, time, state = self._cells, self._cells.time, get_state(self._cells)
        above, grows, count = signal_is_above(cells), self._grows(), len(cells.network.variables)
        drift, jacobians = self._drift(time, state, above, grows), np.zeros((count, count, len(cells)))
        for row, scale in enumerate(self._scale()[:SIZE]):
            moved, shift = state.copy(), fraction * (np.abs(state[row]).max() or scale)
            moved[row] += shift * (-1) ** np.arange(len(cells))
            jacobians[:, row] = np.abs((self._drift(time, moved, above, grows) - drift)[:count] / shift)
        set_state(cells, time, state)
        return jacobians


def _step_fraction_after(stalls: int) -> float:
    """Returns the longest step after this many stalls in a row, as a fraction of the usual limit.

    A tiny step is enough to pass a single jump in a rate, so it starts at a millionth and grows tenfold each time.
    """
    return 10.0 ** (min(stalls, 7) - 7)


def _heun_steps_after(stalls: int) -> int:
    """Returns the steps to take after this many stalls in a row: 1 at first, and from the fifth on 4, 16, ... 1024."""
    return 4 ** min(max(stalls - 4, 0), 5) if stalls else 0


def _bisect(has_changed: Callable[[float], bool], before: float, after: float) -> tuple[float, float]:
    """Returns times just before and just after a change. The later also covers any change within rounding of it."""
    resolution, latest = _TIME_RESOLUTION * max(abs(before), abs(after)), after
    while after - before > resolution:
        middle = (before + after) / 2
        before, after = (before, middle) if has_changed(middle) else (middle, after)
    return before, min(after + resolution, latest)
