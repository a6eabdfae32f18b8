"""Tells heterocysts from vegetative cells by one measurement. Cells that form one population are all vegetative."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from heterocyst.tracing.measurements import SD_PER_MAD
from heterocyst.tracing.neighbourhoods import Neighbourhoods

Direction: TypeAlias = Literal["low", "high"]

# A contrast is the smaller of two levels divided by the larger, so that 1 is no contrast.
_CALLED_CONTRAST = 0.8  # between two populations, for one of them to be heterocysts
_RARE_CONTRAST, _RARE_CELLS = 0.7, 2  # the same, for a population of at most so few cells
_CLEAR_CONTRAST = 0.75  # for those calls to need no warning
_NOTICED_CONTRAST = 0.88  # for a population that is not called to get a warning
_SUSPECT_CONTRAST = 0.6  # for a cell to get a warning where there is only one population, if it is an outlier
_USUAL_CONTRAST = 0.42  # of heterocysts, at which a cell gets that warning even if it is no outlier

_VEGETATIVE_QUANTILE = 0.93  # the first estimate of the vegetative level, which heterocysts cannot reach
_REFINEMENTS = 3
_NEARLY_ALL, _MOST = 0.8, 0.7  # fractions of heterocysts in a neighbourhood that make its vegetative level unreliable
_FEW_CELLS, _MANY_CELLS = 6, 12  # in that neighbourhood
_MAX_FRACTION = 0.7  # of cells that are heterocysts
_MIN_SPREAD = 0.02  # the least relative SD that a population is taken to have
_USUAL_SPREAD = 0.07  # the relative SD of vegetative cells, where there are too few to tell
_PRIOR_CELLS = 3  # the weight with which an SD is drawn towards the expected one
_MIN_LOG_LIKELIHOOD_GAIN = 6  # of two populations over one, unless their contrast is the usual one
_MIN_SEPARATION = 2.1  # difference of the means over the sum of the SDs; halving a uniform distribution gives 1.73
_CLEAR_ODDS = 30
# Places between the populations, from 0 at the vegetative cells' mean to 1 at the heterocysts'
_LEAST_THRESHOLD = 0.45
_MIDDLE = (0.35, 0.6)  # in which a cell is unclear unless it is usual for its population
_NEAR_GIVEN_THRESHOLD = 0.05  # as a fraction of it
_OUTLIER_SDS = 4


@dataclass(frozen=True)
class Calls:
    """Which cells are heterocysts, and which of those calls a person should check."""

    is_heterocyst: np.ndarray
    threshold: float  # in the values' units, for a typical cell; NaN if there is one population
    unclear: np.ndarray  # true for each cell that may be of either type; any such cell calls for a warning
    relative: np.ndarray  # each value divided by that of the vegetative cells around it


def classify(
    values: np.ndarray,
    direction: Direction,
    threshold: float | None = None,
    points: np.ndarray | None = None,
    filaments: Sequence[np.ndarray] | None = None,
) -> Calls:
    """Calls the cells of one image whose finite `values` are low, or high.

    A given `threshold` applies to the values as they are. Otherwise each cell is compared with the vegetative cells
    near it, as far as `points` and `filaments` (each the indices of its cells, in order) say which those are.
    """
    values = np.asarray(values, float)
    if not len(values):
        return Calls(np.zeros(0, bool), math.nan, np.zeros(0, bool), values)
    offset = _offset(values, direction)
    levels = np.log(values + offset)
    reference, is_unreliable = _reference(levels, direction, Neighbourhoods(len(values), points, filaments))
    relative = np.exp(levels - reference)
    if threshold is not None:
        called = values < threshold if direction == "low" else values > threshold
        near = np.abs(values - threshold) < _NEAR_GIVEN_THRESHOLD * abs(threshold)
        return Calls(called, threshold, near, relative)
    scores = _scores(relative, direction)
    split = _minimum_error_split(scores, direction)
    if split is None or not split.is_distinct or not split.has_contrast:
        unclear = is_unreliable | _are_suspect(scores, direction)
        if split is not None and split.gain > 0 and split.contrast < _NOTICED_CONTRAST:
            unclear |= (scores > split.threshold) & (split.is_distinct or split.is_probable)
        return Calls(np.zeros(len(values), bool), math.nan, unclear, relative)
    called = scores > split.threshold
    unclear = is_unreliable | split.is_unclear(scores) | (called & (not split.is_probable))
    for cells in filaments or ():
        # A dim filament cannot be told from a row of heterocysts.
        unclear[cells] |= len(cells) > 1 and called[cells].all()
    if filaments and not any(called[cells].any() for cells in filaments if len(cells) > 1):
        unclear |= called  # lone cells have no neighbours to be compared with
    ratio = 1 - split.threshold if direction == "low" else math.exp(split.threshold)
    return Calls(called, float(ratio * np.exp(np.median(reference)) - offset), unclear, relative)


def _offset(values: np.ndarray, direction: Direction) -> float:
    """Returns what must be added to make all values positive, as they may not be once a background is subtracted."""
    if (least := values.min()) > 0:
        return 0
    margin = 0.01 * np.ptp(values) or 1
    if direction == "high":  # vegetative cells scatter about zero, where ratios mean nothing
        margin = max(margin, _OUTLIER_SDS * (np.quantile(values, 0.25) - least))
    return float(margin - least)


def _scores(relative: np.ndarray, direction: Direction) -> np.ndarray:
    """Returns scores that are high in heterocysts, on the scale that gives vegetative cells the shorter upper tail."""
    return 1 - relative if direction == "low" else np.log(relative)


def _contrast(scores: np.ndarray, direction: Direction) -> np.ndarray:
    return 1 - scores if direction == "low" else np.exp(-scores)


def _are_suspect(scores: np.ndarray, direction: Direction) -> np.ndarray:
    """Returns which cells of one population look like heterocysts all the same."""
    excess = scores - np.median(scores)
    spread = SD_PER_MAD * np.median(np.abs(excess))
    contrasts = _contrast(scores, direction) / np.median(_contrast(scores, direction))
    return (contrasts < _SUSPECT_CONTRAST) & ((excess > _OUTLIER_SDS * spread) | (contrasts < _USUAL_CONTRAST))


def _reference(levels: np.ndarray, direction: Direction, around: Neighbourhoods) -> tuple[np.ndarray, np.ndarray]:
    """Returns the logarithm of the vegetative level at each cell, and where that level is unreliable.

    It is first sought among the cells least like heterocysts. If nearly all cells near them then look like
    heterocysts, those few are more likely debris, so the search starts again from the median.
    """
    sign = 1 if direction == "low" else -1
    margin = -math.log(_CALLED_CONTRAST)

    def are_crowded(reference: np.ndarray, fraction: float, cells: int) -> np.ndarray:
        return (around.quantile(sign * (reference - levels), 1 - fraction) > margin) & (around.sizes >= cells)

    reference = _vegetative_levels(levels, direction, around, _VEGETATIVE_QUANTILE)
    is_restarted = around.quantile(are_crowded(reference, _NEARLY_ALL, _MANY_CELLS), 1) > 0
    if is_restarted.any():
        reference = _vegetative_levels(levels, direction, around, np.where(is_restarted, 0.5, _VEGETATIVE_QUANTILE))
    is_debris = is_restarted & (sign * (levels - reference) > 2 * margin)
    is_crowded = are_crowded(reference, _NEARLY_ALL, _FEW_CELLS)
    if (sign * (reference - levels) > margin).mean() < _MOST / 2:  # or else chance would explain it
        is_crowded |= are_crowded(reference, _MOST, _MANY_CELLS)
    return reference, is_debris | is_crowded


def _vegetative_levels(
    levels: np.ndarray, direction: Direction, around: Neighbourhoods, start: float | np.ndarray
) -> np.ndarray:
    """Calls the cells and fits the vegetative level in turn, from the quantile `start` of each neighbourhood."""
    quantile = start if direction == "low" else 1 - start
    reference = around.quantile(levels, quantile)
    for _ in range(_REFINEMENTS):
        trend = around.trend(levels, _seem_vegetative(levels - reference, direction))
        reference = trend + around.quantile(levels - trend, quantile)
    # A local slope comes last, or it would follow a run of heterocysts at the end of a filament.
    for has_slope in [False] * _REFINEMENTS + [True]:
        reference = around.fit(levels, _seem_vegetative(levels - reference, direction), reference, has_slope)
    return reference


def _seem_vegetative(log_ratios: np.ndarray, direction: Direction) -> np.ndarray:
    scores = _scores(np.exp(log_ratios), direction)
    split = _minimum_error_split(scores, direction)
    if split is not None and split.contrast < _NOTICED_CONTRAST and split.gain > 0:
        vegetative = scores <= split.threshold
    else:
        vegetative = _contrast(scores, direction) > _SUSPECT_CONTRAST
    return vegetative & (scores >= _lower_fence(scores))


def _lower_fence(scores: np.ndarray) -> float:
    """Returns the score below which a cell is an outlier on the side away from the heterocysts, such as debris."""
    lower = np.sort(scores)[: len(scores) // 2 + 1]
    centre = np.median(lower)
    spread = 2 * SD_PER_MAD * np.median(np.abs(lower - centre))  # half a population has about half its SD
    return float(centre - _OUTLIER_SDS * max(spread, _MIN_SPREAD))


@dataclass(frozen=True)
class _Split:
    """Two normal populations of scores. Each array gives the vegetative cells first."""

    threshold: float
    means: np.ndarray
    sds: np.ndarray
    sizes: np.ndarray
    gain: float  # in log likelihood, over one population
    contrast: float

    @property
    def is_distinct(self) -> bool:
        least_gain = 0 if self.contrast < _USUAL_CONTRAST else _MIN_LOG_LIKELIHOOD_GAIN
        return self.gain > least_gain and np.ptp(self.means) > _MIN_SEPARATION * self.sds.sum()

    @property
    def has_contrast(self) -> bool:
        return self.contrast <= (_RARE_CONTRAST if self.sizes[1] <= _RARE_CELLS else _CALLED_CONTRAST)

    @property
    def is_probable(self) -> bool:
        """Whether there is fair evidence for two populations, and they differ as much as the cell types do."""
        return self.gain > _MIN_LOG_LIKELIHOOD_GAIN / 2 and self.contrast < _CLEAR_CONTRAST

    def is_unclear(self, scores: np.ndarray) -> np.ndarray:
        """Returns which cells either population could well have produced, or lie halfway between the two."""
        between = np.clip(scores, *self.means)
        densities = np.log(self.sizes / self.sds) - ((between[:, None] - self.means) / self.sds) ** 2 / 2
        odds_for_call = np.where(scores > self.threshold, 1, -1) * (densities[:, 1] - densities[:, 0])
        place = (between - self.means[0]) / np.ptp(self.means)
        is_outlier = between > self.means[0] + _OUTLIER_SDS * self.sds[0]
        is_halfway = np.where(scores > self.threshold, place < _MIDDLE[1], is_outlier & (place > _MIDDLE[0]))
        is_contested = (odds_for_call < math.log(_CLEAR_ODDS)) & (place > _MIDDLE[0]) & (place < 1)
        return is_contested | is_halfway | ((scores <= self.threshold) & (place > 0.5))  # nearer the heterocysts


def _variance(squared_deviations: Any, size: Any, expected: Any) -> Any:
    """Returns a variance that is drawn towards the expected one, as if a few more cells had shown that."""
    return np.maximum((squared_deviations + _PRIOR_CELLS * expected) / (size - 1 + _PRIOR_CELLS), _MIN_SPREAD**2)


def _minimum_error_split(scores: np.ndarray, direction: Direction) -> _Split | None:
    """Returns the likeliest split into two normal populations (Kittler and Illingworth 1986, Pattern Recognit 19:41).

    Unlike Otsu's method, it finds one heterocyst among thousands of cells, and can be compared with no split.
    """
    count = len(scores)
    ordered = np.maximum(np.sort(scores), _lower_fence(scores))
    below = np.arange(math.ceil(count * (1 - _MAX_FRACTION)), count)
    below = below[ordered[below] > ordered[below - 1]]
    if not len(below):
        return None
    sizes = np.array([below, count - below])
    sums, squares = (np.array([s[below - 1], s[-1] - s[below - 1]]) for s in (ordered.cumsum(), (ordered**2).cumsum()))
    means = sums / sizes
    deviations = squares - sizes * means**2
    contrasts = (1 - means[1]) / (1 - means[0]) if direction == "low" else np.exp(means[0] - means[1])
    vegetative = _variance(deviations[0], below, _USUAL_SPREAD**2)
    expected = vegetative * contrasts if direction == "low" else vegetative  # dim cells vary less
    variances = np.array([vegetative, _variance(deviations[1], sizes[1], expected)])
    two = (sizes * np.log(sizes / count / np.sqrt(variances)) - deviations / variances / 2).sum(axis=0)
    variance = _variance(count * ordered.var(), count, _USUAL_SPREAD**2)
    one = -count * (math.log(variance) + ordered.var() / variance) / 2
    best = two.argmax()
    # Where vegetative cells are very uniform, one that is slightly off is still no heterocyst.
    least = means[0, best] + _LEAST_THRESHOLD * np.ptp(means[:, best])
    return _Split(
        threshold=max((ordered[below[best] - 1] + ordered[below[best]]) / 2, least),
        means=means[:, best],
        sds=np.sqrt(variances[:, best]),
        sizes=sizes[:, best],
        gain=two[best] - one,
        contrast=contrasts[best],
    )
