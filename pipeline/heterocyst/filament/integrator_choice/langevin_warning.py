"""Warns where Langevin noise is a poor approximation of the master equation, and says why."""

from typing import NamedTuple

import numpy as np

from heterocyst.filament.integrator_choice.cell_samples import CellSample
from heterocyst.filament.integrator_choice.estimate import VARIANCE_ACCURACY
from heterocyst.filament.integrator_choice.langevin_defects import Defects
from heterocyst.filament.integrator_choice.langevin_error import LangevinError, langevin_error
from heterocyst.filament.integrator_choice.trial import TrialFilament
from heterocyst.filament.memory.kernel_setup import Method
from heterocyst.filament.memory.layout import ACCURACY
from heterocyst.filament.memory.observer_layout import formulas_of
from heterocyst.model.formulas.tree import names_in
from heterocyst.model.model import Model

_MEAN_ACCURACY = 0.05  # of the mean, or of the standard deviation if the error is also above ACCURACY of the mean
_MARGIN = 0.8  # of the accuracy, as the error is only estimated
_SUSPECT = 0.4  # of the accuracy; a smaller error in the first sample is not looked into
_LEAST_MEAN, _LEAST_VARIANCE = 0.05, 0.01  # in molecules; a smaller one counts as this large
_OF_LATER, _OF_LARGEST = 0.05, 1e-4  # nor is a scale below these fractions of the later values, and of all values
_FEWEST_CELLS = 8  # of one type; in fewer, an error is mostly chance
_NEGLIGIBLE = 3  # molecules, in a model whose result is a pattern
_LARGE_JUMP = 3  # molecules


class _Finding(NamedTuple):
    excess: float  # the error divided by the accuracy
    message: str


def langevin_warnings(trial: TrialFilament, method: Method) -> list[str]:
    """Judges the cells that the trial runs with this method have sampled. If in doubt, it samples more of them."""
    if not (sample := trial.samples.get(method)):
        return []
    with np.errstate(all="ignore"):
        found = _worst(trial, sample, 1)
        if found.excess > _SUSPECT:
            found = _worst(trial, trial.large_sample(method), _FEWEST_CELLS)
    return [found.message] if found.excess > _MARGIN else []


def _worst(trial: TrialFilament, sample: CellSample, fewest_cells: int) -> _Finding:
    model, defects = trial.model, Defects(sample, trial.sampled_steps)
    error = langevin_error(model, sample, defects)
    bias = (error.added + error.misread).sum(axis=-1)
    is_minor = _is_minor(model, error.molecule.max(axis=(0, 1)))
    least_mean = error.molecule * np.where(is_minor, _NEGLIGIBLE / _MEAN_ACCURACY, _LEAST_MEAN)
    least_variance = error.molecule**2 * np.where(is_minor, _NEGLIGIBLE**2 / VARIANCE_ACCURACY, _LEAST_VARIANCE)
    right_mean = np.maximum(np.abs(error.mean - bias), np.abs(error.mean) / 10)
    least_variance = np.maximum(least_variance, (_OF_LARGEST * error.mean) ** 2)
    mean_scale = np.clip(np.sqrt(np.abs(error.variance)), right_mean * ACCURACY / _MEAN_ACCURACY, right_mean)
    excesses = np.nan_to_num(
        [
            np.abs(bias) / _scale(mean_scale, least_mean, error.mean) / _MEAN_ACCURACY,
            np.abs(error.lost) / _scale(error.variance, least_variance, error.variance) / VARIANCE_ACCURACY,
        ],
        posinf=0,
    )
    is_stored = np.isin(trial.sampled_steps, trial.judged_steps)
    excesses *= (is_stored[:, None] & (error.cells >= np.minimum(fewest_cells, error.cells.max())))[..., None]
    is_variance, time, kind, number = map(int, np.unravel_index(excesses.argmax(), excesses.shape))
    at, excess = (time, kind, number), float(excesses.max())
    if excess <= _MARGIN:
        return _Finding(excess, "")
    size = -error.lost[at] / error.variance[at] if is_variance else bias[at] / right_mean[at]
    how_far = "several times" if abs(size) > 1 else f"{abs(size):.0%}"
    statistic = f"{'variance' if is_variance else 'mean'} of {defects.names[number]}"
    effect = f"{statistic} may be {how_far} too {'high' if size > 0 else 'low'}"
    where = " in some cells" * int(np.count_nonzero(error.cells[time]) > 1)
    return _Finding(
        excess,
        f"{model.network.source}: Langevin noise is inaccurate here: at {defects.hours[time]:.4g} h, the {effect}"
        f"{where}. {_cause(model, error, at, bool(is_variance))} Set `method: ssa` under `noise`, which is exact.",
    )


def _scale(own: np.ndarray, least: np.ndarray, values: np.ndarray) -> np.ndarray:
    """An error counts against the value at its time, unless that is only the start of something much larger."""
    later = np.maximum.accumulate(np.abs(values)[::-1], axis=0)[::-1]
    return np.maximum(np.maximum(own, least), np.maximum(_OF_LATER * later, _OF_LARGEST * later[0]))


def _is_minor(model: Model, molecules: np.ndarray) -> np.ndarray:
    """By variable. Beside a pattern, a molecule or two count only if they are observed or decide a fate."""
    fate, names = model.description.differentiation, model.network.variables
    if not fate:
        return np.zeros(len(names), bool)
    formulas = [*model.coupling.outputs.values(), *model.coupling.network.event_formulas]
    read = set[str]().union(*map(names_in, [*formulas, *formulas_of(model.cell_samples)]))
    if fate.reset_level and fate.signal in names:
        is_low = _MEAN_ACCURACY * model.value(fate.reset_level.mean) < _NEGLIGIBLE * molecules[names.index(fate.signal)]
        read |= {fate.signal} if is_low else set()
    return np.array([name not in read for name in names])


def _cause(model: Model, error: LangevinError, at: tuple[int, int, int], is_variance: bool) -> str:
    """Names the species that contributes most to the error."""
    time, kind, number = at
    if is_variance:
        shares = (error.clipped[: time + 1, kind] * np.sign(error.lost[at])).max(axis=0)
        is_misread, cause = int(error.lost[at] < 0), int((shares * error.upstream[number]).argmax())
    else:
        parts = np.array([error.added[at], error.misread[at]])
        is_misread, cause = divmod(int((parts * np.sign(parts.sum())).argmax()), parts.shape[1])
    name = model.network.variables[cause]
    bias = (error.added + error.misread)[time, kind, cause].sum()
    count = abs(error.mean[time, kind, cause] - bias) / error.molecule[time, kind, cause]
    jumps = [
        (abs(model.value(each.changes[name])), each.id) for each in model.network.reactions if name in each.changes
    ]
    jump, reaction = max(jumps, default=(0.0, ""))
    if is_misread:
        return f"Cells hold too few molecules of {name} for a rate law that reads it, which is given fractions of one."
    clipping = "so its noise is often clipped at 0" if is_variance else "so clipping its noise at 0 adds molecules"
    if jump >= _LARGE_JUMP:
        return f"The reaction {reaction} changes {name} by {jump:g} molecules at once, too large a jump, {clipping}."
    if count < 1:
        return f"A cell holds too few molecules of {name}, less than one on average, {clipping}."
    return f"Cells hold too few molecules of {name}, at least for a time, {clipping}."
