"""Evaluates the network's formulas with libRoadRunner, for several cells in each call."""

import functools
from typing import Any

import libsbml
import numpy as np

from heterocyst.common.errors import UnsupportedError
from heterocyst.common.libroadrunner import libroadrunner
from heterocyst.reference.network import Network

# More copies of the network save calls, but take longer to compile.
_MAX_COPIES = 64
_MAX_IDS = 2000  # in all copies together
_CALLS_PER_ID = 15  # This many calls take about half as long as compiling one id.
_MIN_GAIN = 3  # The network is compiled again only for this many times as many copies.
_PREFIX = "copy{}__"


class Evaluator:
    """A compiled model that holds several copies of the network. Only one thread may use it at a time."""

    def __init__(self, network: Network) -> None:
        self.network, self._size = network, len(network.ids) + len(network.names)
        self.evaluations, self._per_hour = 0, network.description.per_hour
        self._load(1)

    def _load(self, copies: int) -> None:
        """Compiles the network with this many copies. Their number changes only the speed."""
        network, self._copies, self._calls = self.network, copies, 0
        try:
            self._runner = _compile(network.sbml, copies)
        except RuntimeError as error:
            raise UnsupportedError(f"{network.source}: libRoadRunner cannot load it. {error}") from None
        self._model = model = self._runner.model
        parameters = {name: index for index, name in enumerate(model.getGlobalParameterIds())}
        prefixes = [_PREFIX.format(number) for number in range(copies)]
        self._inputs = np.array([[parameters[p + each] for each in network.inputs] for p in prefixes], np.int32)
        reactions = {name: index for index, name in enumerate(model.getReactionIds())}
        self._reactions = len(reactions) // copies  # The copies follow one another.
        self.rows = {key: reactions[prefixes[0] + each] for key, each in network.ids.items()}
        self._loaded = np.full(len(network.names), np.nan)  # the values that all copies hold

    @functools.cached_property
    def for_one_cell(self) -> "Evaluator":
        """Another evaluator, which keeps a single copy of the network, for `evaluate_cell`."""
        return Evaluator(self.network)

    def evaluate_cell(self, values: np.ndarray, hours: float) -> np.ndarray:
        """Returns the values of all formulas in one cell, at less cost than `evaluate`. There must be a single copy."""
        self.evaluations += 1
        if (stale := (values != self._loaded).nonzero()[0]).size:
            self._loaded[:] = values
            self._model.setGlobalParameterValues(self._inputs[0].take(stale), values.take(stale))
        self._model.setTime(hours * self._per_hour)
        return self._model.getReactionRates()

    def evaluate(self, values: np.ndarray, hours: float) -> np.ndarray:
        """Returns the values of all formulas, with a column for each cell. `rows` gives the row of each key.

        `values` has a row for each cell, and a column for each of the network's `names`.
        """
        cells = len(values)
        useful_copies = min(cells, _MAX_COPIES, _MAX_IDS // self._size)
        if useful_copies >= _MIN_GAIN * self._copies and self._calls > _CALLS_PER_ID * self._size * useful_copies:
            self._load(useful_copies)
        blocks = -(-cells // self._copies)
        self._calls, self.evaluations = self._calls + blocks, self.evaluations + 1
        found = np.empty((blocks, self._copies * self._reactions))
        if cells:
            # Setting a value takes longer than computing a rate, so only the values that changed are set.
            stale = (values != self._loaded).any(axis=0).nonzero()[0]
            new, inputs = values[:, stale], self._inputs[:, stale].ravel()
            self._loaded[stale] = np.where((new == new[0]).all(axis=0), new[0], np.nan)
            new = new.take(np.arange(blocks * self._copies), axis=0, mode="clip").reshape(blocks, len(inputs))
            put, get = self._model.setGlobalParameterValues, self._model.getReactionRates
            self._model.setTime(hours * self._per_hour)
            for number, block in enumerate(new):
                if stale.size:
                    put(inputs, block)
                found[number] = get()
        return found.reshape(blocks * self._copies, self._reactions)[:cells].T


def _compile(sbml: str, copies: int) -> Any:
    """Compiles a model with several copies of the network, whose ids libSBML prefixes as it flattens a submodel."""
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
