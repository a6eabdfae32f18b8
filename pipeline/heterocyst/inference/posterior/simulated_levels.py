"""Measures the levels of simulated filaments as a lab measured its own."""

from dataclasses import replace

import numpy as np

from heterocyst.analysis.levels import MeasuredLevels
from heterocyst.analysis.summaries import Summaries
from heterocyst.filament.ensemble.simulation import Replicate
from heterocyst.model.model import Model

_FILAMENTS_AT_ONCE = 4  # With fewer, the jackknife's standard error is too uncertain to stop on.


class SimulatedLevels:
    """The levels of one data set, to which filaments are added until they are as precise as the measured ones.

    `errors` holds the wanted error of each level. Samples are given by their numbers.
    """

    def __init__(self, measured: MeasuredLevels, errors: np.ndarray) -> None:
        self._measured, self._wanted = measured, errors
        self._values, self._errors = np.full((2, len(errors)), np.nan)
        self._filaments: list[list[Replicate]] = [[] for _ in measured.names]
        self.is_precise_enough = [not names for names in measured.names]

    def add_filament(self, sample: int, model: Model, filament: Replicate, time: int, is_last: bool) -> None:
        """Adds a filament at the stored time with this index."""
        filaments, place = self._filaments[sample], self._measured.places[sample]
        fates, observed = filament.sample(time), tuple(rows.between(time, time + 1) for rows in filament.observed)
        filaments.append(replace(filament, fates=fates, ends=np.array([0, len(fates)]), observed=observed))
        if len(filaments) % _FILAMENTS_AT_ONCE and not is_last:
            return
        summaries = Summaries.of_replicates(model, filaments)
        columns = [*map(list(summaries.quantities).index, self._measured.names[sample])]
        self._values[place], self._errors[place] = values, errors = np.array(summaries.estimates())[:, 0, columns]
        # An unknown scale is estimated only when all samples are done. Until then, the ratio of the values stands in.
        with np.errstate(all="ignore"):
            factors = np.where(self._measured.signal_of[place] < 0, 1, np.abs(self._measured.values[place] / values))
            self.is_precise_enough[sample] = not (factors * errors > self._wanted[place]).any()

    def measure(self, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Returns the levels in the measured units, whether each is too imprecise, and the calibration.

        Each level gets as much normal noise as makes its error the wanted one. An unknown scale and background are
        those that bring these levels closest to the measured ones, so the posterior is that of a profile likelihood.
        """
        calibration = self._measured.calibration(self._values)
        factors, terms = self._measured.factors(calibration)
        missing = self._wanted**2 - np.nan_to_num(factors * self._errors) ** 2
        noise = np.sqrt(np.maximum(missing, 0)) * random.normal(size=len(missing))
        return factors * self._values + terms + noise, missing < 0, calibration
