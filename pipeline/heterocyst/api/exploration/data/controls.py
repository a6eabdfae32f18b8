"""The page's words for the options of the reader, and messages in which those words replace the command's flags."""

import re
from collections.abc import Sequence
from typing import Any

from heterocyst.observations.option_help import OPTION_HELP
from heterocyst.observations.parsing.vocabulary import ROLE_NAMES

# The roles of the option `columns`, in the order of the page's menu
ROLES = {
    "condition": "strain",
    "time": "time",
    "days": "time in days",
    "minutes": "time in minutes",
    "replicate": "biological replicate",
    "group": "further label, such as the medium",
    "interval": "interval length, in cells",
    "count": "count of intervals",
    "fraction": "fraction of intervals",
    "frequency": "frequency of intervals, in any unit",
    "pattern": "whole filament, such as VVHVVVH",
    "percent": "percentage of heterocysts",
    "heterocysts": "number of heterocysts",
    "vegetative": "number of vegetative cells",
    "other_cells": "number of other cells",
    "cells": "number of all cells",
    "filament": "filament's name or number",
    "image": "image or field",
    "cell": "cell's name or number",
    "type": "cell type",
    "position": "cell's position in its filament",
    "x": "x coordinate",
    "y": "y coordinate",
    "z": "z coordinate",
    "measurement": "measurement of a cell",
    "positions": "positions of the heterocysts",
    "run": "length of a run of cells",
    "terminal": "whether a run ends its filament",
    "clusters": "number of clusters of heterocysts",
    "cluster_size": "heterocysts in a cluster",
    "mean": "mean interval",
    "sd": "standard deviation",
    "sem": "standard error",
    "n": "sample size",
    "quantity": "name of a statistic",
    "value": "value of a statistic",
    "slice": "slice of a stack",
    "frame": "frame of a film",
    "date": "date",
    "note": "note",
    "ignore": "ignore this column",
}
LAYOUTS = {
    "intervals": "an interval in each row",
    "columns": "a list of intervals in each column",
    "rows": "a list of intervals in each row",
    "long": "a bin of a histogram in each row",
    "wide": "a histogram in each column",
    "across": "a histogram in each row",
    "patterns": "whole filaments",
    "runs": "a run of like cells in each row",
    "positions": "positions of the heterocysts",
    "cells": "a cell in each row",
    "percent": "percentages or means",
    "totals": "totals of each cell type",
    "clusters": "numbers of clusters",
    "statistics": "a statistic in each row",
}
_READING = {
    "layout": "Layout",
    "sheet": "Sheet",
    "where": "Keep only",
    "by": "Group by",
    "shortest": "Shortest interval",
    "longest": "Longest interval",
    "pooled_from": "Last bin",
    "values": "Kind of numbers",
    "sample_size": "Sample size",
    "heterocyst_type": "Label of a heterocyst",
    "heterocyst_low": "Low in heterocysts",
    "heterocyst_high": "High in heterocysts",
    "threshold": "Threshold",
    "encoding": "Encoding",
    "columns": "Roles",
}
_OF_MASKS = {
    "image": "Its image",
    "channel": "Channel",
    "heterocysts": "Heterocysts are",
    "time": "Hours after step-down",
    "pixel_size": "Size of a pixel",
}
_TITLES = _READING | _OF_MASKS
_HELP = {
    "layout": "Say how the table is arranged.",
    "where": f"{OPTION_HELP['where'][1]} Semicolons go between several.",
    "columns": "Give a role to a column that has no menu above, as in ignore=3.",
}
_ROLE_LABELS = {name: ROLES[names[0]] for names in ROLE_NAMES.values() if names[0] in ROLES for name in names} | ROLES
_PHRASES = {
    " (or --interval-column)": "",
    "give the hours with --time (`time` in Python)": "type the hours above",
    "give --paired": "choose “side by side (paired)” above",
    "--unpaired": "the choice “independently”",
    "name the --layout": "choose the “Layout”",
    "after --image": "under “Its image”",
    **{f"--{role}-column": f"--columns {role}=HEADER" for role in ("interval", "count", "pattern", "time")},
}
_NAMING = re.compile(r"(?P<joint>,| or )?(?P<quote>')?(?P<role>\w+)=(?P<header>(?(quote)[^']*'|(?:HEADER|\d+\b)?))")
_NAMINGS = r"(?:(?:,| or )?(?:'\w+=[^']*'|\w+=(?:HEADER|\d+\b)?))+"
_VALUE = r"(?:\d+|cp\d+|counts|fractions|percentages|dim|bright|large)\b"
# A command between backticks is matched too, so that it stays as it is.
_FLAG = re.compile(
    rf"`[^`]*`|(?<![\w'-])--(?:columns (?P<namings>{_NAMINGS})|layout (?P<layout>{'|'.join(LAYOUTS)})\b"
    rf"|(?P<name>[a-z-]+)(?![\w-]|\.\w)(?: (?P<value>{_VALUE}))?)"
)


def options_on_offer(sheets: Sequence[str]) -> list[dict[str, Any]]:
    """Describes the fields of a file of counts. One with `choices` is a menu."""
    menus = {
        "layout": LAYOUTS,
        "sheet": {name: name for name in sheets},
        "values": {word: word for word in OPTION_HELP["values"][0].split("|")},
    }
    return [
        {
            "key": key,
            "title": title,
            "meaning": _HELP.get(key, OPTION_HELP[key][1]),
            "placeholder": OPTION_HELP[key][0],
            "choices": [("", "automatic"), *menus[key].items()] if key in menus else None,
        }
        for key, title in _READING.items()
        if key != "sheet" or sheets
    ]


def without_flags(message: str) -> str:
    """Names the page's menus and fields where a message names the command's flags."""
    message = re.sub(r" \(--layout \w+\)", "", message)
    for phrase, words in _PHRASES.items():
        message = message.replace(phrase, words)
    return _FLAG.sub(_control, message)


def _control(flag: re.Match[str]) -> str:
    if flag["namings"]:
        words = _NAMING.sub(_role, flag["namings"])
    elif flag["layout"]:
        words = f"the option “Layout: {LAYOUTS[flag['layout']]}”"
    elif flag["name"] == "columns":
        words = "the menus above the columns"
    elif title := _TITLES.get((flag["name"] or "").replace("-", "_")):
        words = f"the option “{': '.join(filter(None, [title, flag['value']]))}”"
    else:
        return flag[0]
    return f"T{words[1:]}" if flag.string.endswith(". ", 0, flag.start()) else words


def _role(naming: re.Match[str]) -> str:
    joint = {",": " and ", None: ""}.get(naming["joint"], naming["joint"])
    role, header = f"{joint}the role “{_ROLE_LABELS.get(naming['role'], naming['role'])}”", naming["header"]
    if header == "HEADER":
        return f"{role} in the column's menu"
    return f"{role} for the column {naming['quote'] or ''}{header}"
