"""The roles that the user gives to columns with the option `columns`, beside those of the usual headers."""

import functools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import WEIGHT_ROLES, normalise_header, role_of
from heterocyst.observations.parsing.units import folded, split_brackets

TIME_UNITS = {"hours": 1.0, "days": 24.0, "minutes": 1 / 60, "seconds": 1 / 3600}
# What the user may call each role. The first name is the one that messages and the manual use.
ROLE_NAMES = {
    "condition": ("condition", "strain", "genotype"),
    "time": ("time", *TIME_UNITS, "time_h"),
    "replicate": ("replicate", "culture", "experiment"),
    "group": ("group", "label", "treatment"),
    "date": ("date",),
    "filament": ("filament",),
    "image": ("image", "field"),
    "slice": ("slice",),
    "frame": ("frame",),
    "cell": ("cell",),
    "position": ("position", "order"),
    "x": ("x",),
    "y": ("y",),
    "z": ("z",),
    "type": ("type", "cell_type"),
    "length": ("interval", "length"),
    "counts": ("count",),
    "frequency": ("frequency", "weight"),
    "fractions": ("fraction",),
    "pattern": ("pattern", "runs"),
    "positions": ("positions",),
    "run": ("run",),
    "terminal": ("terminal",),
    "clusters": ("clusters",),
    "cluster size": ("cluster_size",),
    "percent": ("percent", "heterocyst_percent"),
    "heterocysts": ("heterocysts", "heterocyst"),
    "vegetative": ("vegetative",),
    "other cells": ("other_cells", "proheterocysts"),
    "cells": ("cells", "total"),
    "mean": ("mean", "interval_mean"),
    "spread": ("sd",),
    "error": ("sem", "standard_error"),
    "size": ("n",),
    "quantity": ("quantity",),
    "value": ("value",),
    "measurement": ("measurement",),
    "remark": ("note", "remark"),
    "ignore": ("ignore",),
}
_ROLE_NAMED = {normalise_header(name): role for role, names in ROLE_NAMES.items() for name in names}
_COLUMN_NUMBER = re.compile(r"(?:#|col(?:umn)? ?)?([0-9]{1,5})|col(?:umn)? ([a-z]{1,2})", re.IGNORECASE)
_MAIN_ROLES = ("length", "interval", "pattern", "positions", "type", "time", "condition", "quantity", "distance")


@functools.lru_cache(4096)
def _key(header: str) -> str:
    return normalise_header(folded(header)) or header


# A name is compared with the headers in these forms, and the first form in which it matches one counts.
_FORMS: tuple[Callable[[str], str], ...] = (str, _key, lambda header: _key(split_brackets(header)[0]))


class Naming(NamedTuple):
    """One entry of the option `columns`, such as `strain=Cepa`."""

    name: str
    role: str
    header: str

    def __str__(self) -> str:
        return f"--columns {self.name}={self.header}"

    @property
    def number(self) -> int | None:
        """The column's number, if the header is given as `3`, `#3` or `column C`."""
        if not (found := _COLUMN_NUMBER.fullmatch(self.header)):
            return None
        return int(found[1]) if found[1] else functools.reduce(lambda n, c: 26 * n + int(c, 36) - 9, found[2], 0)

    def matches(self, headers: Sequence[str]) -> list[int]:
        """Returns the indices of the headers that this entry names. Case, accents and a unit may be left out."""
        wanted = (self.header, _key(self.header), _key(self.header))
        for form, text in zip(_FORMS, wanted, strict=True):
            if found := [at for at, header in enumerate(headers) if header and form(header) == text]:
                return found
            if self.number is not None:  # `#3` must not match a header `# 3` or `3 (µm)`
                break
        return []


def namings_of(options: Options) -> list[Naming]:
    """Returns the entries of the option `columns`, or raises an error for an unknown role."""
    found = []
    for name, headers in options.columns.items():
        if (role := _ROLE_NAMED.get(_key(name)) or _ROLE_NAMED.get(_key(name).removesuffix("s"))) is None:
            raise HeterocystError(f"--columns: unknown role {name!r}. {_advice(name, headers)}")
        found += [Naming(_key(name), role, " ".join(header.split())) for header in headers]
    return found


def _advice(name: str, headers: Sequence[str]) -> str:
    for header in headers:
        if _key(header) in _ROLE_NAMED:
            return f"The role comes first, as in {header}={name}."
    names = [names[0] for names in ROLE_NAMES.values()]
    nearest = suggest(name, [*names, "strain"])
    return f"{nearest} The roles are: {', '.join(names)}." if nearest.startswith("Did") else nearest


class Vocabulary:
    """The roles of the usual headers, and of those that the options name."""

    def __init__(self, options: Options) -> None:
        self.namings = namings_of(options)
        self.level_role = options.level_role
        self.names_types = options.heterocyst_type is not None
        single = {
            "length": options.interval_column,
            "pattern": options.pattern_column,
            "time": options.time_column,
            "frequency": options.count_column,
        }
        self._single = {normalise_header(name): role for role, name in single.items() if name}
        # A name that could be a value, such as `24` or `H`, is looked for only once the headers have been found.
        self._named = {
            _key(each.header): each.role
            for each in self.namings
            if each.number is None and not values.is_type(each.header) and not values.NUMBER.fullmatch(each.header)
        }

    def is_named(self, text: str) -> bool:
        """Whether the option `columns` names this header."""
        return self._named_role(text) is not None

    def _named_role(self, text: str) -> str | None:
        return next(filter(None, (self._named.get(form(text)) for form in _FORMS)), None) if self._named else None

    def guessed_role(self, header: str) -> str | None:
        """Returns the role that the header has without the option `columns`."""
        usual = self.level_role(header) or role_of(header)
        named = self._single.get(normalise_header(header)) if self._single else None
        return usual if named is None or (named == "frequency" and usual in WEIGHT_ROLES) else named

    def role(self, header: str) -> str | None:
        return self._named_role(header) or self.guessed_role(header)

    def is_main_header(self, text: str) -> bool:
        """Whether the text is a header that never occurs among the data. `h` can, as a heterocyst."""
        return self.is_named(text) or (self.role(text) in _MAIN_ROLES and normalise_header(text) not in ("h", "t"))
