"""A whole set of observations, simulated at one point of a Space."""

import collections
from collections.abc import Sequence

import numpy as np

from heterocyst.config.study import Study
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.inference.posterior.summary_statistics import Counting
from heterocyst.inference.runner.parameter_space import Space
from heterocyst.inference.runner.runs import Runs, culture_at, is_measured, key_of_counts, seed_for
from heterocyst.observations.matching import Target

_AFFORDABLE_CELL_STEPS = 1.5e11


class Survey:
    """A row holds that of each target's Counting, and then the share of samples that stayed too small."""

    def __init__(self, study: Study, space: Space, targets: Sequence[Target], sets: int, most: int | None) -> None:
        """`most` bounds the filaments of one culture. By default it is what can be afforded for so many `sets`."""
        self._study, self._space = study, space
        self.countings = [Counting(target) for target in targets]
        ends = np.cumsum([counting.width for counting in self.countings])
        self.columns = [slice(end - counting.width, end) for counting, end in zip(self.countings, ends, strict=True)]
        self.observed = np.concatenate([counting.observed for counting in self.countings])
        # One culture gives a sample at each time. A second sample of the same kind is of another.
        self._cultures: dict[tuple[str, str | None, int], list[int]] = collections.defaultdict(list)
        seen: collections.Counter[tuple[object, ...]] = collections.Counter()
        for number, target in enumerate(targets):
            kind = target.condition, space.lab_of(target.lab)
            self._cultures[*kind, seen[*kind, target.sample.time_h]].append(number)
            seen[*kind, target.sample.time_h] += 1
        # This refuses now what simulating would refuse.
        start = space.point_of(study.base.values)
        each = sum(self._simulation(start, key, 0).budget.cell_steps for key in self._cultures)
        self.most = most or int(np.clip(_AFFORDABLE_CELL_STEPS / (sets * each), 8, 64))
        self.cell_steps = each * min(self.most, 16)  # of one row, roughly

    def runs(self, points: np.ndarray, purpose: int) -> Runs:
        key = key_of_counts(self._study, [each.target for each in self.countings], self._space).with_inputs(
            points=(self._space.axes, self._space.values(points)), most=self.most, purpose=purpose
        )
        return Runs(len(points), len(self.observed) + 1, lambda k: self.simulate(points[k], k, purpose), key)

    def simulate(self, point: np.ndarray, run: int, purpose: int) -> tuple[np.ndarray, list[str]]:
        """Another run, or one for another purpose, has other noise."""
        seed = seed_for(self._study.config.seed, purpose, run)
        row, random, warnings = np.zeros(len(self.observed) + 1), np.random.default_rng(seed), []
        for culture, (key, numbers) in enumerate(self._cultures.items()):
            simulation = self._simulation(point, key, seed_for(seed, culture), is_measured(run))
            counts = [
                (self.countings[number].target.sample.time_h, self.countings[number].start()) for number in numbers
            ]
            for replicate in range(self.most):
                if not (waiting := [(time, count) for time, count in counts if not count.is_enough]):
                    break
                filament = simulation.replicate(replicate, max(time for time, _ in waiting))
                for time, count in waiting:
                    count.add(filament.sample(round(time / simulation.settings.every) - 1))
            for number, (_, count) in zip(numbers, counts, strict=True):
                row[self.columns[number]] = count.row(random)
                row[-1] += (not count.is_enough) / len(self.countings)
            warnings += simulation.warnings
        return row, warnings

    def features(self, rows: np.ndarray, scatter: float = 0.0) -> list[np.ndarray]:
        """For each target."""
        random = np.random.default_rng(len(rows)) if scatter else None
        return [
            c.features(rows[:, columns], scatter, random)
            for c, columns in zip(self.countings, self.columns, strict=True)
        ]

    def _simulation(
        self, point: np.ndarray, key: tuple[str, str | None, int], seed: int, measured: bool = False
    ) -> Simulation:
        name, lab, _ = key
        times = (self.countings[number].target.sample.time_h for number in self._cultures[key])
        return culture_at(times, self._study, name, self._space.changes(point, lab), measured, replicates=1, seed=seed)
