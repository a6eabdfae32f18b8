"""Reads a source of observations with a model's names at hand, so that its levels are read beside its counts."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.quantities import QUANTITIES
from heterocyst.observations.files import open_sheets
from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.levels import petab
from heterocyst.observations.levels.meaning import Meanings, Measurable
from heterocyst.observations.matching import Source
from heterocyst.observations.parsing.headers import COORDINATE_ROLES, role_of
from heterocyst.observations.parsing.labels import normalise_label
from heterocyst.observations.parsing.units import split_brackets
from heterocyst.observations.parsing.values import NUMBER
from heterocyst.observations.parsing.vocabulary import Vocabulary
from heterocyst.observations.reader import read_opened
from heterocyst.observations.samples import Observations

if TYPE_CHECKING:
    import pandas as pd

_SEARCHED_ROWS = 50  # for headers
_OF_CELLS = ("type", "cell", "position", "filament", *COORDINATE_ROLES)
_YIELDING = (None, "percent", "other percent", "mean", "distance")  # The name of an observable overrules these roles.
_OF_LEVEL = {"error": "level error", "spread": "level spread", "counts": "level size", "size": "level size"}


class _WithLevels(Source):
    """A source whose levels have been found."""

    roles: dict[str, str] = {}

    def level_role(self, text: str) -> str | None:
        return self.roles.get(text)


def read_source(
    source: Source,
    model: Measurable,
    conditions: Collection[str],
    table: "pd.DataFrame | Observations | None" = None,
    combine_replicates: bool = False,
) -> Observations:
    """Reads the table, or else the source's file. Every level in the result is a quantity of the model."""
    if isinstance(table, Observations):
        return Meanings(table, source, model).applied()
    known = [*model.observables, *model.names, *QUANTITIES]
    for header, name in source.measures.items():
        if name not in known:
            raise HeterocystError(
                f"{source.file}: {header!r} measures {name!r}, which the model does not have. {suggest(name, known)}"
            )
    collector = GroupCollector(source)
    sheets = open_sheets(Path(source.file) if table is None else table, source, collector)
    roles: dict[str, str] = {}
    if petab.recognises(sheets[0]):
        is_scaled = bool(source.scale or source.background)
        sheets = [petab.as_statistics(sheets[0], model.per_hour, is_scaled, collector)]
        roles = dict.fromkeys(QUANTITIES, "level")  # Their rows may be replicates too.
    strains = {*map(normalise_label, (*conditions, *source.conditions))}
    for sheet in sheets:
        roles |= _roles(sheet, source, model, strains)
    for header in source.measures:
        if all(model.meaning(text, source) != source.measures[header] for text in roles):
            texts = [text for row in _header_rows(sheets[0]) for text in row]
            raise HeterocystError(
                f"{source.file}: no column or quantity {header!r} for `measures`. {suggest(header, texts)}"
            )
    collector.options = _WithLevels.model_construct(**dict(source), roles=roles)
    observations = read_opened(sheets, collector, combine_replicates or (bool(roles) and source.by is None))
    return Meanings(observations, source, model).applied()


def _header_rows(sheet: Sheet) -> Iterator[list[str]]:
    for row in range(min(len(sheet.codes), _SEARCHED_ROWS)):
        if not any(map(NUMBER.fullmatch, texts := [text for text in sheet.texts(row) if text])):
            yield texts


def _roles(sheet: Sheet, source: Source, model: Measurable, strains: set[str]) -> dict[str, str]:
    """Returns the role of each header or quantity that is a level, or the error of one."""
    vocabulary = Vocabulary(source)
    for headers in _header_rows(sheet):
        usual = {header: vocabulary.role(header) for header in headers}
        if "quantity" in usual.values():
            texts = (text for text in sheet.words if text not in usual and not NUMBER.fullmatch(text))
            return {text: "level" for text in texts if model.meaning(text, source) not in (None, *QUANTITIES)} | {
                text: "level" for text in source.measures if text in sheet.words
            }
        is_asked = {header for header in headers if {header, split_brackets(header)[0]} & source.measures.keys()}
        names = {
            header: name
            for header, role in usual.items()
            if (name := model.meaning(header, source))
            and (header in is_asked or role is None or (role in _YIELDING and name in model.observables))
        }
        if not names:
            continue
        of_cells = any(role in _OF_CELLS for header, role in usual.items() if header not in names)
        roles = {
            header: "cell level" if of_cells and name in model.names else "level" for header, name in names.items()
        }
        errors = {header: role for header in headers if header not in names and (role := _error_role(header, roles))}
        # Above intervals or percentages, a name such as PatS is that of a strain.
        has_other_names = any(role is None and header not in roles | errors for header, role in usual.items())
        for header, name in names.items():
            is_only_a_name = header not in is_asked and name not in (*model.observables, *QUANTITIES)
            if is_only_a_name and not of_cells and (has_other_names or normalise_label(header) in strains):
                del roles[header]
        if roles:
            return roles | errors
    return {}


def _error_role(header: str, levels: dict[str, str]) -> str | None:
    """Returns the role of a header such as `HetR_mean_sem` or `SD of HetR_mean`."""
    header = split_brackets(header)[0] if split_brackets(header)[0] not in levels else header
    for level in (split_brackets(each)[0] for each, role in levels.items() if role == "level"):
        if (
            level in header
            and (role := role_of(re.sub(r"[\W_]of[\W_]*$", "", header.replace(level, " ").strip()))) in _OF_LEVEL
        ):
            return _OF_LEVEL[role]
    return None
