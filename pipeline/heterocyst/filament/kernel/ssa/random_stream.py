"""A filament's random numbers for its firings: SplitMix64 at successive counters, computed a vector at a time."""

import math

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.random_numbers import FIRING_STREAM, mix_key, replicate_key
from heterocyst.filament.kernel.simd import Lanes, counters, from_bits, inline, store, subroutine, to_bits
from heterocyst.filament.kernel.state import pointer_to
from heterocyst.filament.memory.layout import BUFFERED_DRAWS
from heterocyst.filament.memory.records import Run

_reals_at = pointer_to(np.dtype(np.float64))
# The bits of some numbers in double precision
_ONE, _ROOT_OF_HALF, _TWO_TO_52 = (int(np.float64(x).view(np.int64)) for x in (1, math.sqrt(0.5), 2**52))
_MANTISSA, _EXPONENT_BIAS = 2**52 - 1, 1023


@inline
def stream_key(run: Run) -> int:
    return mix_key(replicate_key(run), FIRING_STREAM)


@inline
def draw_lanes(run: Run, key: int) -> tuple[Lanes, Lanes]:
    """A standard exponential number for each lane's wait, and a uniform one for its choice of channel."""
    first = run.firings.draws
    run.firings.draws = first + 2 * LANES
    return _minus_logarithm(_uniforms(key, first)), _uniforms(key, first + LANES)


@inline
def draw(run: Run) -> tuple[float, float]:
    """The same for one cell."""
    if not run.firings.buffered:
        _fill_buffer(run)
    buffer, place = _reals_at(run.firings.buffer), run.firings.buffered - 1
    run.firings.buffered = place
    return buffer[place], buffer[BUFFERED_DRAWS + place]


@subroutine
def _fill_buffer(run: Run) -> None:
    buffer, key = _reals_at(run.firings.buffer), stream_key(run)
    for i in range(0, BUFFERED_DRAWS, LANES):
        exponentials, uniforms = draw_lanes(run, key)
        store(buffer, i, exponentials)
        store(buffer, BUFFERED_DRAWS + i, uniforms)
    run.firings.buffered = BUFFERED_DRAWS


@inline
def _uniforms(key: int, first: int) -> Lanes:
    """They have 52 random bits, and are never 0 or 1. The hash is that of `mix_key`."""
    x = counters(first) * 0x9E3779B97F4A7C15 + key
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9
    x = (x ^ (x >> 27)) * 0x94D049BB133111EB
    return from_bits(((x ^ (x >> 31)) >> 12) | _ONE) - (1 - 2.0**-53)


@inline
def _minus_logarithm(x: Lanes) -> Lanes:
    """ln x = n ln 2 + 2 artanh((m - 1)/(m + 1)), for x = 2^n m with m near 1. The series is right to 1e-15."""
    bits = to_bits(x) + (_ONE - _ROOT_OF_HALF)
    n = from_bits((bits >> 52) | _TWO_TO_52) - (2.0**52 + _EXPONENT_BIAS)
    m = from_bits((bits & _MANTISSA) + _ROOT_OF_HALF)
    s = (m - 1.0) / (m + 1.0)
    z = s * s
    series = z * (z * (z * (z * (2 / 17) + 2 / 15) + 2 / 13) + 2 / 11) + 2 / 9
    series = z * (z * (z * (z * series + 2 / 7) + 2 / 5) + 2 / 3) + 2.0
    return n * -math.log(2) - s * series
