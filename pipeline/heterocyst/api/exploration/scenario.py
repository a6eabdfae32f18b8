"""One condition of a model, with the user's changes, treatments and steps, simulated in as many batches as wanted."""

import io
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import yaml

from heterocyst.api.exploration.catalogue import CatalogueEntry
from heterocyst.api.models import export
from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.native import cores
from heterocyst.figures.history import History
from heterocyst.figures.report import recording
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.settings import Settings
from heterocyst.model.conditions.application import under_condition
from heterocyst.model.model import Model
from heterocyst.model.protocol.steps import Step
from heterocyst.storage.reader import Ensemble
from heterocyst.storage.writer import write

_MOST_RECORDED_CELLS, _MOST_EXPORTED_CELLS = 5000, 150
_RECORDING_BYTES = 600_000
_ALWAYS_ALLOWED_COST = 2  # as a multiple of that of the condition, which the config asked for
_CONDITION_NAME = "explored"


class Scenario:
    """All that the user set is written out as one condition, so that a config with it gives the same results.

    `treatments` are pairs of an hour and a name. `marks` has the hour and a few words for each thing that is done.
    """

    def __init__(
        self,
        entry: CatalogueEntry,
        condition: str,
        changes: Mapping[str, float],
        steps: Sequence[Any],
        treatments: Sequence[tuple[float, str]] = (),
    ) -> None:
        if condition not in entry.conditions:
            raise HeterocystError(f"unknown condition {condition!r}. {suggest(condition, entry.conditions)}")
        self._entry, self._sampling, self._unchanged = entry, entry.sampling, entry.conditions[condition]
        chosen = entry.conditions[condition].changed(changes, "the sliders")
        # The user's steps are checked before they are merged, so that an error numbers them as the page does.
        applied = [{"at": at, "apply": name} for at, name in treatments]
        added: list[Step] = []
        for place, written in {"your treatments": applied, "your steps": steps}.items():
            if written:
                checked = under_condition(chosen, written, place)
                Simulation(checked, Settings(**self._sampling.model_dump()))
                added += checked.as_written[1]
        self.marks = _marks([*entry.conditions[condition].as_written[1], *added])
        merged = [
            *(step.written() for step in chosen.protocol),
            *applied,
            *(s.written() for s in added[len(applied) :]),
        ]
        start = {"at": min([0.0, *(step["at"] for step in merged)]), "set": dict(chosen.overrides)}
        self._condition: Any = [start, *merged] if merged else start["set"]
        self._keep = int(self._sampling.keep != 0 and self._sampling.cells <= _MOST_RECORDED_CELLS)
        self._latest: Simulation | None = None
        self._batches: list[Any] = []
        self._totals = [0]  # the number of replicates in the first 0, 1, 2, ... batches
        self._lock = threading.Lock()

    def ensemble(self, replicates: int, check: Callable[[], None] = lambda: None) -> Ensemble:
        """The first batches that together have this many replicates. Only the first filament keeps its states.

        `check` is called as the filaments advance, and may raise an exception to give up the new batch.
        """
        replicates = min(replicates, self._sampling.replicates)
        with self._lock:
            if (done := self._totals[-1]) < replicates:
                if self._latest:
                    self._latest = self._latest.batch(done, replicates - done)
                else:
                    self._latest = self._first_batch(replicates)
                self._batches.append(_stored(self._latest, check))
                self._totals.append(replicates)
            return Ensemble(self._batches[: int(np.searchsorted(self._totals, replicates))])

    def recording(self, ensemble: Ensemble) -> dict[str, Any] | None:
        """The first filament of the ensemble, packed for the page's player, if its states were kept."""
        return recording("", History.of(ensemble, with_lineage=False), _RECORDING_BYTES) if self._keep else None

    def config(self, replicates: int) -> str:
        """The text of a config with which the workflow repeats this scenario."""
        sampling = self._sampling.model_dump(exclude_none=True) | {"replicates": replicates}
        conditions = {_CONDITION_NAME: self._condition}
        keys = {"model": str(self._entry.file), **sampling, "engine": "vector", "conditions": conditions}
        if self._entry.observables:
            keys["observables"] = dict(self._entry.observables)
        heading = "# What the page showed. Run it in a study with: snakemake --cores all --configfile THIS_FILE\n"
        return heading + yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True)

    def sbml(self) -> bytes:
        """The SBML of one cell. With a protocol it is that of a filament, which has the steps as events."""
        model = self._model()
        cells = min(self._sampling.cells, _MOST_EXPORTED_CELLS) if model.protocol else 1
        return export(model, cells=cells, seed=self._sampling.seed)["filament.xml" if model.protocol else "cell.xml"]

    def _first_batch(self, replicates: int) -> Simulation:
        settings = self._sampling.model_dump()
        settings.update(replicates=replicates, keep=self._keep)
        simulation = Simulation(self._model(), Settings(**settings))
        self._check_cost(simulation)
        return simulation

    def _check_cost(self, simulation: Simulation) -> None:
        """An early step or faster growth can make a run last for days."""
        cost = simulation.budget.cell_steps
        if cost <= limits.EXPLORED_CELL_STEPS * simulation.settings.replicates:
            return
        factor = cost / Simulation(self._unchanged, simulation.settings).budget.cell_steps
        if factor > _ALWAYS_ALLOWED_COST:
            raise HeterocystError(
                f"With these changes, a filament could take {factor:,.0f} times as long to simulate, which is too long "
                "for the page. Start any pre-culture later, let the cells grow more slowly, or run them with "
                "`heterocyst simulate`."
            )

    def _model(self) -> Model:
        return under_condition(self._entry.base, self._condition, "the protocol")


def _marks(steps: Sequence[Step]) -> list[tuple[float, str]]:
    """The values with which a run starts get no mark, unless they come from a treatment."""
    shown = (step for step in steps if step.at > 0 or (step.at == 0 and step.treatment))
    return sorted((step.at, step.treatment or step.in_words().partition(", ")[2]) for step in shown)


def _stored(simulation: Simulation, check: Callable[[], None]) -> bytes:
    """Returns the stored ensemble. Its time is limited, because one slider can multiply the firings in it."""
    started: list[float] = []  # The clock starts at the first report, and so after any compilation.

    def watch(_: float) -> None:
        check()
        started[:] = started or [time.monotonic()]
        if simulation.model.counted and time.monotonic() - started[0] >= limits.EXPLORED_SECONDS:
            raise HeterocystError(
                f"{simulation.model.network.source}: with `method: ssa`, these filaments take longer than the page's "
                f"limit of {limits.EXPLORED_SECONDS} s. Give the config fewer cells or hours, or run them with "
                "`heterocyst simulate`."
            )

    buffer = io.BytesIO()
    write(simulation, simulation.replicates(cores(), watch), buffer)
    return buffer.getvalue()
