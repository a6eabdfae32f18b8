"""Reads the meanings and units of a model's parameters from its SBML, for display."""

import functools
import html
import math
import re
from typing import Any

_PREFIXES = {0: "", -1: "d", -2: "c", -3: "m", -6: "µ", -9: "n", -12: "p", -15: "f", 3: "k"}
_SYMBOLS = {"mole": "mol", "litre": "L", "metre": "m", "second": "s", "gram": "g", "item": "molecules"}
_TIMES = {60: "min", 3600: "h", 86400: "d"}
_SUPERSCRIPTS = {1.0: "", 2.0: "²", 3.0: "³"}
_MAX_MEANING_CHARACTERS = 200  # Notes can fill pages, and the meaning has to fit a table.


@functools.lru_cache(16)
def parameter_notes(sbml: str) -> dict[str, tuple[str, str]]:
    """Returns the meaning and the unit of each parameter, either of which may be empty.

    The meaning is the parameter's display name, or else its notes.
    """
    import libsbml

    document = libsbml.readSBMLFromString(sbml)
    model = document.getModel()
    entries = {each.getId(): each for each in (*model.getListOfCompartments(), *model.getListOfParameters())}
    for reaction in model.getListOfReactions():
        law = reaction.getKineticLaw()
        for number in range(law.getNumParameters() if law else 0):
            entries[f"{reaction.getId()}.{law.getParameter(number).getId()}"] = law.getParameter(number)
    return {name: (_meaning(entry), _unit(model, entry.getUnits())) for name, entry in entries.items()}


def _meaning(entry: Any) -> str:
    notes = html.unescape(re.sub(r"<[^>]*>", " ", entry.getNotesString()))
    meaning = entry.getName() if entry.getName() not in ("", entry.getId()) else notes
    return " ".join(meaning.split())[:_MAX_MEANING_CHARACTERS]


def _unit(model: Any, name: str) -> str:
    """Returns a unit in short form, such as `nM/h`."""
    import libsbml

    if (definition := model.getUnitDefinition(name)) is None:
        return "" if name == "dimensionless" else _SYMBOLS.get(name, name)
    powers: dict[str, float] = {}
    for unit in definition.getListOfUnits():
        kind, size = libsbml.UnitKind_toString(unit.getKind()), unit.getMultiplier() * 10.0 ** unit.getScale()
        prefix = next((prefix for power, prefix in _PREFIXES.items() if math.isclose(size, 10.0**power)), None)
        time = next(
            (word for seconds, word in _TIMES.items() if kind == "second" and math.isclose(size, seconds)), None
        )
        if not time and prefix is None:
            return definition.getName() or name
        if kind != "dimensionless":
            powers[time or f"{prefix}{_SYMBOLS.get(kind, kind)}"] = unit.getExponentAsDouble()
    # Moles per litre are written as M.
    for symbol in [symbol for symbol in powers if symbol.endswith("mol") and powers[symbol] == -powers.get("L", 0)]:
        del powers["L"]
        powers = {f"{symbol[:-3]}M": powers.pop(symbol), **powers}
    numerator = " ".join(_raised(symbol, power) for symbol, power in powers.items() if power > 0)
    denominator = " ".join(_raised(symbol, -power) for symbol, power in powers.items() if power < 0)
    if " " in denominator:
        denominator = f"({denominator})"
    return f"{numerator or 1}/{denominator}" if denominator else numerator


def _raised(symbol: str, power: float) -> str:
    return symbol + _SUPERSCRIPTS.get(power, f"^{power:g}")
