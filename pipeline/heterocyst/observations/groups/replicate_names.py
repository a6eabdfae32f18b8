"""Finds the biological replicate in the name of a column, a block or a sheet, such as `WT rep 1` or `WT_1`."""

import collections
import re
from collections.abc import Collection

from heterocyst.observations.parsing.headers import names_replicate

_NAME = re.compile(r"(\D{1,40}?)(?:[ _.#-]*\d{1,4}[a-z]?|[ _.#-]+(?:[A-Za-z]|[IVX]{1,4}))")
_NUMBERED = re.compile(r"(.+?)[ _\-.#]+(\d{1,2})")
_MAX_NAME_LENGTH = 100  # characters; a longer name is not searched for a replicate


def is_replicate_name(text: str) -> bool:
    """Whether the text names one replicate, as `Rep 1`, `culture B` and `Exp. II` do."""
    found = _NAME.fullmatch(text)
    return bool(found and names_replicate(found[1]))


def split_replicate(name: str) -> tuple[str, str]:
    """Splits a name such as `WT rep 1` or `Exp2_WT` into the group and its replicate, either of which may be empty."""
    if is_replicate_name(name):
        return "", name
    for gap in re.finditer(r"[ _,(]+|(?<=\w)-", name) if len(name) <= _MAX_NAME_LENGTH else ():
        first, last = name[: gap.start()], name[gap.end() :].removesuffix(")" * ("(" in gap[0]))
        if is_replicate_name(first) and is_replicate_name(last):
            return "", f"{first} {last}"
        if first and last and (is_replicate_name(first) or is_replicate_name(last)):
            return (last, first) if is_replicate_name(first) else (first, last)
    return name, ""


def split_numbers(names: Collection[str]) -> dict[str, tuple[str, str]]:
    """Splits each name into a group and a number, if there are several groups and each is numbered 1, 2 and so on."""
    found = {name: (parts[1], parts[2]) for name in names if (parts := _NUMBERED.fullmatch(name))}
    numbers = collections.defaultdict(list)
    for group, number in found.values():
        numbers[group].append(int(number))
    return found if len(found) == len(names) and len(numbers) > 1 and all(map(_counts_up, numbers.values())) else {}


def _counts_up(numbers: list[int]) -> bool:
    return len(numbers) > 1 and sorted(numbers) == [*range(1, len(numbers) + 1)]
