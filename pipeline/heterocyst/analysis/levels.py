"""Gives the measured levels with their errors, and estimates any unknown scale and background of their signals."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from heterocyst.analysis.patterns import jackknife, pattern_sums
from heterocyst.analysis.summaries import Summaries
from heterocyst.common.quantities import HETEROCYST, VEGETATIVE
from heterocyst.model.formulas.tree import evaluate_all, names_in
from heterocyst.model.observables.parsing import parse_observables
from heterocyst.model.observables.summary import stacked, summarise
from heterocyst.observations.matching import Target
from heterocyst.observations.samples import CONSTANTS, MeasuredCells, Sample, Scaling

_ASSUMED_ERROR = 0.1  # of a time course's mean magnitude, if it states no error at all
_ROUNDING = 1e-9  # An error below this part of that magnitude counts as 0.
Level = tuple[float, float]  # a value and its standard error


def sample_levels(sample: Sample) -> dict[str, Level]:
    """Returns the levels that a sample states, and those that its cells give. An undefined one is NaN."""
    stated = {
        name: (sample.moments[name], _stated_error(sample, name)) for name in sample.levels if name in sample.moments
    }
    if sample.observables and not sample.computed:
        sample.computed.update(_of_cells(sample))
    return sample.computed | stated


def _stated_error(sample: Sample, name: str) -> float:
    """Replicates that happen to agree do not make their mean more precise than their own errors allow."""
    own = [each.errors.get(name, 0.0) for each in sample.replicates.values() if name in each.levels]
    within = math.hypot(*own) / len(own) if any(own) else math.nan
    return float(np.fmax(sample.errors.get(name, math.nan), within))


def _of_cells(sample: Sample) -> dict[str, Level]:
    """The unit of the jackknife is the biological replicate if there are several, and else the filament."""
    rows = (_summarised(each, sample) for each in sample.measured)
    patterns, *samples = map(stacked, zip(*rows, strict=True))
    summaries = Summaries(patterns, sample.formulas, tuple(samples))
    values, errors = summaries.estimates()
    sizes = [len(each.measured) for each in sample.replicates.values() if each.measured]
    if len(sizes) > 1:
        unit = np.repeat(np.arange(len(sizes)), sizes)
        without = [summaries.select(unit != each).values() for each in range(len(sizes))]
        between = jackknife(np.array([values, *without]))[1]
        errors = np.where(np.isnan(between), errors, between)
    found = dict(zip(summaries.quantities, zip(values[0], errors[0], strict=True), strict=True))
    return {name: found[name] for name in sample.observables}


def _summarised(cells: MeasuredCells, sample: Sample) -> list[np.ndarray]:
    """Returns the pattern's sums and the row of each sample of cells. A cell that lacks a value is in no subset."""
    count = len(next(iter(cells.values.values())))
    known = {**CONSTANTS, "time": sample.time_h} | {name: 1.0 * each for name, each in cells.values.items()}
    fates = np.where(np.zeros(count) if cells.is_heterocyst is None else cells.is_heterocyst, HETEROCYST, VEGETATIVE)
    rows = [pattern_sums(fates, np.array([0, count]))]
    for each in parse_observables(sample.formulas).samples:
        values, subset = evaluate_all([each.value, each.subset], known.__getitem__)
        is_measured = np.isfinite(sum(known[name] for name in names_in(each.value) | names_in(each.subset)))
        rows.append(summarise(each, values, np.where(is_measured, subset, 0), np.zeros(count))[None])
    return rows


class MeasuredLevels:
    """The levels of some samples, laid end to end. Those of one sample are at its entry of `places`.

    `errors` are the stated ones. `units` are the same, except that another stands in for one that is missing or 0.
    """

    def __init__(self, targets: Sequence[Target]) -> None:
        found = [sample_levels(target.sample) for target in targets]
        self.names = [[name for name, (value, _) in each.items() if math.isfinite(value)] for each in found]
        ends = np.cumsum([0, *map(len, self.names)])
        self.places = [*map(slice, ends[:-1], ends[1:])]
        self.entries = [(target, name) for target, names in zip(targets, self.names, strict=True) for name in names]
        numbers = [each[name] for each, names in zip(found, self.names, strict=True) for name in names]
        self.values, self.errors = np.reshape(numbers, (-1, 2)).T
        self.warnings = [
            f"{Path(target.file).name}: {', '.join(undefined)} of {target.label!r} at "
            f"{target.sample.time_h:g} h is not used, because the measured cells leave it undefined."
            for target, each, names in zip(targets, found, self.names, strict=True)
            if (undefined := [name for name in each if name not in names])
        ]
        self.units = self.errors.copy()
        courses: dict[tuple[str, str], list[int]] = {}
        self._signals: dict[tuple[str, str], dict[int, Scaling]] = {}
        for at, (target, name) in enumerate(self.entries):
            courses.setdefault((target.file, name), []).append(at)
            if scaling := target.sample.scalings.get(name):
                self._signals.setdefault((scaling.source, scaling.signal), {})[at] = scaling
        self.assumptions = [each for key, rows in courses.items() for each in self._fill_units(*key, np.array(rows))]
        self.signal_of = np.full(len(self.values), -1)  # for each level, its row of a calibration, if it has one
        for number, scalings in enumerate(self._signals.values()):
            self.signal_of[[*scalings]] = number
        self.signal_count = len(self._signals)
        self.warnings += [*filter(None, map(self._warning_if_too_few, self._signals.values()))]

    def of_sample(self, number: int) -> dict[str, Level]:
        """Returns the levels of one sample. An error of 0 is replaced by its unit, and a missing one stays NaN."""
        place = self.places[number]
        errors = np.where(np.isnan(self.errors[place]), math.nan, self.units[place])
        return dict(zip(self.names[number], zip(self.values[place], errors, strict=True), strict=True))

    def calibration(self, simulated: np.ndarray, basis: np.ndarray | None = None) -> np.ndarray:
        """Returns the scale and the background of each signal, by weighted least squares over the levels of `basis`.

        A signal that has no level there is estimated from its own. The scale is never negative.
        """
        is_defined = np.isfinite(simulated)
        rows = []
        for scalings in self._signals.values():
            defined = {at: each for at, each in scalings.items() if is_defined[at]}
            chosen = {at: each for at, each in defined.items() if basis is None or basis[at]}
            rows.append(self._least_squares(simulated, chosen or defined) if defined else (math.nan, math.nan))
        return np.reshape(rows, (-1, 2))

    def factors(self, calibration: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns for each level the factor and the term that convert a simulated value to the measured units."""
        factors, terms = np.ones(len(self.values)), np.zeros(len(self.values))
        for scalings, (scale, background) in zip(self._signals.values(), calibration, strict=True):
            for at, each in scalings.items():
                factors[at], terms[at] = scale**each.power if each.has_scale else 1, each.shift * background
        return factors, terms

    def table(self, calibration: np.ndarray) -> pd.DataFrame:
        """Returns a calibration as a table with the columns `source`, `signal`, `scale` and `background`."""
        firsts = [next(iter(each.items())) for each in self._signals.values()]
        table = pd.DataFrame(calibration, columns=["scale", "background"])
        table.insert(0, "signal", [scaling.signal for _, scaling in firsts])
        table.insert(0, "source", [Path(self.entries[at][0].file).stem for at, _ in firsts])
        return table

    def _least_squares(self, simulated: np.ndarray, scalings: dict[int, Scaling]) -> tuple[float, float]:
        rows = [*scalings]
        powers, shifts, has_scale = np.array([(each.power, each.shift, each.has_scale) for each in scalings.values()]).T
        x, y, units = simulated[rows], self.values[rows], self.units[rows]
        # A variance enters as an SD, which is linear in the scale.
        root = np.sqrt(np.abs(y))
        units = np.where(powers == 2, np.sqrt(np.abs(y) + units) - root, units)
        x, y = np.where(powers == 2, np.sqrt(np.abs(x)), x), np.where(powers == 2, root, y)
        x, y, shifts = x * has_scale / units, (y - x * (1 - has_scale)) / units, shifts / units

        def background_in(values: np.ndarray) -> float:
            return values @ shifts / (shifts @ shifts) if shifts.any() else 0.0

        varying = x - background_in(x) * shifts
        is_determined = varying @ varying > _ROUNDING**2 * (x @ x)
        scale = max(varying @ y / (varying @ varying), 0.0) if is_determined else float(not has_scale.any())
        return scale, background_in(y - scale * x)

    def _fill_units(self, file: str, name: str, rows: np.ndarray) -> list[str]:
        magnitude = np.abs(self.values[rows]).mean()
        is_stated = self.errors[rows] > _ROUNDING * magnitude
        if is_stated.all():
            return []
        unit = np.median(self.errors[rows[is_stated]]) if is_stated.any() else _ASSUMED_ERROR * magnitude or 1.0
        self.units[rows[~is_stated]] = unit
        origin = "the median of its other errors" if is_stated.any() else "a tenth of its mean"
        return [
            f"{Path(file).name}: {(~is_stated).sum()} of the {len(rows)} values of {name} have no error above 0, "
            f"so {unit:.3g} is assumed, which is {origin}. Give their standard errors."
        ]

    def _warning_if_too_few(self, scalings: dict[int, Scaling]) -> str:
        unknowns = any(each.has_scale for each in scalings.values()) + any(each.shift for each in scalings.values())
        at, first = next(iter(scalings.items()))
        warning = (
            f"{Path(self.entries[at][0].file).name}: with an unknown scale or background, any model matches so few "
            f"values of {first.signal}, and they say nothing. Add times or conditions to that source."
        )
        return warning if len(scalings) <= unknowns else ""


def described(scales: pd.DataFrame | None) -> list[str]:
    """Returns a sentence for each row of `MeasuredLevels.table`."""
    return [
        f"{row.source}: {row.signal} has a scale of {row.scale:.4g} and a background of {row.background:.4g}."
        for row in (() if scales is None else scales.itertuples())
    ]
