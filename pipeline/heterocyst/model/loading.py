"""Reads a model from its description and its network file."""

import contextlib
from pathlib import Path

from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import read_bytes
from heterocyst.common.warnings import warn
from heterocyst.common.yamlfile import read_yaml
from heterocyst.model.description.checks import role_problems
from heterocyst.model.description.partition_checks import partition_problems
from heterocyst.model.description.schema import Description
from heterocyst.model.description.warnings import network_warnings, time_unit_warnings
from heterocyst.model.model import Model
from heterocyst.model.network.network import Network
from heterocyst.model.network.normalisation import in_hours

YAML_SUFFIXES = (".yaml", ".yml")


def description_path(path: Path) -> Path:
    """Returns the path if it is a description, and otherwise that of the description beside it."""
    if path.suffix.lower() in YAML_SUFFIXES:
        return path
    read_bytes(path)  # A missing network file is reported first.
    description = path.with_suffix(".yaml")
    if not description.exists():
        raise HeterocystError(
            f"{path}: there is no description {description.name} beside it, to say how such cells form a filament. "
            f"Write one; its first line is `network: {path.name}`."
        )
    return description


def network_path(path: Path) -> Path:
    """Returns the path if it is a network file, and otherwise that of the network that it describes."""
    if path.suffix.lower() not in YAML_SUFFIXES:
        return path
    return path.parent / Description.parse(read_yaml(path)).network


def read_cell(path: Path) -> Network:
    """Reads the network of one cell, and converts it to hours if a description gives its `time_unit`."""
    from heterocyst.model.sbml.translation import read_network  # imports libSBML

    network = read_network(network_path(path))
    description = None
    with contextlib.suppress(HeterocystError):  # A single cell needs no description.
        described = description_path(path)
        if network_path(described) == network_path(path):
            description = Description.parse(read_yaml(described))
    if description is None or description.time_unit is None:
        warn(*network_warnings(network), *time_unit_warnings(network, "the times here are in that unit, not in hours"))
        return network
    warn(*network_warnings(network))
    return in_hours(network, description.per_hour)


def read_model(path: Path) -> Model:
    """Reads and checks a model, given the path of its description or of its network file."""
    from heterocyst.model.sbml.translation import read_network  # imports libSBML

    document = read_yaml(description_path(path))
    description = Description.parse(document)
    network = in_hours(read_network(network_path(path), description.flag), description.per_hour)
    problems = [*role_problems(network, description, document), *partition_problems(network, description, document)]
    if problems:
        raise HeterocystError(*dict.fromkeys(problems))
    model = Model(network, description).changed({}, network.source)
    model.require_jumps()
    model = model.with_observables(description.observables, lambda name: document.place("observables", name))
    warn(*model.warnings)
    return model
