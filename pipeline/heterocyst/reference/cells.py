"""Holds the state of each cell of a filament, and keeps its readings and derived constants up to date."""

import contextlib
import graphlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, NoReturn

import numpy as np

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.model.description.schema import Route, Trait, may_vary
from heterocyst.model.sbml.source_lines import place_of
from heterocyst.reference.evaluator import Evaluator
from heterocyst.reference.formulas import COUNT_TOLERANCE
from heterocyst.reference.network import Event, Key

THRESHOLDS = ("division_size", "reset_level", "integral")  # Each cell draws a Gaussian number z for these.
# What is integrated besides the variables. A wait is drawn from an exponential distribution and falls at the rate of
# its chance, or of the cell's total propensity. The cell commits, dies or fires when it reaches 0.
CONTINUOUS = ("size", "integral", "clock", "commitment_wait", "death_wait", "firing_wait")
_LOWEST_RATE = -1e-7  # The solver may take a rate that tends to 0 just below it.
_MAX_BYTES = limits.FILAMENT_BYTES // 8  # The solver holds many copies of the state.


class Pending(NamedTuple):
    """A firing of an event that has been triggered and has not yet happened. Its times are in hours."""

    event: Event
    due: float
    earliest: float  # From then on, it counts as due.
    values: dict[str, float]  # of its assignments, when it was triggered


class _Values(dict[Key, np.ndarray]):
    """The value of each key in every cell. It calls libRoadRunner only when the first formula is needed."""

    def __init__(self, cells: "Cells", values: np.ndarray, time: float) -> None:
        self._evaluator, self._column, self._values, self._time = cells.evaluator, cells.column, values.copy(), time
        self._formulas: np.ndarray | None = None

    def __missing__(self, key: Any) -> np.ndarray:
        if key in self._evaluator.rows:
            if self._formulas is None:
                self._formulas = self._evaluator.evaluate(self._values, self._time)
            value = self._formulas[self._evaluator.rows[key]]
        else:
            value = self._values[:, self._column[key]] if isinstance(key, str) else np.full(len(self._values), key)
        self[key] = value
        return value


class Cells:
    """The state of one filament.

    Each array has one entry for each cell, from left to right. Call `refresh` after any change.
    """

    def __init__(self, evaluator: Evaluator, count: int, start_time: float, seed: int, replicate: int) -> None:
        network = evaluator.network
        self.network, self.description, self.evaluator = network, network.description, evaluator
        self.time = self.start_time = start_time
        self.replicate, self.random = replicate, np.random.default_rng([seed, replicate])
        self.column = {name: column for column, name in enumerate(network.names)}
        width = len(network.names)
        self.data: Any = np.zeros(
            count,
            [
                ("values", float, (width,)),  # see Network
                ("initial_values", float, (width,)),  # the values of its initial ancestor at the end of stage 3
                ("means", float, (width,)),  # the mean of each trait that names itself as its mean
                *((name, float) for name in (*CONTINUOUS, "born", *(f"z_{each}" for each in THRESHOLDS))),
                ("id", int),
                ("generation", int),
                ("is_set", bool, (width,)),  # whether a condition or a step has set the name
                ("triggers", bool, (len(network.events),)),
                ("starts_piece", bool),
                ("older_pole_left", bool),
            ],
        )
        self.pending: dict[int, list[Pending]] = {}  # by the position of the cell, in the order of triggering
        self.lineage: list[dict[str, float]] = []  # by id
        self.counted: tuple[str, ...] = ()  # the species that are whole numbers of molecules
        self.molecule, self.firings = 0.0, 0  # the amount that one molecule is, and the firings so far
        self.now = self._evaluated()  # as of the last `refresh`
        description, flag = self.description, self.description.flag
        filled = {*network.variables, flag, *description.readings}
        self.order = self._initialisation_order()
        self.derived = [name for name in self.order if name in network.initial_dependencies and name not in filled]
        self._frozen = [self.column[name] for name in (*network.variables, flag) if name]
        self._read_from_filament = [
            name for name in self.order if self.dependencies([name]) & description.readings.keys()
        ]
        roles = [*description.values(), *description.observed_names()]
        self._roles = [
            (place, name) for place, name in roles if isinstance(name, str) and (may_vary(place) or "signal" in place)
        ]
        self.require_memory()

    def __len__(self) -> int:
        return len(self.data)

    @property
    def is_heterocyst(self) -> np.ndarray:
        flag = self.description.flag
        return self.data["values"][:, self.column[flag]] != 0 if flag else np.zeros(len(self), bool)

    @property
    def ends_piece(self) -> np.ndarray:
        """Whether each cell is the last of its piece of filament."""
        starts = self.data["starts_piece"]
        return np.concatenate([starts[1:], starts[:1]])  # The first cell always starts a piece.

    def repeat(self, copies: np.ndarray) -> None:
        """Replaces each cell by this many copies of itself, each with its own copy of the pending firings."""
        sources = np.repeat(np.arange(len(self)), copies)
        self.data = self.data[sources]
        self.pending = {new: [*self.pending[old]] for new, old in enumerate(sources.tolist()) if old in self.pending}

    def read(self, key: Key) -> np.ndarray:
        """Returns the current value of a key in every cell. Unlike `now`, this needs no `refresh`."""
        return self._evaluated()[key]

    def write(self, name: str, value: Any, where: Any = slice(None)) -> None:
        """Sets a name in the cells `where`. `value` means what the name means in a formula."""
        scale = self.network.scale(name)
        stored = value * self.read(scale) if scale != 1.0 else np.broadcast_to(value, len(self))
        self.data["values"][where, self.column[name]] = stored[where]

    @contextlib.contextmanager
    def keeping_amounts(self) -> Iterator[None]:
        """Conserves the amounts of all species if a compartment changes size during the block."""
        network, before = self.network, self._evaluated()
        yield
        for name in network.with_rate_rule & network.concentrations:
            old, new = before[network.volumes[name]], self.read(network.volumes[name])
            self.data["values"][:, self.column[name]] *= np.where(old == new, 1, old / new)

    def round_counts(self) -> bool:
        """Rounds the counted species up or down at random, so that the mean is kept. Returns whether there are any."""
        noise = self.description.noise
        if not (noise.counted and len(self)):
            return False
        self.molecule = float(self.read(noise.strength)[0])
        self.counted = noise.counted if self.molecule else ()
        for name in self.counted:
            stored = self.data["values"][:, self.column[name]]
            exact = stored / self.molecule
            nearest = np.rint(exact)
            is_whole = np.abs(exact - nearest) <= COUNT_TOLERANCE * np.maximum(nearest, 1)
            if (exact < -COUNT_TOLERANCE).any():
                self.fail(name, f"{name} is set to {exact.min():g} molecules, but a count must not be negative.")
            count = np.where(is_whole, nearest, np.floor(exact + self.random.random(len(self))))
            stored[:] = count * self.molecule
        return bool(self.counted)

    def hops(self, route: Route) -> bool:
        """Returns whether a route moves one molecule at a time."""
        return route.species in self.counted or route.target in self.counted

    def threshold(self, name: str, trait: Trait) -> np.ndarray:
        """Returns |mean + sd × z| for one of the THRESHOLDS, with each cell's own z."""
        if (key := ("threshold", name)) not in self.now:
            self.now[key] = np.abs(self.now[trait.mean] + self.now[trait.sd] * self.data[f"z_{name}"])
        return self.now[key]

    def trait_value(self, name: str, z: np.ndarray) -> np.ndarray:
        """Returns the value of a trait, given a standard Gaussian number for each cell."""
        trait = self.description.traits[name]
        mean = self.data["means"][:, self.column[name]] if trait.mean == name else self.read(trait.mean)
        value = mean + self.read(trait.sd) * z
        return value if name in self.description.signed else np.abs(value)

    def reading(self, name: str) -> np.ndarray:
        """Returns the current value of a reading, such as the age or the neighbours' mean."""
        kind, data = self.description.readings[name], self.data
        if kind in ("size", "generation"):
            return data[kind]
        if kind == "age":
            return self.time - data["born"]
        starts, ends = data["starts_piece"], self.ends_piece
        if isinstance(kind, str):
            index, piece = np.arange(len(self)), np.cumsum(starts) - 1
            left, right = index - index[starts][piece], index[ends][piece] - index
            if kind == "position":
                return left
            if kind == "to_end":
                return np.minimum(left, right)
            raise NotImplementedError(f"The reference engine does not compute the reading {kind}.")
        source, total = self.read(kind["neighbours"]), np.zeros(len(self))
        total[1:] += np.where(starts[1:], 0, source[:-1])
        total[:-1] += np.where(ends[:-1], 0, source[1:])
        return total / np.maximum(2 - starts - ends, 1)

    def refresh(self, constants_changed: bool = False) -> None:
        """Brings readings, derived constants and `now` up to date."""
        for name in self.order if constants_changed else self._read_from_filament:
            if name in self.description.readings:
                self.data["values"][:, self.column[name]] = self.reading(name)
            elif name in self.derived:
                self._update_derived(name)
        self.now = self._evaluated()

    def dependencies(self, names: Iterable[str]) -> set[str]:
        """Returns these names, and all that the derived constants among them are computed from."""
        found = set(names)
        for name in reversed(self.derived):
            follows = name not in self.description.traits and not self.data["is_set"][:, self.column[name]].all()
            if name in found and follows:
                found |= self.network.initial_dependencies[name]
        return found

    def new_ids(self, parents: Iterable[int]) -> np.ndarray:
        """Adds a new cell to the lineage for each parent, and returns their ids. An initial cell has the parent -1."""
        first, unknown = len(self.lineage), {"ended": np.nan, "committed": np.nan, "left": -1, "right": -1}
        for parent in parents:
            born = self.time if parent >= 0 else np.nan
            self.lineage.append({"parent": parent, "born": born, "died": 0, "imposed": 0, "lost": 0.0, **unknown})
        return np.arange(first, len(self.lineage))

    def record(self, where: Any, **fields: float) -> None:
        """Updates the lineage records of the cells `where`."""
        for each in self.data["id"][where]:
            self.lineage[each].update(fields)

    def require_valid_roles(self) -> None:
        """Raises an error if a value that the description reads is not finite, or is a negative rate."""
        for place, name in self._roles:
            value = self.now[name]
            wrong = ~np.isfinite(value) | (value < _LOWEST_RATE if place[-1] in ("rate", "chance") else False)
            if wrong.any():
                role = ".".join(map(str, place))
                self.fail(name, f"{name} is {value[wrong][0]:g}, but as {role} it must be finite and not negative.")

    def require_memory(self) -> None:
        if self.data.nbytes > _MAX_BYTES:
            cause = f"{len(self):,} cells are too many for the reference engine. Use fewer cells or hours."
            self.fail("", cause, self.network.source)

    def fail(self, name: str, cause: str, place: str = "") -> NoReturn:
        """Raises an error that names the time and the replicate, and either `place` or the lines that define `name`."""
        place = place or place_of(name, self.network.source)
        raise HeterocystError(f"{place}: at {self.time:.4g} h in replicate {self.replicate}, {cause}")

    def _evaluated(self) -> "_Values":
        return _Values(self, self.data["values"], self.time)

    def _update_derived(self, name: str) -> None:
        """Evaluates a derived constant again, with the variables as they were at the start."""
        data, column, trait = self.data, self.column[name], self.description.traits.get(name)
        values = data["values"].copy()
        values[:, self._frozen] = data["initial_values"][:, self._frozen]
        at_start, follows = _Values(self, values, self.start_time), ~data["is_set"][:, column]
        value = at_start["start", name] * at_start[self.network.scale(name)]
        data["means" if trait else "values"][follows, column] = value[follows]

    def _initialisation_order(self) -> list[str]:
        """Returns the names in an order in which each comes after those that its initial value needs."""
        network, description, needs = self.network, self.description, {}
        for name in network.names:
            roles = [network.volumes.get(name), description.initial_sd.get(name)]
            sources = set() if name in description.readings else network.initial_dependencies.get(name, set())
            if trait := description.traits.get(name):
                roles, sources = ([trait.sd], sources) if trait.mean == name else ([trait.mean, trait.sd], set())
            if description.growth and description.readings.get(name) == "size":
                roles = [description.growth.initial_size.mean, description.growth.initial_size.sd]
            roles.append(description.neighbours.get(name))
            found = sources.union(*(network.names_in(role) for role in roles if isinstance(role, str)))
            needs[name] = sorted(found & self.column.keys())
        try:
            return list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            cycle = error.args[1]
            raise HeterocystError(
                f"{place_of(cycle[0], network.source)}: the initial value of {cycle[0]} needs itself, through "
                f"{', '.join(cycle[1:-1]) or 'its own formula'}. Give one of them a number."
            ) from None
