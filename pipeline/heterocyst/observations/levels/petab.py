"""Rewrites a PEtab measurement table (Schmiester et al. 2021) as a table with one statistic in each row."""

import math
from dataclasses import replace

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.observations.files.sheet import Sheet, sheet_of
from heterocyst.observations.messages import Messages
from heterocyst.observations.parsing.values import MISSING, number_or_nan

_OUR_HEADERS = {
    "observableId": "quantity",
    "simulationConditionId": "condition",
    "experimentId": "condition",  # in version 2
    "measurement": "value",
    "time": "hours",
    "noiseParameters": "standard_error",
}


def recognises(sheet: Sheet) -> bool:
    return bool(len(sheet.codes)) and {"observableId", "measurement", "time"} <= set(sheet.texts(0))


def as_statistics(sheet: Sheet, per_hour: float, is_scaled: bool, messages: Messages) -> Sheet:
    """Returns the rows that can be simulated, and warns of the others. `per_hour` is in the model's unit of time."""
    headers = sheet.texts(0)
    kept = [at for at, header in enumerate(headers) if header in _OUR_HEADERS and sheet.codes[1:, at].any()]
    rows = [(int(sheet.rows[0]), [_OUR_HEADERS[headers[at]] for at in kept])]
    affected: dict[str, dict[str, None]] = {}
    overrides: dict[str, set[str]] = {}
    for index in range(1, len(sheet.codes)):
        texts = ("" if MISSING.fullmatch(text) else text for text in sheet.texts(index))
        row = dict(zip(headers, texts, strict=True))
        if problem := _why_unusable(row, is_scaled):
            affected.setdefault(problem, {})[row["observableId"]] = None
            continue
        if row.get("observableParameters"):
            overrides.setdefault(row["observableId"], set()).add(row["observableParameters"])
        if row.get("noiseParameters") and math.isnan(number_or_nan(row["noiseParameters"])):
            problem = "have noiseParameters that are not one number, so their errors count as not given"
            affected.setdefault(problem, {})[row["observableId"]] = None
            row["noiseParameters"] = ""
        for header, unit in ("measurement", 1), ("noiseParameters", 1), ("time", per_hour):
            if math.isfinite(number := number_or_nan(row.get(header, ""))):
                row[header] = f"{number / unit:.15e}"  # in this form, no point can be taken to mark thousands
        rows.append((int(sheet.rows[index]), [row[headers[at]] for at in kept]))
    if differing := dict.fromkeys(name for name, given in overrides.items() if len(given) > 1):
        affected["differ in their observableParameters, but get one scale and background"] = differing
    if overrides:
        messages.notes.append(f"the estimated scale stands for the observableParameters of {', '.join(overrides)}")
    messages.warnings += [f"measurements of {', '.join(names)} {problem}" for problem, names in affected.items()]
    if len(rows) == 1:
        problems = (f"{sheet.source}: {warning}." for warning in messages.warnings)
        raise HeterocystError(*problems, f"{sheet.source}: no measurement is left to compare.")
    messages.notes.append("read as a PEtab measurement table, with times in the model's unit and normal errors")
    return replace(sheet_of(sheet.source, rows), columns=sheet.columns[np.array(kept, int)])


def _why_unusable(row: dict[str, str], is_scaled: bool) -> str:
    if row.get("preequilibrationConditionId"):
        return (
            "that have a preequilibrationConditionId are not used; give the condition a pre-culture, and empty that "
            "column"
        )
    if row["time"].casefold() in ("inf", "infinity"):
        return "at steady state (time inf) are not used; give them a time"
    if row.get("observableParameters") and not is_scaled:
        return "that have observableParameters are not used; if those are a scale or an offset, ask for `scale`"
    return ""
