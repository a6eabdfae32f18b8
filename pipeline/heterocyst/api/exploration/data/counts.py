"""Reads a file of counts for the page, and previews its columns with their roles."""

import contextlib
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from heterocyst.api.counts import read_counts
from heterocyst.api.exploration.data.records import DataFile, Flags, Reading
from heterocyst.api.strain_files import read_strain_files
from heterocyst.common.errors import HeterocystError
from heterocyst.common.flags import as_document, pairs
from heterocyst.common.tables import to_csv
from heterocyst.observations.choice import AmbiguousLayoutError, UnknownLayoutError
from heterocyst.observations.files import open_sheets
from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.messages import Messages
from heterocyst.observations.options import Options
from heterocyst.observations.parsing.headers import names_replicate
from heterocyst.observations.parsing.vocabulary import ROLE_NAMES
from heterocyst.observations.tables.extraction import extract_tables
from heterocyst.observations.tables.table import Column

_SHOWN_ROWS, _SHOWN_COLUMNS, _SHOWN_CHARACTERS = 5, 100, 60
_TIDY_DIGITS = 15  # as `observed --tidy` prints them
# The role of a column whose header does not give one, such as a strain's name, by what it was read as
_PARTS = {
    "intervals": "interval",
    "histograms": "frequency",
    "percentages": "percent",
    "mean interval": "mean",
    "filaments": "pattern",
    "groups": "group",
}
_UNKNOWN = "{}: the headers do not say which column holds the counts. Choose what each column holds from its menu."
_STRAINS_PERCENTAGES = "These are percentages of heterocysts, with a column for each strain and a row for each culture"
_NO_STRAIN = "No column names a strain. Among several files, the strain is then taken from the file's name."
_ANY_TEXT = "latin-1"  # decodes all bytes


def sheet_names(path: Path) -> tuple[str, ...]:
    """Returns the visible sheets of a workbook. A file that holds no table in any encoding gives an error."""
    try:
        sheets = open_sheets(path, Options(), Messages())
    except HeterocystError as error:
        if "not readable as" not in str(error):
            raise
        sheets = open_sheets(path, Options(encoding=_ANY_TEXT), Messages())
    return tuple(sheet.name for sheet in sheets if sheet.name)


def flags_of(typed: Mapping[str, str], roles: Mapping[str, str]) -> Flags:
    """Options are typed as for the command, except that semicolons separate the entries of `where`."""
    flags = [
        (name, entry.strip())
        for name, text in sorted(typed.items())
        for entry in (text.split(";") if name == "where" else [text])
        if entry.strip()
    ]
    for header, role in roles.items():
        flags.append(("columns", f'{role}="{header}"' if "," in header and '"' not in header else f"{role}={header}"))
    return tuple(flags)


def keywords_of(flags: Flags) -> dict[str, Any]:
    """Returns the arguments of `observed` that the command makes of these flags."""

    def entries(name: str) -> list[str]:
        return [text for flag, text in flags if flag == name]

    by = [header.strip() for entry in entries("by") for header in entry.split(",")]
    repeated = {"columns": entries("columns"), "by": by, "where": pairs("--where", entries("where"))}
    return {name: value for name, value in (dict(flags) | repeated).items() if value}


def options_of(flags: Flags) -> Options:
    return Options.parse(as_document(**keywords_of(flags)))


def tidy_text(path: Path, flags: Flags = ()) -> str:
    """Returns what `observed --tidy` prints."""
    tidy = read_counts(path, options_of(flags)).tidy
    assert tidy
    return to_csv(tidy(), _TIDY_DIGITS)


def tidy_flags(path: Path, flags: Flags) -> Flags:
    """Adds the flag that keeps simulated filaments apart, which `contrast` does unasked and `observed` does not."""
    reader = functools.partial(read_counts, combine_replicates=True)
    is_simulated = read_strain_files("contrast", path, options_of(flags), reader).is_simulated
    return flags + (("columns", "replicate=replicate"),) * is_simulated


def read_file(file: DataFile) -> Reading:
    """Reads the file as `contrast` does. Its columns are previewed even if that fails."""
    columns = _preview(file)
    details: dict[str, Any] = {"layout": None, "choices": {}, "sheets": file.sheets, "columns": columns}
    flags = flags_of(file.options, file.roles)
    if file.roles and all(file.roles.get(column["header"]) == "percent" for column in columns):
        flags = _as_strains_percentages(file) or flags
    try:
        read = read_counts(file.path, options_of(flags), combine_replicates=True)
    except AmbiguousLayoutError as question:
        return Reading(error=question.question, details=details | {"choices": question.choices})
    except HeterocystError as error:
        # The reasons against each layout are of use only to someone who has chosen one.
        if not isinstance(error, UnknownLayoutError) or not error.place or "layout" in file.options:
            return Reading(error=str(error), details=details)
        choices = {"percent": _STRAINS_PERCENTAGES} if not file.roles and _as_strains_percentages(file) else {}
        return Reading(error=_UNKNOWN.format(error.place), details=details | {"choices": choices})
    for column in columns:
        column["role"] = column["role"] or _PARTS.get(read.parts.get(column["header"], ""), "")
    notes = read.notes + [_NO_STRAIN] * (not any(sample.name for sample in read.samples))
    layout = next(iter(read.layouts), "tidy")
    return Reading(read.samples, notes, read.warnings, flags=flags, details=details | {"layout": layout})


def _as_strains_percentages(file: DataFile) -> Flags:
    """Returns the flags that read each column as a strain's percentages and each row as a culture, if that works.

    Giving each column the role `percent` would not do, since its rows would then count as one culture.
    """
    flags = flags_of({"layout": "percent", **file.options}, {})
    with contextlib.suppress(HeterocystError):
        read = read_counts(file.path, options_of(flags), combine_replicates=True)
        if {*read.parts.values()} == {"percentages"} and all(sample.replicates for sample in read.samples):
            return flags
    return ()


def _preview(file: DataFile) -> list[dict[str, Any]]:
    """Columns of the same header, as in several sheets, are shown once, since they can only share a role."""
    found: dict[str, dict[str, Any]] = {}
    for column in _columns(file):
        values = [column.text(row)[:_SHOWN_CHARACTERS] for row in range(min(len(column.codes), _SHOWN_ROWS))]
        role = file.roles.get(column.name) or _role(column)
        found.setdefault(column.name, {"header": column.name, "role": role, "values": values})
    return [*found.values()][:_SHOWN_COLUMNS]


def _role(column: Column) -> str:
    if column.role == "group" and names_replicate(column.header):
        return "replicate"
    # The reader tells apart a few roles for which the user has one word.
    role = {"interval": "length", "percentages": "frequency"}.get(column.role or "", column.role or "")
    return ROLE_NAMES.get(role, ("",))[0]


def _columns(file: DataFile) -> list[Column]:
    """Returns the columns as the reader sees them, or else without the user's roles, or else as they stand."""
    opening = tuple((name, text) for name, text in file.options.items() if name in ("sheet", "encoding"))
    try:
        sheets = open_sheets(file.path, options_of(opening), Messages())
    except HeterocystError:
        return []
    kept = {header: role for header, role in file.roles.items() if role != "ignore"}  # so that it can be undone
    for flags in (flags_of(file.options, kept), ()):
        with contextlib.suppress(HeterocystError):
            tables = [table for sheet in sheets for table in extract_tables(sheet, options_of(flags), Messages())]
            if tables:
                return [column for table in tables for column in table.columns]
    return _under_first_row(sheets[0])


def _under_first_row(sheet: Sheet) -> list[Column]:
    headers = sheet.texts(0)[:_SHOWN_COLUMNS] if len(sheet.codes) else []
    return [
        Column(sheet, int(sheet.columns[at]), header, None, sheet.codes[1:, at], sheet.rows[1:])
        for at, header in enumerate(headers)
    ]
