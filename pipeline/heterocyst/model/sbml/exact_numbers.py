"""Carries numbers exactly through libSBML and Antimony, which write only 15 of a double's 17 digits."""

import math
import re

import numpy as np

# A number in Antimony or MathML. The groups are its mantissa, any <sep/> of MathML, and its exponent.
_NUMBER = re.compile(r"(?<![\w.])(\d+\.?\d*|\.\d+)(?:(?:[eE]|(\s*<sep\s*/>\s*))([+-]?\d+))?(?![\w.])")


class ExactNumbers:
    """Swaps each long number for a nearby short one that `text` lacks, and back again afterwards."""

    def __init__(self, text: str) -> None:
        self._taken = {_value(match) for match in _NUMBER.finditer(text)}
        self._stand_ins: dict[float, float] = {}

    def stand_in(self, value: float) -> float:
        """Returns a number of 15 digits that stands for this one, or the number itself if it is that short."""
        size = abs(value)
        if not math.isfinite(size) or float(f"{size:.15g}") == size:
            return value
        if size not in self._stand_ins:
            mantissa, exponent = f"{size:.14e}".split("e")
            digits = int(mantissa.replace(".", ""))
            while (short := float(f"{digits}e{int(exponent) - 14}")) in self._taken or digits % 10 == 0:
                digits -= 1
            self._taken.add(short)
            self._stand_ins[size] = short
        return math.copysign(self._stand_ins[size], value)

    def shorten(self, text: str) -> str:
        """Returns the text with a stand-in for each long number."""
        return _NUMBER.sub(lambda match: _rewritten(match, self.stand_in(_value(match))), text)

    def restore(self, text: str) -> str:
        """Returns the text with the exact number for each stand-in."""
        exact = {short: size for size, short in self._stand_ins.items()}
        return _NUMBER.sub(lambda match: _rewritten(match, exact.get(_value(match), _value(match))), text)


def _value(match: re.Match[str]) -> float:
    return float(f"{match[1]}e{match[3] or 0}")


def _rewritten(match: re.Match[str], value: float) -> str:
    if value == _value(match):
        return match[0]
    if match[3] and not match[2]:
        return np.format_float_scientific(value, trim="0")
    # MathML's mantissa is rounded on its own, so it must be the whole number.
    return np.format_float_positional(value, trim="-") + (f"{match[2]}0" if match[2] else "")
