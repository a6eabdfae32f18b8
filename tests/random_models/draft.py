"""Holds a generated model while features are added to it, and offers the parts from which they build."""

import math
import random

from random_models.features import BASIC, DELAYS, FEATURES, MOLECULES, PARTITION, can_meet

RANDOM_EVERY = 5  # One seed in this many gives a stochastic model, and another gives one that counts molecules.
BASIC_SEEDS = 1000  # Lower seeds have only basic features, so that benchmarks/seeded.py can compare releases on them.


class Draft(random.Random):
    """A model under construction, and the random number generator that decides its parts."""

    def __init__(self, seed):
        super().__init__(seed)
        self.counts = seed >= BASIC_SEEDS and seed % RANDOM_EVERY == 2
        self.is_random = self.counts or seed % RANDOM_EVERY == 0
        self.features = self._choose_features(seed // RANDOM_EVERY, BASIC if seed < BASIC_SEEDS else BASIC | PARTITION)
        self.features |= self._choose_delays(seed) if seed >= BASIC_SEEDS else set()
        self.network, self.description, self.condition, self.protocol = [], {}, {}, []
        self.applied, self.count = set(), 0
        self.species = []  # what reactions change
        self.inputs, self.unread = {}, []  # what a formula may read, with its typical size
        self.variables = []  # what a dose or an event may change
        self.constants = {}  # what any step may set, with its value
        self.shared = {}  # what a step may set only in all cells
        self.starting = {}  # what only a condition may set
        self.counted, self.molecule, self.partition = [], None, {}
        self.from_neighbours, self.no_signal = set(), set()
        hours = self.choice([1, 1.5] if self.is_random else [2, 2, 3, 4])
        # The reference engine stops at each jump of each cell, so models with such jumps mostly get few cells.
        self.jumps = bool(self.features & {"growth", "signal", "state_event", "delayed_state_event", "varying_delay"})
        is_short = not self.is_random and self.chance(0.85 if self.jumps else 0.4)
        cells = self.randint(1, 6) if is_short else self.randint(8, 14) if self.is_random else self.randint(15, 24)
        self.settings = {"cells": cells, "hours": hours, "seed": seed}
        self.start, self.moments = 0, [self.randint(1, int(4 * hours)) / 4 for _ in range(2)]

    def _choose_features(self, turn, offered):
        plain, others = ([name for name in offered if offered[name].is_random == kind] for kind in (False, True))
        if self.counts:
            others = [name for name in others if can_meet(name, "ssa")] + [*MOLECULES]
        plain, chosen = [name for name in plain if FEATURES[name].chance], []
        while len(chosen) < 3:
            chosen = [name for name in plain + others * self.is_random if self.chance(FEATURES[name].chance)]
        if self.counts:  # These have the most features to choose from, and would often be too large to learn from.
            chosen = [name for name in chosen if name in MOLECULES or self.chance(0.5)]
        if self.is_random:  # Stochastic models are too few to cover all pairs by chance, so features also take turns.
            lap, place = divmod(turn, len(others))
            chosen += [others[place], *(plain[(2 * lap + 7 * place + more) % len(plain)] for more in (0, 1))]
        if "only_counts" in chosen:
            chosen = [name for name in chosen if can_meet(name, "only_counts")]
        for name in chosen:
            chosen += [needed for needed in FEATURES[name].needs if needed not in chosen]
        return frozenset(chosen)

    def _choose_delays(self, seed):
        """Has random numbers of its own, so that a model without delays does not depend on these features."""
        own, chosen = random.Random(f"delays {seed}"), []
        for name, each in DELAYS.items():
            fits = (self.is_random or not each.is_random) and (self.counts or "ssa" not in each.needs)
            if own.random() < each.chance and fits and can_meet(name, *self.features):
                chosen.append(name)
        for name in chosen:
            chosen += [needed for needed in FEATURES[name].needs if needed not in chosen]
        return set(chosen)

    def apply(self, name):
        """Adds a feature once, after the features of the same stage that it needs."""
        if name not in self.applied:
            self.applied.add(name)
            for needed in FEATURES[name].needs:
                if FEATURES[needed].stage == FEATURES[name].stage:
                    self.apply(needed)
            FEATURES[name].add(self)

    # ---- Numbers and names

    def chance(self, probability):
        return self.random() < probability

    def number(self, low, high):
        """Returns a log-uniform number with three significant digits."""
        return float(f"{math.exp(self.uniform(math.log(low), math.log(high))):.3g}")

    def name(self, stem):
        self.count += 1
        return f"{stem}{self.count}"

    def constant(self, low, high, pool=None):
        """Adds a parameter with a random value to the network and to a pool, and returns its name."""
        name, value = self.name("k"), self.number(low, high)
        self.network.append(f"{name} = {value}")
        (self.constants if pool is None else pool)[name] = value
        return name

    @property
    def span(self):
        return self.settings["hours"] - self.start

    def moment(self):
        """Returns one of only a few times, so that things often happen simultaneously."""
        return self.choice([self.start, 0, *self.moments, *self.moments])

    # ---- The network

    def offer(self, name, size=1.0, reads=()):
        """Lets later formulas read a name, whose typical value is `size`."""
        self.inputs[name] = size
        self.unread.append(name)
        if self.from_neighbours.intersection(reads):
            self.from_neighbours.add(name)
        return name

    def read(self, but=()):
        """Returns a name for a formula to read, preferably one that has no effect yet."""
        unread = [name for name in self.unread if name not in but]
        name = self.choice(unread if unread and self.chance(0.7) else [n for n in self.inputs if n not in but])
        if name in self.unread and self.chance(0.6):
            self.unread.remove(name)
        return name

    def effect(self, name=None):
        """Returns a rising or falling Hill function of a name, which lies between 0 and 1."""
        name = name or self.read()
        half = f"{(self.inputs[name] * self.number(0.5, 1.5)) ** 2:.3g}"
        return self.choice([f"{name}^2/({half} + {name}^2)", f"{half}/({half} + {name}^2)"])

    def rule(self, low, high, floor=0.2):
        """Adds an assignment rule that depends on another name, and returns its name."""
        name, source = self.name("q"), self.read()
        self.network.append(f"{name} := {self.constant(low, high)}*({floor} + {self.effect(source)})")
        if source in self.from_neighbours:
            self.from_neighbours.add(name)
        return name

    def react(self, left, right, rate, arrow="=>"):
        self.network.append(f"{left} {arrow} {right}; ({rate})/{{1}}".strip())

    def declare(self, start, place="", kind="species"):
        name = self.name("S")
        self.network += [f"{kind} {name}{place and f' in {place}'}", f"{name} = {start}"]
        self.species.append(name)
        self.variables.append(name)
        self.inputs[name] = 1.0
        return name

    def new_species(self, start=None, regulated=False, **how):
        """Adds a species with production and decay, and returns its name."""
        name = self.declare(start or self.number(0.4, 2), **how)
        speed = self.number(0.3, 3)
        made = self.constant(0.6 * speed, 1.6 * speed)
        self.react("", name, f"{made}*(0.3 + {self.effect()})" if regulated else made)
        self.react(name, "", f"{self.constant(speed, speed)}*{name}")
        return name

    def event(self, trigger, action, priority=None, delay=None):
        options = [f"priority = {priority}"] if priority is not None else []
        options += [f"{option} = false" for option in ("t0", "persistent", "fromTrigger") if self.chance(0.3)]
        after = f"({delay}) after " if delay else ""
        self.network.append(f"at {after}{', '.join([f'({trigger})', *options])}: {action}")

    def switch(self):
        """Adds a parameter for events to change, and returns its name."""
        name = self.name("e")
        self.network.append(f"{name} = {self.number(0.3, 1)}")
        self.variables.append(name)
        return self.offer(name)

    def time_trigger(self):
        return f"time {self.choice(['>=', '>=', '>', '>', '=='])} {{{self.moment()}}}"

    def reading(self, kind, size):
        name = self.name("r")
        self.network.append(f"{name} = 0")
        self.description.setdefault("readings", {})[name] = kind
        return self.offer(name, size)

    def trait(self, sd):
        name, inherited = self.name("v"), self.chance(0.5)
        self.network.append(f"{name} = 0")
        mean = self.constant(0.6, 1.5, self.starting if inherited else self.shared)
        self.description.setdefault("traits", {})[name] = {"mean": mean, "sd": sd, "inherited": inherited}
        if inherited:
            self.variables.append(name)
        self.offer(name)

    # ---- The description

    def route(self, species=None, converts=False, **keys):
        """Adds a route of transport, or adds keys to one. A species has at most one route of each kind."""
        species, routes = species or self.choice(self.species), self.description.setdefault("transport", [])
        route = next((r for r in routes if r["species"] == species and ("arrives_as" in r) == converts), None)
        if route is None:
            routes.append(route := {"species": species})
            route["rate"] = keys.pop("rate", None) or self.constant(
                0.2, 3 if converts or self.counts else 15 if self.is_random else 30
            )
        route |= keys

    def threshold(self, low, high):
        return {"mean": self.constant(low, high)}

    # ---- The protocol

    def step(self, changes, at=None, **more):
        self.protocol.append({"at": self.moment() if at is None else at, "set": changes, **more})

    def positions(self, first=0):
        """Returns a few positions. If cells can die, these are positions that are likely to remain."""
        cells = self.settings["cells"] // (4 if "death" in self.features else 1)
        return sorted(self.sample(range(first, cells), self.randint(1, min(4, cells - first))))

    def changes(self, *pools):
        """Returns new values for one or two constants."""
        pool = {name: value for each in (self.constants, *pools) for name, value in each.items()}
        roles = [name for name in pool if f"'{name}'" in str(self.description)]
        named = [name for name in pool if any(name in step.get("set", ()) for step in self.protocol)]
        read = [name for name in pool if name in self.inputs]
        names = [self.choice(self.choice([g for g in ([*pool], roles, named, read) if g])) for _ in range(2)]
        return {name: self.number(0.5 * pool[name], 2 * pool[name]) for name in names[: self.randint(1, 2)]}

    def dose(self):
        """Returns a new value for one variable."""
        name = self.choice(self.variables)
        return {name: self.choice([self.number(0.3, 3), f"{self.number(0.3, 3)} * {name}", f"{name} + 1"])}

    def any_change(self):
        return self.dose() if self.chance(0.4) else self.changes()

    def formulas(self, *pools):
        """Returns changes of which one is a formula. It keeps about the same value, and may read the other."""
        changes = self.changes(*pools)
        sizes = {name: value for each in (self.constants, *pools) for name, value in each.items()}
        plain = [name for name in self.constants if name[0] == "k"]
        first, other = next(iter(changes)), self.choice([name for name in changes if name[0] == "k"][1:] or plain)
        ratio = f"{changes[first] / sizes[other]:.3g}"
        factor = self.number(0.5, 2)
        formulas = [f"{ratio} * {other}", f"{factor} * {first}", f"{first} / (3 - {factor})"]
        return changes | {first: self.choice(formulas)}
