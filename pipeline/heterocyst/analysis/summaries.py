"""Holds what each filament gives at each stored time, and pools it into the pattern statistics and the observables."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from heterocyst.analysis.aggregates import aggregate_estimates
from heterocyst.analysis.patterns import SUMS, in_units, jackknife, leave_one_out, pattern_sums
from heterocyst.common.quantities import QUANTITIES, pooled, quantity_labels
from heterocyst.common.warnings import warn
from heterocyst.model.formulas.tree import evaluate_all, names_in
from heterocyst.model.model import Model
from heterocyst.model.observables.parsing import parse_observables
from heterocyst.model.observables.summary import Rows, is_undefined, stacked
from heterocyst.storage.reader import Ensemble

_SUMS_AT_ONCE = 100_000  # The jackknife takes a few times at once, so that its arrays stay small.
_BYTES_AT_ONCE = 50_000_000  # The samples of a larger file are read in several passes, each for some of the times.


def ensemble_sums(ensemble: Ensemble) -> np.ndarray:
    """Returns the sums of every stored pattern, by replicate, time and SUMS."""
    blocks = [pattern_sums(block.fates, block.ends) for block in ensemble.pattern_blocks()]
    return np.concatenate(blocks).reshape(-1, len(ensemble.times), len(SUMS))


def ensemble_estimates(ensemble: Ensemble) -> tuple[np.ndarray, np.ndarray]:
    """Returns `Summaries.of_ensemble(ensemble).estimates()`, without holding all samples in memory."""
    sums, times = ensemble_sums(ensemble), len(ensemble.times)
    warnings: list[str] = []

    def estimate(span: slice) -> tuple[np.ndarray, np.ndarray]:
        summaries = Summaries(sums[:, span], ensemble.observables, _by_sample(ensemble.observed(span)))
        warnings.extend(summaries.warnings())
        return summaries.estimates()

    stride = times * _BYTES_AT_ONCE // ensemble.stored_bytes if ensemble.observables else times
    estimates = _in_spans(estimate, times, stride)
    warn(*dict.fromkeys(warnings))
    return estimates


def _by_sample(filaments: Iterable[Sequence[Rows]]) -> tuple[np.ndarray, ...]:
    """Returns an array for each sample, arranged by filament and time."""
    return tuple(stacked([rows.padded() for rows in sample]) for sample in zip(*filaments, strict=True))


def _in_spans(
    estimate: Callable[[slice], tuple[np.ndarray, np.ndarray]], times: int, stride: int
) -> tuple[np.ndarray, np.ndarray]:
    """Joins the values and the errors that `estimate` gives for about `stride` times at once."""
    stride = max(1, stride)
    parts = [estimate(slice(start, start + stride)) for start in range(0, times, stride)]
    values, errors = map(np.concatenate, zip(*parts, strict=True))
    return values, errors


@dataclasses.dataclass(frozen=True, eq=False)
class Summaries:
    """All that the quantities need of each filament. Every array is arranged by filament and time."""

    patterns: np.ndarray  # the SUMS
    observables: Mapping[str, str] = dataclasses.field(default_factory=dict)
    samples: tuple[np.ndarray, ...] = ()  # the rows of each sample of the observables

    @classmethod
    def of_replicates(cls, model: Model, replicates: Iterable[Any]) -> Self:
        """Takes the `Replicate`s of a simulation. That type is not imported, since figures use this module."""
        sums, observed = zip(*((pattern_sums(r.fates, r.ends), r.observed) for r in replicates), strict=True)
        return cls(np.array(sums), model.observables, _by_sample(observed))

    @classmethod
    def of_ensemble(cls, ensemble: Ensemble) -> Self:
        return cls(ensemble_sums(ensemble), ensemble.observables, _by_sample(ensemble.observed()))

    def __len__(self) -> int:
        return len(self.patterns)

    @property
    def quantities(self) -> dict[str, str]:
        """The label of each quantity, in the order of the last axis of all estimates."""
        return quantity_labels(self.observables)

    def select(self, filaments: Any = slice(None), times: Any = slice(None)) -> Self:
        """Returns some filaments at some times. Each is given as a slice or as a sequence of indices."""
        patterns, *samples = (each[:, times][filaments] for each in (self.patterns, *self.samples))
        return type(self)(patterns, self.observables, tuple(samples))

    def values(self) -> np.ndarray:
        """Returns the values by time and quantity, which are NaN where they are undefined."""
        return self._with_observables(pooled(self.patterns.sum(axis=0, keepdims=True)))[0]

    def leave_one_out(self, units: int | None = None) -> np.ndarray:
        """Returns the values, followed by those without each unit in turn. By default each filament is a unit."""
        return self._with_observables(leave_one_out(self.patterns if units is None else in_units(self.patterns, units)))

    def estimates(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns the values and their standard errors, each by time and quantity."""
        times, stride = self.patterns.shape[1], _SUMS_AT_ONCE // len(self)
        return _in_spans(lambda span: jackknife(self.select(times=span).leave_one_out()), times, stride)

    def warnings(self) -> list[str]:
        """Returns a warning for each observable that is undefined because of its value in some cell."""
        observables = parse_observables(self.observables)
        samples = zip(observables.samples, self.samples, strict=True)
        undefined = {sample for sample, rows in samples if is_undefined(sample, rows)}
        return [
            f"the observable {name} is left empty at some or all times, because {self.observables[name]!r} is not a "
            "finite number in some cells, as after a division by 0. Leave those cells out with a subset."
            for name, observable in observables.parsed.items()
            if any(aggregate.sample in undefined for aggregate in observable.aggregates.values())
        ]

    def _with_observables(self, of_patterns: np.ndarray) -> np.ndarray:
        """Appends the estimates of the observables to those of the pattern statistics."""
        if not self.observables:
            return of_patterns
        observables = parse_observables(self.observables)
        rows = dict(zip(observables.samples, self.samples, strict=True))
        known = dict(zip(QUANTITIES, np.moveaxis(of_patterns, -1, 0), strict=True))
        for name in observables.order:
            formula, aggregates, _ = observables.parsed[name]
            for key, aggregate in aggregates.items():
                known[key] = aggregate_estimates(aggregate, rows[aggregate.sample], len(of_patterns) - 1)
            value = np.broadcast_to(evaluate_all([formula], known.__getitem__)[0], of_patterns.shape[:-1])
            # A comparison would turn an undefined aggregate into 0.
            inputs = [value, *(known[each] for each in names_in(formula))]
            known[name] = np.where(np.isfinite(inputs).all(axis=0), value, np.nan)
        return np.stack([known[name] for name in self.quantities], axis=-1)
