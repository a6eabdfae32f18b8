"""Turns the arguments of `scan`, `sobol`, `fit` and `infer` into a study, as if a config had given them."""

import contextlib
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.files import from_here
from heterocyst.common.progress import say
from heterocyst.common.schema import Schema
from heterocyst.common.shipped import DEFAULT_MODEL
from heterocyst.common.warnings import warn
from heterocyst.common.yamlfile import Document, read_document, read_yaml
from heterocyst.config.parameter_studies import Fit, Infer, Scan, Sobol
from heterocyst.config.study import Study, load_study
from heterocyst.model.archive.contents import ARCHIVE_SUFFIXES
from heterocyst.model.loading import YAML_SUFFIXES, read_model
from heterocyst.model.model import Model
from heterocyst.observations.files import frame

ConfigOrModel = str | Path | Mapping[str, Any] | Model | None
Bounds = Mapping[str, Sequence[float]]
Steps = Sequence[Mapping[str, Any]]
Conditions = Mapping[str, Mapping[str, Any] | Steps | None]
Counts = str | Path | pd.DataFrame | Mapping[str, Any]

# For each function, the key of its section in a config, and the schema of that section
SECTIONS: dict[str, tuple[str, type[Schema]]] = {
    "scan": ("scans", Scan),
    "sobol": ("sobol", Sobol),
    "fit": ("fit", Fit),
    "infer": ("infer", Infer),
}
# Every other argument replaces a key of the config. `observables` and `scale` add to what the config says.
_NOT_KEYS = ("config", "name", "out", "threads", "overrides", "observables", "scale")


@contextlib.contextmanager
def study_from(function: str, arguments: Mapping[str, Any]) -> Iterator[Study]:
    """Yields the study that a call asks for. `arguments` holds all arguments of the function, by name.

    The study is valid only within the context, because tables of counts are kept in temporary files.
    """
    config = arguments["config"]
    data = (dict(config) if isinstance(config, Mapping) else {}) | _config_keys(function, arguments)
    with tempfile.TemporaryDirectory() as scratch:
        if "observations" in data:
            data["observations"] = _as_files(data["observations"], Path(scratch))
        try:
            study = _study(function, config, data, arguments["observables"])
            say(*(_without_paths(note, Path(scratch)) for note in study.notes))
            warn(*(_without_paths(warning, Path(scratch)) for warning in study.warnings))
            yield study
        except HeterocystError as error:
            error.problems = tuple(_without_paths(problem, Path(scratch)) for problem in error.problems)
            error.args = ("\n".join(error.problems),)
            raise


def _study(function: str, config: ConfigOrModel, data: dict[str, Any], observables: Mapping[str, str] | None) -> Study:
    if isinstance(config, str | Path) and _is_model_file(Path(config)):
        config = read_model(Path(config))
    if isinstance(config, str | Path):
        return load_study([Path(config)], data, observables=observables)
    model = data.pop("model", config if isinstance(config, Model) else DEFAULT_MODEL)
    loaded = model if isinstance(model, Model) else None
    defaults = {"model": loaded.network.source if loaded else str(model), "conditions": {"wild_type": {}}}
    return Study(Document(function, defaults | data), [], loaded, observables)


def _without_paths(message: str, folder: Path) -> str:
    """Names each DataFrame in a message as such, and not by the temporary file that `_as_files` wrote for it."""
    files = list(folder.iterdir())
    for file in files:
        name = frame.NAME if len(files) == 1 else f"{frame.NAME} ({file.stem})"
        message = message.replace(str(file), name).replace(str(from_here(file)), name)
    return message


def chosen_name(study: Study, key: str, name: str | None) -> str:
    """Returns the name of one of the config's `scans` or `sobol` analyses. None stands for the only one."""
    known = getattr(study.config, key)
    if name is None and len(known) == 1:
        return next(iter(known))
    if name in known:
        return str(name)
    if name:
        raise HeterocystError(f"{study.place()}: has no `{key}` named {name!r}. {suggest(name, known)}")
    problem = f"name one of its `{key}`" if known else f"has no `{key}`"
    raise HeterocystError(f"{study.place()}: {problem}. {suggest('', known)}")


def _is_model_file(path: Path) -> bool:
    """Returns whether a file is a model's network or description, and not a config."""
    if path.suffix.lower() not in YAML_SUFFIXES:
        return path.suffix.lower() in (".ant", ".xml", ".sbml", *ARCHIVE_SUFFIXES)
    return "network" in read_yaml(path).data


def _config_keys(function: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the top-level keys of a config that the arguments stand for. An argument of None is not given."""
    key, schema = SECTIONS[function]
    keys = {name: value for name, value in arguments.items() if value is not None and name not in _NOT_KEYS}
    if "protocol" in keys:
        steps = keys.pop("protocol")
        keys["conditions"] = {"protocol": read_document(steps).data if isinstance(steps, str | Path) else steps}
    if isinstance(keys.get("model"), Path):
        keys["model"] = str(keys["model"])
    if section := {name: keys.pop(name) for name in schema.model_fields if name in keys}:
        # A config has any number of scans and Sobol analyses, by name, but only one fit and one posterior.
        keys[key] = {arguments["name"] or function: section} if "name" in arguments else section
    keys = {name: value for name, value in (arguments["overrides"] or {}).items() if value is not None} | keys
    # In a config, `engine` is that of the conditions. As an argument, it can only mean the engine of this call.
    if "engine" in keys and function in ("scan", "sobol"):
        keys.setdefault("sweep_engine", keys["engine"])
    elif keys.get("engine", "vector") != "vector":
        warn(f"{function} always runs on the vector engine, so `engine` has no effect.")
    return keys


def _as_files(observations: Any, folder: Path) -> list[Any]:
    """Writes each DataFrame among the observations to the folder, so that it is read as any file is."""
    sources = []
    for number, each in enumerate(observations if isinstance(observations, list | tuple) else [observations], 1):
        source = dict(each) if isinstance(each, Mapping) else {"file": each}
        if isinstance(table := source.get("file"), pd.DataFrame):
            source["file"] = folder / f"table {number}.csv"
            table.to_csv(source["file"], index=any(table.index.names))
        sources.append(source | {"file": str(source["file"])} if "file" in source else source)
    return sources
