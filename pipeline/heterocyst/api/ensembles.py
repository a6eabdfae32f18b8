"""Models and ensembles."""

import functools
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from heterocyst.analysis.statistics import histograms, statistics
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.progress import progress_bar
from heterocyst.common.shipped import DEFAULT_MODEL
from heterocyst.common.yamlfile import Document
from heterocyst.config.figures import Panel
from heterocyst.figures.history import History, times_within
from heterocyst.filament.settings import Settings
from heterocyst.filament.simulation import Simulation
from heterocyst.model.model import Model, read_model
from heterocyst.model.protocol import with_protocol
from heterocyst.model.steps import parse_steps, read_steps
from heterocyst.storage.reader import Ensemble, open_folders
from heterocyst.storage.writer import write, write_to_folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Ensembles = Ensemble | Mapping[str, Ensemble]


def load_model(path: str | Path | None = None) -> Model:
    """From a description, or an Antimony or SBML file with one beside it. By default, the 2016 model."""
    return read_model(DEFAULT_MODEL if path is None else Path(path))


def simulate(
    model: Model | None = None,
    *,
    protocol: Sequence[Mapping[str, Any]] | str | Path | None = None,
    out: str | Path | None = None,
    threads: int = 1,
    **settings: Any,
) -> Ensemble:
    """Runs an ensemble, in memory or into the folder `out`. A protocol is a list of steps, or a file of them.

    The settings, with their defaults: engine="vector" (or "roadrunner"), replicates=192, cells=150,
    hours=96, every=1, seed=2016, step=0.025, keep=4, keep_every=0.5, first_replicate=0.
    """
    model = model or load_model()
    if protocol is not None:
        steps = (
            read_steps(protocol) if isinstance(protocol, str | Path) else parse_steps(protocol, lambda *_: "protocol")
        )
        model = with_protocol(model, steps)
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


def draw_filament(
    ensemble: Ensemble,
    times: Sequence[float] = (6, 12, 24, 48, 72, 96),
    species: Sequence[str] | None = None,
    replicate: int | None = None,
) -> "Figure":
    """One filament over time, coloured by each of `species`; by default by the signal of commitment."""
    from heterocyst.figures.cells import draw_cells
    from heterocyst.figures.style import styled

    history = History.of(ensemble, replicate)
    names = [species] if isinstance(species, str) else species or list(history.units)[:1]
    for name in names:
        if name not in history.units:
            raise HeterocystError(f"unknown species {name!r}. {suggest(name, history.units)}")
    with styled():
        return draw_cells(history, times, names, 160)


def draw_kymograph(ensemble: Ensemble, replicate: int | None = None, founders: int = 24) -> "Figure":
    """The signal along the lineages of the first `founders` cells of one kept filament."""
    from heterocyst.figures.lineages import draw_kymograph as draw
    from heterocyst.figures.style import styled

    with styled():
        return draw(History.of(ensemble, replicate), founders)


def draw_tree(ensemble: Ensemble, replicate: int | None = None, founders: int = 24) -> "Figure":
    """The family trees of the first `founders` cells of one kept filament."""
    from heterocyst.figures.lineages import draw_tree as draw
    from heterocyst.figures.style import styled

    with styled():
        return draw(History.of(ensemble, replicate), founders)


def draw_histograms(ensembles: Ensembles, times: Sequence[float] = (24, 48, 72, 96)) -> "Figure":
    """Interval histograms of one ensemble, or of several by name."""
    from heterocyst.figures.histograms import draw_histograms as draw
    from heterocyst.figures.style import styled

    named = _named(ensembles)
    stored = functools.reduce(np.intersect1d, (ensemble.times for ensemble in named.values()))
    if not len(stored):
        raise HeterocystError("these ensembles share no sampled time. Draw them one by one.")
    with styled():
        return draw({name: histograms(ensemble) for name, ensemble in named.items()}, times_within(times, stored))


def draw_statistics(
    ensembles: Ensembles, quantities: Sequence[str] = ("interval_mean", "interval_variance", "interval_skewness")
) -> "Figure":
    """Statistics over time, with bands of two standard errors."""
    from heterocyst.figures.series import draw_series
    from heterocyst.figures.style import styled

    named = _named(ensembles)
    quantities = [quantities] if isinstance(quantities, str) else quantities
    panels = [Panel.parse(Document("draw_statistics", {"quantity": q, "conditions": [*named]})) for q in quantities]
    with styled():
        return draw_series({name: statistics(ensemble) for name, ensemble in named.items()}, panels, [])


def _named(ensembles: Ensembles) -> Mapping[str, Ensemble]:
    return {"ensemble": ensembles} if isinstance(ensembles, Ensemble) else ensembles
