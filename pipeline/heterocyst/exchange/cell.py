"""Exports the network of one cell as SBML Level 3 Version 2, together with its description."""

import functools
from collections.abc import Iterator
from typing import Any

import libsbml
import yaml

from heterocyst.common.errors import HeterocystError
from heterocyst.model.model import Model
from heterocyst.model.sbml.document import errors_in, open_document
from heterocyst.model.sbml.exact_numbers import ExactNumbers


def cell_sbml(model: Model) -> str:
    """Returns the SBML of the cell, with the values that conditions have set."""
    source, (overrides, _) = model.network.source, model.as_written
    numbers = ExactNumbers(f"{model.network.sbml} {dict(overrides)}")
    document = libsbml.readSBMLFromString(_as_level_3(numbers.shorten(model.network.sbml), source))
    sbml = document.getModel()
    for name, value in overrides.items():
        sbml.removeInitialAssignment(name)
        if _set_value(sbml, name, numbers.stand_in(value), model) != libsbml.LIBSBML_OPERATION_SUCCESS:
            raise HeterocystError(
                f"{source}: the value of {name} cannot be written into the SBML. Edit the file instead."
            )
    return numbers.restore(libsbml.writeSBMLToString(document))


def description_yaml(model: Model, network_file: str) -> str:
    """Returns the description with which the exported cell forms the same filament again."""
    described = model.description.model_dump(mode="json", exclude_defaults=True) | {"network": network_file}
    return yaml.safe_dump(described, sort_keys=False)


def _set_value(sbml: Any, name: str, value: float, model: Model) -> int:
    """Sets the initial value of a name in a libSBML model, and returns libSBML's status code."""
    reaction, _, local = name.rpartition(".")
    if reaction:
        return sbml.getReaction(reaction).getKineticLaw().getLocalParameter(local).setValue(value)
    if name in model.network.species:
        species = sbml.getSpecies(name)
        in_amounts = model.network.species[name].in_amounts and name not in model.network.starts_as
        return species.setInitialAmount(value) if in_amounts else species.setInitialConcentration(value)
    if sbml.getCompartment(name):
        return sbml.getCompartment(name).setSize(value)
    if sbml.getParameter(name):
        return sbml.getParameter(name).setValue(value)
    return sbml.getSpeciesReference(name).setStoichiometry(value)


@functools.cache
def _as_level_3(sbml: str, source: str) -> str:
    """Converts SBML to Level 3 Version 2, and gives bare numbers a unit where that is safe."""
    document = open_document(sbml, source)
    if not document.setLevelAndVersion(3, 2, False):
        raise HeterocystError(f"{source}: libSBML cannot convert this to Level 3 Version 2.")
    plain = libsbml.writeSBMLToString(document)
    # A bare number, like the 1 of 1 + x, keeps libSBML from checking units. If the units all
    # agree once such numbers are dimensionless, then that is what they are.
    for element in document.getListOfAllElements():
        if hasattr(element, "isSetMath") and element.isSetMath():
            math = element.getMath().deepCopy()
            for node in _nodes(math):
                if node.isNumber() and not node.isSetUnits():
                    node.setUnits("dimensionless")
            element.setMath(math)
    with_units = libsbml.writeSBMLToString(document)
    checked = libsbml.readSBMLFromString(with_units)
    checked.checkConsistency()
    unit_findings = [e for e in errors_in(checked, 0) if e.getCategory() == libsbml.LIBSBML_CAT_UNITS_CONSISTENCY]
    return plain if unit_findings or errors_in(checked) else with_units


def _nodes(root: Any) -> Iterator[Any]:
    stack = [root]
    while stack:
        node = stack.pop()
        stack += [node.getChild(index) for index in range(node.getNumChildren())]
        yield node
