"""Models and ensembles."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from heterocyst.common.progress import progress_bar
from heterocyst.common.shipped import DEFAULT_MODEL
from heterocyst.common.yamlfile import Document
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.settings import Settings
from heterocyst.model.conditions.application import with_protocol
from heterocyst.model.loading import read_model
from heterocyst.model.model import Model
from heterocyst.model.protocol.steps import parse_steps, read_steps
from heterocyst.storage.reader import Ensemble, open_folders
from heterocyst.storage.writer import write, write_to_folder

Protocol = Sequence[Mapping[str, Any]] | str | Path | None


def load_model(path: str | Path | None = None) -> Model:
    """From a description, or an Antimony or SBML file with one beside it. By default, the 2016 model."""
    return read_model(DEFAULT_MODEL if path is None else Path(path))


def simulate(
    model: Model | None = None,
    *,
    protocol: Protocol = None,
    out: str | Path | None = None,
    threads: int = 1,
    **settings: Any,
) -> Ensemble:
    """Runs an ensemble, in memory or into the folder `out`. A protocol is a list of steps, or a file of them.

    The settings, with their defaults: engine="vector" (or "roadrunner" or "reference"), replicates=192, cells=150,
    hours=96, every=1, seed=2016, step=0.025, integrator="auto" (or "euler" or "rosenbrock"),
    keep=4, keep_every=0.5, first_replicate=0.
    """
    model = under_protocol(model or load_model(), protocol)
    simulation = Simulation(model, Settings.parse(Document("simulate", settings)))
    simulation.measure()
    with progress_bar("Simulating", simulation.settings.replicates) as advance:
        replicates = simulation.replicates(threads, advance)
        if out is not None:
            write_to_folder(simulation, replicates, Path(out))
            return open_ensemble(out)
        buffer = io.BytesIO()
        write(simulation, replicates, buffer)
    return Ensemble([buffer.getvalue()])


def open_ensemble(*folders: str | Path) -> Ensemble:
    """A stored ensemble, or several batches of one."""
    return open_folders([Path(folder) for folder in folders])


def under_protocol(model: Model, protocol: Protocol) -> Model:
    if protocol is None:
        return model
    return with_protocol(
        model,
        read_steps(protocol) if isinstance(protocol, str | Path) else parse_steps(protocol, lambda *_: "protocol"),
    )
