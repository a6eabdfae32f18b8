"""Draws the intervals that chance would give, and measures their coefficient of variation (CV)."""

import collections
import zlib
from collections.abc import Callable

import numpy as np

from heterocyst.observations.samples import Sample

_VALUES_AT_ONCE = 1_000_000  # bounds the memory of the draws
_TAIL = 15  # The geometric distribution is followed to this many times the mean, where 3e-7 of it is left.
_BISECTIONS = 30
_UNKNOWN_SIZE = 10_000  # stands in for the number of intervals where a histogram has only fractions
_ROUNDING = 1e-12


def variation(sample: Sample) -> float:
    """Returns the CV of the reported intervals, those of length 0 included."""
    return float(_cv(sample.weights @ _powers(np.arange(len(sample.weights)))))


def variation_by_chance(sample: Sample, draws: int, are_short: bool = False) -> np.ndarray:
    """Returns the CV of each random counterpart of a sample, where it is defined. The counts seed the draws.

    Filaments that were not recorded are taken to be long, unless they `are_short`.
    """
    rng = np.random.default_rng(zlib.crc32(np.trim_zeros(sample.weights, "b").tobytes()))
    sums = _shuffled_filaments(sample, draws, rng) if sample.patterns else _intervals(sample, draws, rng, are_short)
    values = _cv(sums)
    return values[np.isfinite(values)]


def _shuffled_filaments(sample: Sample, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Returns the sums of powers of the intervals after shuffling the cells within each filament.

    Shuffling makes all divisions of the vegetative cells among the gaps equally likely. That is the
    Dirichlet-multinomial distribution, which takes one random number for each gap and not for each cell.
    """
    vegetative = collections.defaultdict(list)
    for piece in "|".join(sample.patterns).split("|"):
        if (heterocysts := piece.count("H")) > 1:
            vegetative[heterocysts + 1].append(len(piece) - heterocysts)
    sums = np.zeros((draws, 3))
    for gaps, cells in sorted(vegetative.items()):

        def draw(count: int, gaps: int = gaps, cells: list[int] = cells) -> np.ndarray:
            lengths = rng.multinomial(sorted(cells), rng.dirichlet(np.ones(gaps), (count, len(cells))))[..., 1:-1]
            counted = sample.reports(lengths)
            lengths = counted * lengths.clip(max=sample.pooled_from or max(cells))
            return np.column_stack([term.sum(axis=(1, 2)) for term in (counted, lengths, lengths**2)])

        sums += _in_batches(draw, draws, gaps * len(cells))
    return sums


def _intervals(sample: Sample, draws: int, rng: np.random.Generator, are_short: bool) -> np.ndarray:
    """Returns the sums of powers of as many random intervals, with the same limits, bins and expected mean.

    This is a parametric bootstrap (Efron and Tibshirani 1993, chapter 6). Random intervals are geometric in long
    filaments. They vary least in equally short ones with two heterocysts each, where their distribution is triangular.
    """
    mean = np.average(np.arange(len(sample.weights)), weights=sample.weights)
    beyond_shortest = (np.arange(len(sample.weights) + round(_TAIL * (mean + 1))) - sample.shortest).clip(0)
    low, high = 0.0, 1.0
    for _ in range(_BISECTIONS):
        ratio = (low + high) / 2  # how often the second shortest length occurs, relative to the shortest
        weights = (1 - (1 - ratio) * beyond_shortest).clip(0) if are_short else ratio**beyond_shortest
        weights[-1] /= 1 - ratio  # the rest of the tail
        weights = sample.as_reported(weights)
        low, high = (ratio, high) if weights @ np.arange(len(weights)) < mean * weights.sum() else (low, ratio)
    size, powers = round(sample.size or _UNKNOWN_SIZE), _powers(np.arange(len(weights)))
    return _in_batches(lambda count: rng.multinomial(size, weights / weights.sum(), count) @ powers, draws, len(powers))


def _in_batches(draw: Callable[[int], np.ndarray], draws: int, values_per_draw: int) -> np.ndarray:
    batch = max(1, _VALUES_AT_ONCE // values_per_draw)
    return np.concatenate([draw(min(batch, draws - start)) for start in range(0, draws, batch)])


def _powers(lengths: np.ndarray) -> np.ndarray:
    return np.vander(lengths.astype(float), 3, increasing=True)


def _cv(sums: np.ndarray) -> np.ndarray:
    """Returns the CV from the number of intervals, their sum and their sum of squares, along the last axis."""
    number, total, squares = sums.T
    with np.errstate(all="ignore"):
        squared = number * squares / total**2 - 1
    return np.sqrt(np.where(squared < _ROUNDING, 0, squared))
