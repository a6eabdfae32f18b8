"""exp, logarithms and powers of whole vectors in single precision, which the C library only has for one number.

exp and the logarithms are right to 5 units in the last place, and a power to 4 + 4 |ln result|. Infinities and NaN
are as in C. A result of exp or a power below 3e-38 is 0, since subnormal numbers are slow.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir

from heterocyst.common.native import LANES

_REALS, _INTEGERS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_FUSE = ("contract",)
_ROOT_OF_HALF, _MANTISSA_BITS = 0x3F3504F3, 23
_ROUNDER = 1.5 * 2**23  # adding it rounds to a whole number, which the lowest bits then hold
_LN2_HIGH = 0.693359375  # so short that its multiples are exact
_LOWEST, _HIGHEST = -86.5, 89.0  # for exp
_SMALLEST = 2.0**-126


def _real(number: float) -> Any:
    return ir.Constant(_REALS, [float(number)] * LANES)


def _integer(number: int) -> Any:
    return ir.Constant(_INTEGERS, [number] * LANES)


class Elementary:
    """Emits the instructions for an operator, by the method of the operator's name."""

    def __init__(self, builder: Any, intrinsic: Callable[..., Any]) -> None:
        self._b, self._intrinsic = builder, intrinsic

    def exp(self, x: Any) -> Any:
        b, vanishes = self._b, self._is(x, "<", _LOWEST)
        x = b.select(vanishes, _real(0), b.select(self._is(x, ">", _HIGHEST), _real(_HIGHEST), x))
        return b.select(vanishes, _real(0), self._ordinary_exp(x))

    def ln(self, x: Any) -> Any:
        b, subnormal = self._b, self._is(x, "<", _SMALLEST)
        found = self._ordinary_ln(b.fmul(x, b.select(subnormal, _real(2.0**_MANTISSA_BITS), _real(1))))
        found = b.fsub(found, b.select(subnormal, _real(_MANTISSA_BITS * math.log(2)), _real(0)))
        not_positive = b.select(self._is(x, "==", 0), _real(-math.inf), _real(math.nan))
        return b.select(self._is(x, "<=", 0), not_positive, b.select(self._is(x, "<", math.inf), found, x))

    def log(self, x: Any) -> Any:
        return self._b.fmul(self.ln(x), _real(1 / math.log(10)))

    def power(self, x: Any, y: Any) -> Any:
        """The special cases cost as much again, so only a vector that has one goes through them."""
        b, logarithm = self._b, self._b.fmul(y, self._ordinary_ln(x))
        in_range = self._is(self._intrinsic("fabs", logarithm), "<", -_LOWEST)
        is_ordinary = b.and_(in_range, b.and_(self._is(x, ">=", _SMALLEST), self._is(x, "<", math.inf)))
        is_zero = b.and_(b.icmp_signed("==", b.bitcast(x, _INTEGERS), _integer(0)), self._is(y, ">", 0))
        usual, before = b.select(is_zero, _real(0), self._ordinary_exp(logarithm)), b.block
        lanes = ir.IntType(LANES)
        with b.if_then(b.icmp_signed("!=", b.bitcast(b.or_(is_ordinary, is_zero), lanes), lanes(-1)), likely=False):
            special, within = self._any_power(x, y), b.block
        found = b.phi(_REALS)
        found.add_incoming(usual, before)
        found.add_incoming(special, within)
        return found

    def _any_power(self, x: Any, y: Any) -> Any:
        b, size = self._b, self._intrinsic("fabs", x)
        half = b.fmul(y, _real(0.5))
        whole, even = (b.fcmp_ordered("==", self._intrinsic("floor", each), each) for each in (y, half))
        is_one = b.or_(self._is(y, "==", 0), b.and_(self._is(size, "==", 1), b.or_(whole, self._is(x, ">", 0))))
        found = b.select(is_one, _real(1), self.exp(b.fmul(y, self.ln(size))))
        found = self._intrinsic("copysign", found, b.select(b.and_(whole, b.not_(even)), x, _real(1)))
        is_complex = b.and_(b.not_(whole), b.and_(self._is(x, "<", 0), self._is(x, ">", -math.inf)))
        return b.select(is_complex, _real(math.nan), found)

    def _ordinary_exp(self, x: Any) -> Any:
        """2^n exp(r) with a small r, by the range reduction of Cody and Waite (1980) and a Taylor series."""
        b, rounded = self._b, self._multiply_add(x, _real(1 / math.log(2)), _real(_ROUNDER))
        n = b.fsub(rounded, _real(_ROUNDER))
        r = self._multiply_add(n, _real(_LN2_HIGH - math.log(2)), self._multiply_add(n, _real(-_LN2_HIGH), x))
        # Twice the series and half the scale, as 2^128 overflows
        series = self._polynomial(r, [2 / math.factorial(k) for k in range(8)])
        scale = b.shl(b.add(b.bitcast(rounded, _INTEGERS), _integer(126)), _integer(_MANTISSA_BITS))
        return b.fmul(series, b.bitcast(scale, _REALS))

    def _ordinary_ln(self, x: Any) -> Any:
        """n ln 2 + 2 artanh((m - 1)/(m + 1)), for x = 2^n m with m near 1."""
        b, bits = self._b, self._b.sub(self._b.bitcast(x, _INTEGERS), _integer(_ROOT_OF_HALF))
        n = b.sitofp(b.ashr(bits, _integer(_MANTISSA_BITS)), _REALS)
        m = b.bitcast(b.add(b.and_(bits, _integer(2**_MANTISSA_BITS - 1)), _integer(_ROOT_OF_HALF)), _REALS)
        s = b.fdiv(b.fsub(m, _real(1)), b.fadd(m, _real(1)))
        series = self._polynomial(b.fmul(s, s), [2 / k for k in (1, 3, 5, 7, 9)])
        return self._multiply_add(s, series, b.fmul(n, _real(math.log(2))))

    def _is(self, x: Any, relation: str, number: float) -> Any:
        return self._b.fcmp_ordered(relation, x, _real(number))

    def _multiply_add(self, x: Any, factor: Any, addend: Any) -> Any:
        return self._b.fadd(self._b.fmul(x, factor, flags=_FUSE), addend, flags=_FUSE)

    def _polynomial(self, x: Any, coefficients: Sequence[float]) -> Any:
        """By Estrin's scheme, whose steps wait less for each other than Horner's."""
        terms = [*map(_real, coefficients)]
        while len(terms) > 1:
            pairs = itertools.zip_longest(terms[::2], terms[1::2])
            terms = [low if high is None else self._multiply_add(x, high, low) for low, high in pairs]
            x = self._b.fmul(x, x)
        return terms[0]
