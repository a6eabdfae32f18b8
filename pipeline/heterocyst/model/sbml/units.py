"""Reads the units of time, substance and concentration that an SBML model declares."""

import math
from typing import Any

import libsbml

from heterocyst.model.formulas.tree import AVOGADRO
from heterocyst.model.network.network import Units

_PREFIXES = {0: "", -3: "m", -6: "µ", -9: "n", -12: "p"}
_MOLE, _LITRE, _SECOND = libsbml.UNIT_KIND_MOLE, libsbml.UNIT_KIND_LITRE, libsbml.UNIT_KIND_SECOND


def declared_units(model: Any) -> Units:
    """Returns the declared units.

    The defaults of Level 2, the second and the mole, do not count, because most such files do not mean them.
    """
    level_3 = model.getLevel() > 2
    labels, molecules = {}, {}
    for species in model.getListOfSpecies():
        molar = _size(species.getDerivedUnitDefinition(), {_MOLE: 1, _LITRE: -1})
        for power, prefix in _PREFIXES.items():
            if molar and math.isclose(molar, 10.0**power):
                labels[species.getId()] = f"{prefix}M"
        unit = species.getSubstanceUnits() or (model.getSubstanceUnits() if level_3 else "substance")
        moles = 1.0 if unit == "mole" else _size(model.getUnitDefinition(unit), {_MOLE: 1})
        if moles:
            molecules[species.getId()] = moles * AVOGADRO
    return Units(labels, seconds_in(model.getTimeUnits() if level_3 else "time", model), molecules)


def seconds_in(unit: str, model: Any) -> float | None:
    """Returns the length of a unit of time, or None if the model does not define it as one."""
    return 1.0 if unit == "second" else _size(model.getUnitDefinition(unit), {_SECOND: 1})


def _size(definition: Any, exponents: dict[int, int]) -> float | None:
    """Returns the size of a unit in the base units with these exponents, or None if it is of another kind."""
    units = {} if definition is None else {unit.getKind(): unit for unit in definition.getListOfUnits()}
    if {kind: unit.getExponentAsDouble() for kind, unit in units.items()} != exponents:
        return None
    try:
        return math.prod((u.getMultiplier() * 10.0 ** u.getScale()) ** exponents[kind] for kind, u in units.items())
    except ArithmeticError:
        return None
