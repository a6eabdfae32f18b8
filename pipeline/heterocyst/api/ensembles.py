"""Loads a model, simulates an ensemble of filaments, and opens a stored ensemble."""

import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from heterocyst.api.keywords import checked_keywords
from heterocyst.common.errors import HeterocystError
from heterocyst.common.progress import progress_bar
from heterocyst.common.shipped import DEFAULT_MODEL
from heterocyst.common.warnings import warn, without_repeats
from heterocyst.common.yamlfile import Document
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.settings import Settings
from heterocyst.model.conditions.application import replacement_warnings, with_protocol
from heterocyst.model.loading import read_model
from heterocyst.model.model import Model
from heterocyst.model.protocol.steps import parse_steps, read_steps
from heterocyst.storage.reader import Ensemble, open_folders
from heterocyst.storage.writer import write, write_to_folder

ModelOrFile = Model | str | Path | None
Protocol = Sequence[Mapping[str, Any]] | str | Path | None


def load_model(path: str | Path | None = None) -> Model:
    """Reads a model: the reaction network of one cell, and the description that couples cells into a filament.

    Args:
        path: A description in YAML, or an Antimony or SBML file that has a description of the same name beside it.
            It may also be a COMBINE archive. One that `export` wrote gives the whole model with its protocol, and
            another tool's gives its SBML. A shipped model can be given by name, such as "casanova_ferrer_2022". The
            default is the model of Muñoz-García and Ares (2016).

    Returns:
        The model. Its method `with_parameters` gives a copy with other parameter values.

    Example:
        >>> model = hc.load_model()
        >>> model.parameters["a_n"]
        12000.0
    """
    if not isinstance(path, str | os.PathLike | None):
        raise HeterocystError(f"a model is given by its file or by the name of a shipped one, not by {path!r:.60}.")
    shipped = {each.stem: each.with_suffix(".yaml") for each in DEFAULT_MODEL.parent.glob("*.ant")}
    file = DEFAULT_MODEL if path is None else Path(path)
    return read_model(file if file.is_file() else shipped.get(str(path), file))


@checked_keywords()
def simulate(
    model: ModelOrFile = None,
    *,
    protocol: Protocol = None,
    observables: Mapping[str, str] | None = None,
    out: str | Path | None = None,
    threads: int = 1,
    engine: str = "vector",
    replicates: int = 192,
    cells: int = 150,
    hours: float = 96,
    every: float = 1,
    seed: int = 2016,
    step: float = 0.025,
    integrator: str = "auto",
    keep: int | None = None,
    keep_every: float = 0.5,
    first_replicate: int = 0,
) -> Ensemble:
    """Simulates an ensemble of independent filaments.

    Args:
        model: A model, or a path as for `load_model`. The default is the 2016 model.
        protocol: Timed changes, as a list of steps such as `[{"at": 8, "set": {"a_p": 0}}]`, or as the path of a YAML
            file with such a list. By default there are none.
        observables: Formulas by name, such as `{"HetR_mean": "mean(HetR)"}`, whose values `statistics` then gives.
            They are added to those of the model, which are the only ones by default.
        out: The folder in which to store the ensemble. By default it is held in memory.
        threads: The number of threads, by default 1. The result does not depend on it.
        engine: What computes the rates. The default, "vector", compiles them for many cells at once. "roadrunner"
            uses libRoadRunner, and "reference" is the slow, plain implementation that the other two are tested against.
        replicates: The number of filaments, by default 192.
        cells: The number of cells in each filament at the start, by default 150.
        hours: The time at which the simulation ends, by default 96 h.
        every: The time between two stored patterns of cell types, by default 1 h.
        seed: The seed of the random numbers, by default 2016.
        step: The longest time step, by default 0.025 h. It is shortened to fit the stored times and the kinetics.
        integrator: "euler" for the Euler-Maruyama integrator, or "rosenbrock" for the adaptive Rosenbrock integrator,
            which handles stiff models and locates events exactly. The default, "auto", chooses from the model and its
            estimated error.
        keep: The number of replicates, counted from replicate 0, for which every variable of every cell is stored.
            By default it is 4, or 0 if these states would be very large.
        keep_every: The time between two stored states of the kept replicates, by default 0.5 h.
        first_replicate: The number of the first replicate, by default 0. Use it to add a batch to an ensemble.

    Returns:
        The ensemble, which `statistics`, `histograms` and the drawing functions take.

    Example:
        >>> without_patS = hc.load_model().with_parameters(a_p=0)
        >>> ensemble = hc.simulate(without_patS, replicates=2, cells=10, hours=2)
        >>> ensemble.times.tolist()
        [1.0, 2.0]
    """
    settings = {
        "engine": engine,
        "replicates": replicates,
        "cells": cells,
        "hours": hours,
        "every": every,
        "seed": seed,
        "step": step,
        "integrator": integrator,
        "keep": keep,
        "keep_every": keep_every,
        "first_replicate": first_replicate,
    }
    with without_repeats():  # Both loading and simulating give the model's warnings.
        model = under_protocol(as_model(model).with_observables(observables), protocol)
        simulation = Simulation(model, Settings.parse(Document("simulate", settings)))
        simulation.measure()
        with progress_bar("Simulating", simulation.settings.replicates) as advance:
            filaments = simulation.replicates(threads, advance)
            if out is not None:
                write_to_folder(simulation, filaments, Path(out))
                return open_ensemble(out)
            buffer = io.BytesIO()
            write(simulation, filaments, buffer)
    return Ensemble([buffer.getvalue()])


def open_ensemble(*folders: str | Path) -> Ensemble:
    """Opens an ensemble that `simulate` or the workflow has stored.

    Args:
        *folders: The folder of the ensemble, or one folder for each batch of its replicates. Batches must come from
            the same model and settings, and must not share a replicate.

    Returns:
        The ensemble, with the replicates of all folders.

    Example:
        >>> first = hc.simulate(out="first", replicates=2, cells=10, hours=1)
        >>> second = hc.simulate(out="second", replicates=1, first_replicate=2, cells=10, hours=1)
        >>> hc.open_ensemble("first", "second").patterns()["replicate"].unique().tolist()
        [0, 1, 2]
    """
    if wrong := [folder for folder in folders if not isinstance(folder, str | os.PathLike)]:
        raise HeterocystError(f"open_ensemble: give each folder as an argument of its own, not {wrong[0]!r}.")
    return open_folders([Path(folder) for folder in folders])


def under_protocol(model: Model, protocol: Protocol) -> Model:
    """The model with the steps of a protocol, in place of any that it has."""
    if protocol is None:
        return model
    if isinstance(protocol, str | Path):
        steps = read_steps(protocol, model.treatments)
    else:
        steps = parse_steps(protocol, lambda *_: "protocol", model.treatments)
    changed = with_protocol(model, steps)
    warn(*replacement_warnings(model, changed, "protocol"))
    return changed


def as_model(model: ModelOrFile) -> Model:
    """The model itself, or the model in a file."""
    return model if isinstance(model, Model) else load_model(model)
