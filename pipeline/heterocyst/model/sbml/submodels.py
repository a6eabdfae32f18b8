"""Writes the submodels of an SBML file out into its main model."""

import libsbml

from heterocyst.common.errors import HeterocystError
from heterocyst.model.sbml.document import errors_in, open_document, summary
from heterocyst.model.sbml.exact_numbers import ExactNumbers


def flattened(sbml: str, source: str) -> str:
    """Returns the SBML with the submodels of the comp package merged into the main model.

    `open_document` refuses references to other files before libSBML could follow one.
    """
    if "/comp/version" not in sbml:
        return sbml
    numbers = ExactNumbers(sbml)
    document = open_document(numbers.shorten(sbml), source)
    if not document.isPackageEnabled("comp"):
        return sbml
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("performValidation", False)  # The result is validated when it is opened.
    if document.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
        causes = " ".join(map(summary, errors_in(document)[:3]))
        raise HeterocystError(f"{source}: its submodels cannot be written out. {causes}")
    return numbers.restore(libsbml.writeSBMLToString(document))
