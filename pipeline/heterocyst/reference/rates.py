"""libRoadRunner evaluates the network's formulas, for several cells in each call."""

import functools
from typing import Any

import libsbml
import numpy as np

from heterocyst.common.errors import UnsupportedError
from heterocyst.common.libroadrunner import libroadrunner
from heterocyst.reference.network import Key, Network

_MOST_COPIES, _MOST_PARAMETERS = 16, 600  # more copies save calls, but take longer to compile
_PREFIX = "copy{}__"


class Rates:
    """For one thread at a time."""

    def __init__(self, network: Network, cells: int) -> None:
        self._network = network
        self._copies = max(1, min(cells // 4, _MOST_COPIES, _MOST_PARAMETERS // len(network.ids)))
        try:
            self._runner = _compiled(network.sbml, self._copies)
        except RuntimeError as error:
            raise UnsupportedError(f"{network.source}: libRoadRunner cannot load it. {error}") from None
        self._model = self._runner.model
        self._index = {name: index for index, name in enumerate(self._model.getGlobalParameterIds())}
        self._inputs = self._indices(network.inputs)
        self._outputs = functools.cache(lambda keys: self._indices([network.ids[key] for key in keys]))

    def read(self, keys: tuple[Key, ...], values: np.ndarray, hours: float) -> np.ndarray:
        """A row for each key and a column for each cell. `values` has a row for each cell."""
        cells, outputs = len(values), self._outputs(keys)
        blocks = np.ones((-(-cells // self._copies), len(self._inputs)))
        blocks.reshape(-1, values.shape[1])[:cells] = values
        found = np.empty((len(blocks), len(outputs)))
        put, get = self._model.setGlobalParameterValues, self._model.getGlobalParameterValues
        self._model.setTime(hours * self._network.description.per_hour)
        for number, block in enumerate(blocks):
            put(self._inputs, block)
            found[number] = get(outputs)
        return found.reshape(-1, len(keys))[:cells].T

    def _indices(self, ids: list[str]) -> np.ndarray:
        prefixes = map(_PREFIX.format, range(self._copies))
        return np.array([self._index[prefix + each] for prefix in prefixes for each in ids], np.int32)


@functools.lru_cache(maxsize=8)
def _compiled(sbml: str, copies: int) -> Any:
    """One model that holds the network several times. libSBML prefixes the ids of a submodel as it flattens it."""
    document = libsbml.SBMLDocument(libsbml.SBMLNamespaces(3, 2, "comp", 1))
    document.setPackageRequired("comp", True)
    original = libsbml.readSBMLFromString(sbml)
    for package in ("layout", "render", "groups"):
        if plugin := original.getPlugin(package):
            original.disablePackage(plugin.getURI(), package)
    original.enablePackage(libsbml.CompExtension.getXmlnsL3V1V1(), "comp", True)
    definition = libsbml.ModelDefinition(original.getModel())
    definition.setId("cell")
    document.getPlugin("comp").addModelDefinition(definition)
    submodel = document.createModel().getPlugin("comp").createSubmodel()
    submodel.setId(_PREFIX.format(0).rstrip("_"))
    submodel.setModelRef("cell")
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("performValidation", False)
    if document.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
        raise RuntimeError("libSBML could not copy the network.")
    first = libsbml.writeSBMLToString(document)
    whole = libsbml.readSBMLFromString(first)
    for number in range(1, copies):
        copy = libsbml.readSBMLFromString(first.replace(_PREFIX.format(0), _PREFIX.format(number)))
        whole.getModel().appendFrom(copy.getModel())
    with libroadrunner() as roadrunner:
        return roadrunner.RoadRunner(libsbml.writeSBMLToString(whole))
