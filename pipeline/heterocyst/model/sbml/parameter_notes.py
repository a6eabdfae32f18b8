"""What a model's file says that its parameters mean, and their units."""

import functools
import html
import math
import re
from typing import Any

_PREFIXES = {0: "", -1: "d", -2: "c", -3: "m", -6: "µ", -9: "n", -12: "p", -15: "f", 3: "k"}
_SYMBOLS = {"mole": "mol", "litre": "L", "metre": "m", "second": "s", "gram": "g", "item": "molecules"}
_TIMES = {60: "min", 3600: "h", 86400: "d"}


@functools.lru_cache(16)
def parameter_notes(sbml: str) -> dict[str, tuple[str, str]]:
    """By parameter: its name in words or else its notes, and its unit. Either may be empty."""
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
    return " ".join((entry.getName() if entry.getName() not in ("", entry.getId()) else notes).split())[:200]


def _unit(model: Any, name: str) -> str:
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
    for symbol in [symbol for symbol in powers if symbol.endswith("mol") and powers[symbol] == -powers.get("L", 0)]:
        del powers["L"]
        powers = {f"{symbol[:-3]}M": powers.pop(symbol), **powers}
    top, bottom = (
        " ".join(
            symbol + {1.0: "", 2.0: "²", 3.0: "³"}.get(abs(power), f"^{abs(power):g}")
            for symbol, power in powers.items()
            if power * sign > 0
        )
        for sign in (1, -1)
    )
    return f"{top or 1}/{f'({bottom})' if ' ' in bottom else bottom}" if bottom else top
