"""Reads a model from its description and its network file, or from a COMBINE archive."""

import contextlib
import dataclasses
from pathlib import Path

from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import read_bytes
from heterocyst.common.warnings import warn
from heterocyst.common.yamlfile import Document, read_yaml
from heterocyst.model.archive.contents import Archive, is_archive
from heterocyst.model.conditions.application import with_protocol
from heterocyst.model.conditions.treatments import treatment_problems
from heterocyst.model.description.checks import role_problems
from heterocyst.model.description.partition_checks import partition_problems
from heterocyst.model.description.schema import Description
from heterocyst.model.description.warnings import network_warnings, time_unit_warnings
from heterocyst.model.model import Model
from heterocyst.model.network.network import Network
from heterocyst.model.network.normalisation import in_hours
from heterocyst.model.protocol.steps import parse_steps
from heterocyst.model.sbml.network_cache import cached_network

YAML_SUFFIXES = (".yaml", ".yml")


def description_path(path: Path) -> Path:
    """Returns the path of the description that goes with a file. An archive may stand for its own."""
    if path.suffix.lower() in YAML_SUFFIXES:
        return path
    description = path.with_suffix(".yaml")
    if is_archive(path):
        is_beside = not Archive(path).description and description.exists() and "network" in read_yaml(description).data
        return description if is_beside and network_path(description) == path else path
    read_bytes(path)  # A missing network file is reported first.
    if not description.exists():
        raise HeterocystError(
            f"{path}: there is no description {description.name} beside it, to say how such cells form a filament. "
            f"Write one; its first line is `network: {path.name}`."
        )
    return description


def network_path(path: Path) -> Path:
    """Returns the path if it is a network file or an archive, and otherwise that of the network that it describes."""
    if path.suffix.lower() not in YAML_SUFFIXES:
        return path
    return path.parent / Description.parse(read_yaml(path)).network


def is_described(path: Path) -> bool:
    """Returns whether a model's file is a description, holds one, or has one beside it."""
    if is_archive(path):
        return _read_description(path) is not None
    return path.suffix.lower() in YAML_SUFFIXES or path.with_suffix(".yaml").exists()


def read_cell(path: Path) -> Network:
    """Reads the network of one cell, and converts it to hours if a description gives its `time_unit`."""
    network = _read_network(network_path(path))
    description = None
    with contextlib.suppress(HeterocystError):  # A single cell needs no description.
        if network_path(description_path(path)) == network_path(path) and (document := _read_description(path)):
            description = Description.parse(document)
    if is_archive(path) and Archive(path).protocol:
        warn(f"{path}: its protocol is not applied to a single cell. Use `simulate` for that.")
    if description is None or description.time_unit is None:
        warn(*network_warnings(network), *time_unit_warnings(network, "the times here are in that unit, not in hours"))
        return network
    warn(*network_warnings(network))
    return in_hours(network, description.per_hour)


def read_model(path: Path) -> Model:
    """Reads and checks a model, given the path of its description, of its network file or of an archive."""
    found = _read_description(path)
    document = found or Document(str(path), {"network": path.name})
    description = Description.parse(document)
    network = in_hours(_read_network(network_path(path), description.flag), description.per_hour)
    if not found:
        network = _with_warnings(
            network,
            f"{network.source}: the archive has no description, so the cells have no noise, and do not grow, exchange "
            f"molecules or differentiate. For that, write {path.with_suffix('.yaml').name} beside it, with the first "
            f"line `network: {path.name}`.",
        )
    problems = [*role_problems(network, description, document), *partition_problems(network, description, document)]
    if problems:
        raise HeterocystError(*dict.fromkeys(problems))
    model = Model(network, description).changed({}, network.source)
    model.require_jumps()
    if problems := [*treatment_problems(model, document)]:
        raise HeterocystError(*problems)
    model = model.with_observables(description.observables, lambda name: document.place("observables", name))
    if is_archive(path) and (protocol := Archive(path).protocol):
        # Its early settings become the model's own values, which conditions may change like any others.
        steps = parse_steps(protocol.data, protocol.line, model.treatments)
        model = dataclasses.replace(with_protocol(model, steps), original=None)
    warn(*model.warnings)
    return model


def _read_description(path: Path) -> Document | None:
    """Returns the description of a model's file. Only an archive may lack one."""
    described = description_path(path)
    return Archive(described).description if is_archive(described) else read_yaml(described)


def _read_network(path: Path, flag: str | None = None) -> Network:
    if not is_archive(path):
        return cached_network(path, flag)
    archive = Archive(path)
    return _with_warnings(cached_network(archive.network_path, flag, archive.network_text), *archive.warnings)


def _with_warnings(network: Network, *warnings: str) -> Network:
    """Adds warnings to the network itself, so that stored results and the workflow's summary repeat them."""
    return dataclasses.replace(network, warnings=(*network.warnings, *warnings))
