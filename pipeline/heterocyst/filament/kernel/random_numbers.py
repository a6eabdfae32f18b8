"""Counter-based random numbers (Salmon et al. 2011): each is a hash of the seed, replicate, step, stream and cell."""

import math
from typing import Any

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.simd import (
    Lanes,
    Pointer,
    as_real,
    at_most,
    count_ones,
    count_ones_in_halves,
    count_true,
    inline,
    magnitude,
    positions,
    where,
)
from heterocyst.filament.memory.records import (
    Run,
)

# Streams besides those of layout.py. Each of the first three has substreams.
REACTION_STREAM, JUNCTION_STREAM, TIE_BREAK_STREAM, COMMITMENT_STREAM, DEATH_STREAM = range(-2, -7, -1)
REST_OF_STEP, SECOND_HALF = -7, -8
PARTITION_STREAM, DILUTION_STREAM, ROUNDING_STREAM = -9, -10, -11
FIRING_STREAM = -20
ALL_BITS = 0xFFFFFFFF
_GOLDEN_RATIO = 0x9E3779B1  # its fraction, in 32 bits
WEYL_STRIDE = LANES * _GOLDEN_RATIO % 2**32
_CERTAIN = 100.0  # an expected number of events, beyond which the series for the odds might overflow


@inline
def mix_key(key: int, number: int) -> Any:
    """Mixes a number into a key with the finaliser of SplitMix64 (Steele, Lea and Flood 2014)."""
    x = np.uint64(key) + (np.uint64(number) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(x ^ (x >> np.uint64(31)))


@inline
def replicate_key(run: Run) -> int:
    return mix_key(mix_key(0, run.random.seed), run.random.replicate)


@inline
def begin_step(run: Run, step: int) -> None:
    """The two halves of a halved step have the whole one's key as their `pair_key`, and the first as its own too."""
    run.clock.step, run.random.half = step, step & run.random.halved
    run.random.pair_key = mix_key(
        replicate_key(run), (step >> run.random.halved) - (run.clock.first_step >> run.random.halved)
    )
    run.random.step_key = mix_key(run.random.pair_key, SECOND_HALF) if run.random.half else run.random.pair_key


@inline
def key_for(run: Run, stream: int) -> int:
    return mix_key(run.random.step_key, stream)


@inline
def pair_key_for(run: Run, stream: int) -> int:
    """For `noise_increments` and `bernoulli`, which give each half of a halved step its own part of the bits."""
    return mix_key(run.random.pair_key, stream)


@inline
def uniform(key: int) -> float:
    return ((key & (2**52 - 1)) + 0.5) / 2**52


@inline
def gaussian(run: Run, stream: int, cell: int) -> float:
    """An exact standard Gaussian (Box and Muller 1958), for traits, whose tails matter."""
    key = mix_key(key_for(run, stream), cell)
    return math.sqrt(-2 * math.log(uniform(key))) * math.cos(2 * math.pi * uniform(mix_key(key, 0)))


@inline
def weyl_sequence(key: int, first: int) -> Lanes:
    """What is hashed for each cell of a vector. Adding WEYL_STRIDE gives that of the next vector."""
    return positions(first) * _GOLDEN_RATIO + key


@inline
def _bits(key: int, sequence: Lanes) -> Lanes:
    """The multipliers are those of Wellons' lowbias32 hash."""
    x = (sequence ^ (sequence >> 16)) * 0x7FEB352D
    return (x ^ (x >> 15) ^ (key >> 32)) * 0x846CA68B


@inline
def noise_increments(like: Pointer, key: int, first: int, sd: float, mask: int) -> Lanes:
    """Noise for one step: the centred count of ones in the random bits of `mask`, with this standard deviation.

    Its first three moments are Gaussian, which is all that the weak Euler scheme needs (Kloeden and Platen 1992).
    """
    return increments_of(like, key, weyl_sequence(key, first), sd, mask)


@inline
def increments_of(like: Pointer, key: int, sequence: Lanes, sd: float, mask: int) -> Lanes:
    """The same for a loop that advances the sequence itself, which is quicker."""
    centre, unit = (16, math.sqrt(1 / 8)) if mask == ALL_BITS else (8, 0.5)
    return as_real(like, count_ones(_bits(key, sequence) & mask) - centre) * (sd * unit)


@inline
def two_increments_of(like: Pointer, key: int, sequence: Lanes, sd: float, mask: int) -> tuple[Lanes, Lanes]:
    """Two independent increments, each from half of the bits."""
    centre, unit = (8, 0.5) if mask == ALL_BITS else (4, math.sqrt(1 / 2))
    of_each_half = ALL_BITS if mask == ALL_BITS else 0x00FF00FF if mask & 1 else 0xFF00FF00
    ones = count_ones_in_halves(_bits(key, sequence) & of_each_half)
    return as_real(like, (ones & 0xFFFF) - centre) * (sd * unit), as_real(like, (ones >> 16) - centre) * (sd * unit)


@inline
def step_bit_mask(run: Run) -> int:
    """The increments of two half steps add up to that of the whole step."""
    return 0xFFFF << 16 * run.random.half if run.random.halved else ALL_BITS


@inline
def uniform_integers(like: Pointer, key: int, first: int) -> Lanes:
    """Uniform whole numbers, to break a tie."""
    return as_real(like, _bits(key, weyl_sequence(key, first)))


@inline
def bernoulli(like: Pointer, key: int, first: int, expected: Lanes, mask: int) -> Lanes:
    """True with the chance 1 - exp(-expected). The uniform numbers are exact near 0, so a small chance is too."""
    signed = uniform_integers(like, key, first)
    uniform = magnitude(signed)
    if mask != ALL_BITS:  # the whole step's uniform, whose sign picks the half
        expected = where(signed * (1.0 if mask & 1 else -1.0) > 0.0, expected * 2.0, 0.0)
    chosen = uniform < expected * 2.0**31  # the chance is no higher, so this nearly always settles it
    if count_true(chosen):
        x = at_most(expected, _CERTAIN)
        odds = x * (x * (x * (x * (1 / 24) + 1 / 6) + 0.5) + 1.0)  # exp(x) - 1
        chosen = uniform * (odds + 1.0) < odds * 2.0**31
    return chosen
