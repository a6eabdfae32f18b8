"""Carries the defects of Langevin noise through time and through the network, to errors of means and variances.

It solves the moment equations of the linear noise approximation (van Kampen 2007), with the defects as their sources,
and with the mean Jacobian of each type of cell.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from heterocyst.filament.integrator_choice.cell_samples import CellSample
from heterocyst.filament.integrator_choice.langevin_defects import Defects
from heterocyst.model.model import Model

_MOST_TYPES = 8
_SHORT_STEP = 0.1  # a rate times a time, up to which a series of second order gives the exponential
_MOST_SQUARINGS = 60


class LangevinError(NamedTuple):
    """Arrays by time, type of cell and variable. A further axis is that of the species that is the cause."""

    cells: np.ndarray  # the number in the sample, without the axis of variables
    mean: np.ndarray
    variance: np.ndarray  # at least that of the linear noise approximation
    molecule: np.ndarray
    added: np.ndarray  # to the mean, by clipping; with causes
    misread: np.ndarray  # the error of the mean from fractions of molecules; with causes
    lost: np.ndarray  # from the variance, by symmetric clipping; negative if negative rates add more
    clipped: np.ndarray  # the fraction of its own noise that a species is too scarce for, less any surplus
    upstream: np.ndarray  # by variable and cause alone: whether the one depends on the other


def langevin_error(model: Model, sample: CellSample, defects: Defects) -> LangevinError:
    types = _types_of_cell(model, sample)
    members = (types[:, None] == np.arange(types.max() + 1)[:, None]) & (sample.cells > 0)[:, None, None]
    weights = members / np.maximum(members.sum(axis=2, keepdims=True), 1)
    count, diagonal = len(defects.names), np.arange(len(defects.names))

    def average(values: Any) -> np.ndarray:
        """A cell in which a formula is undefined adds nothing."""
        finite = np.zeros(types.shape)
        np.copyto(finite, values, where=np.isfinite(values))
        return (weights @ finite[..., None])[..., 0]

    def vector(entries: Any) -> np.ndarray:
        return np.stack([*map(average, entries)], axis=-1)

    def matrix(entries: Mapping[tuple[int, int], Any]) -> np.ndarray:
        found = np.zeros((*weights.shape[:2], count, count))
        for (row, column), values in entries.items():
            found[..., row, column] = average(values)
        return found

    mean = vector(defects.values)
    variance = vector(defects.values**2) - mean**2
    noise, lost, clipped = matrix({}), matrix({}), np.zeros_like(mean)
    for draw in defects.draws:
        fraction, by_species = defects.lost(draw)
        products = draw.covariances
        noise += matrix(products)
        lost += matrix({entry: product * fraction for entry, product in products.items() if draw.is_symmetric})
        for number, own in by_species.items():
            clipped[..., number] += average(products[number, number] * own)
    for draw in defects.backward_draws():
        surplus = matrix(draw.covariances)
        noise, lost, clipped = noise - surplus, lost - surplus, clipped - surplus[..., diagonal, diagonal]
    clipped = np.nan_to_num(clipped / noise[..., diagonal, diagonal])
    jacobian = matrix(defects.jacobian)
    upstream = _closure(np.abs([jacobian, noise]).max(axis=(0, 1, 2)) > 0)
    waits = np.diff(defects.hours, prepend=defects.hours[0] - 1)
    jacobian[..., diagonal, diagonal] -= _damping(model, sample, jacobian, waits)
    added = matrix({(number, number): values for number, values in defects.added()})
    added[1:] = (added[1:] + added[:-1]) / 2  # the trapezoidal rule, as it falls steeply while a species leaves 0
    exchange = matrix({(number, number): rate for number, rate in defects.exchange.items()})
    waits[0] = 0
    bias = _solve(jacobian, np.concatenate([added, matrix(defects.misread)], axis=-1), waits, weights, False)
    total, missing = (
        _solve(jacobian - exchange, each, waits, weights, True)[..., diagonal, diagonal] if lost.any() else 0 * mean
        for each in (noise, lost)
    )
    return LangevinError(
        members.sum(axis=2), mean, np.maximum(variance + missing, total), vector(defects.molecules),
        bias[..., :count], bias[..., count:], missing, clipped, upstream,
    )  # fmt: skip


def _types_of_cell(model: Model, sample: CellSample) -> np.ndarray:
    """A number by time and cell, which tells apart heterocysts and the cells of a mosaic."""
    types = (sample.values[-1] > 0).astype(int)
    in_protocol = {name for step in model.protocol for name in step.changes}
    for name in filter(in_protocol.__contains__, model.per_cell_parameters):
        levels = np.unique(sample.values[model.coupling.network.variables.index(name)], return_inverse=True)[1]
        finer = np.unique(types * (levels.max() + 1) + levels.reshape(types.shape), return_inverse=True)[1]
        types = finer.reshape(types.shape) if finer.max() < _MOST_TYPES else types
    return types


def _closure(links: np.ndarray) -> np.ndarray:
    """Which variables are linked through any number of others."""
    links = links | np.eye(len(links), dtype=bool)
    for _ in range(len(links).bit_length()):
        links = links.astype(float) @ links > 0
    return links


def _damping(model: Model, sample: CellSample, jacobian: np.ndarray, waits: np.ndarray) -> np.ndarray:
    """Dilution, and whatever keeps an error from growing faster than any mean does, as a linear one would."""

    def growth_rates(amounts: np.ndarray) -> np.ndarray:
        rates = np.diff(np.log(amounts), prepend=np.nan) / waits
        return np.where(np.isfinite(rates), rates, 0.0).clip(0)

    names, growth = model.network.variables, model.description.growth
    fastest = growth_rates(np.abs(sample.values[: len(names)]).mean(axis=2)).max(axis=0)
    excess = (np.linalg.eigvals(jacobian).real.max(axis=-1) - fastest[:, None]).clip(0)
    shared = {*model.coupling.partition.diluted, *model.coupling.partition.split} if growth else set()
    return excess[..., None] + np.outer(growth_rates(sample.cells), [name in shared for name in names])[:, None]


def _solve(
    jacobian: np.ndarray, source: np.ndarray, waits: np.ndarray, weights: np.ndarray, is_covariance: bool
) -> np.ndarray:
    """Solves X' = JX + S from 0, or X' = JX + XJ^T + S for a covariance. J and S are those of each wait's end.

    Each wait is solved by scaling and squaring (Moler and Van Loan 2003). A cell that changes type takes its X along.
    """

    def carried(propagator: np.ndarray, values: np.ndarray) -> np.ndarray:
        return propagator @ values @ propagator.swapaxes(-1, -2) if is_covariance else propagator @ values

    change = jacobian * waits[:, None, None, None]
    squarings = min(math.ceil(math.log2(max(np.abs(change).max() / _SHORT_STEP, 1))), _MOST_SQUARINGS)
    change, identity = change / 2**squarings, np.eye(jacobian.shape[-1])
    propagator = identity + change + change @ change / 2
    gain = carried(identity + change / 2, source) * (waits / 2**squarings)[:, None, None, None]
    for _ in range(squarings):
        gain, propagator = gain + carried(propagator, gain), propagator @ propagator
    origins = weights[1:] @ (weights[:-1] > 0).swapaxes(1, 2)
    for time in range(1, len(waits)):
        before = (origins[time - 1] @ gain[time - 1].reshape(len(origins[0]), -1)).reshape(gain[time].shape)
        gain[time] += carried(propagator[time], before)
    return np.nan_to_num(gain)
