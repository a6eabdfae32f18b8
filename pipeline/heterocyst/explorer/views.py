"""What the page shows for one position of its controls."""

import functools
import json
import threading
from typing import Annotated, Any

import numpy as np
import pandas as pd
import yaml
from pydantic import Field

import heterocyst as hc
from heterocyst.analysis.comparison import curves_of
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.native import cores
from heterocyst.common.quantities import MEAN
from heterocyst.common.schema import Count, Number, Schema, Whole
from heterocyst.common.tables import to_csv
from heterocyst.explorer.catalogue import Offer
from heterocyst.figures.history import History
from heterocyst.figures.report import recording
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.settings import Settings
from heterocyst.model.conditions.application import under_condition
from heterocyst.model.protocol.steps import parse_steps
from heterocyst.observations.samples import Observations, Sample

_REMEMBERED = 8
_PLAYER_BYTES = 600_000
_NAME = "explored"


class Controls(Schema):
    model: Whole = 0
    condition: str
    changes: dict[str, Number] = {}
    steps: Annotated[list[Any], Field(max_length=100)] = []


class Asked(Schema):
    controls: Controls
    replicates: Count = 1  # at least so many, as far as the config has them
    with_player: bool = False
    upload: str | None = None
    sample: Whole = 0  # of its counts
    time: Number = 0
    quantity: str = MEAN
    pinned: Controls | None = None
    pinned_replicates: Count = 1


class View:
    """Its condition is written out in full, so that a config with it repeats just this."""

    def __init__(self, offer: Offer, controls: Controls) -> None:
        if controls.condition not in offer.conditions:
            raise HeterocystError(
                f"unknown condition {controls.condition!r}. {suggest(controls.condition, offer.conditions)}"
            )
        self._offer, chosen = offer, offer.conditions[controls.condition].changed(controls.changes, "the sliders")
        # On their own first, so that an error counts the steps as the page does
        Simulation(under_condition(chosen, controls.steps, "your steps"), Settings(**offer.sampling.model_dump()))
        steps = [step.written() for step in (*chosen.protocol, *parse_steps(controls.steps, lambda *_: "your steps"))]
        start = {"at": min([0.0, *(step["at"] for step in steps)]), "set": dict(chosen.overrides)}
        self.condition: Any = [start, *steps] if steps else start["set"]
        self._batches: list[Any] = []
        self._counts, self._lock = [0], threading.Lock()

    def ensemble(self, replicates: int) -> hc.Ensemble:
        """Of the first batches that reach that many. Only the very first filament keeps its states."""
        replicates = min(replicates, self._offer.sampling.replicates)
        with self._lock:
            if (done := self._counts[-1]) < replicates:
                settings = self._offer.sampling.model_dump()
                settings.update(first_replicate=done, replicates=replicates - done, keep=self._keep)
                model = under_condition(self._offer.base, self.condition, "the protocol")
                self._batches += hc.simulate(model, threads=cores(), **settings).sources
                self._counts.append(replicates)
            return hc.Ensemble(self._batches[: int(np.searchsorted(self._counts, replicates))])

    def shown(self, asked: Asked, sample: Sample | None) -> dict[str, Any]:
        ensemble = self.ensemble(asked.replicates)
        statistics, histograms = hc.statistics(ensemble), hc.histograms(ensemble)
        by_time = dict(iter(histograms.groupby("time_h")))
        found = {
            "replicates": ensemble.provenance["settings"]["replicates"],
            "warnings": ensemble.provenance["warnings"],
            "times": ensemble.times.tolist(),
            "statistics": {
                name: _lists(rows, "value", "standard_error") for name, rows in statistics.groupby("quantity")
            },
            "histograms": [
                _lists(by_time.get(time, histograms[:0]), "interval", "fraction") for time in ensemble.times
            ],
        }
        if asked.with_player and self._keep:
            found["recording"] = recording("", History.of(ensemble), _PLAYER_BYTES)
        return found | ({"comparison": _comparison(sample, ensemble, asked.time)} if sample else {})

    def config(self, replicates: int) -> str:
        sampling = self._offer.sampling.model_dump(exclude_none=True) | {"replicates": replicates}
        keys = {"model": str(self._offer.file), **sampling, "engine": "vector", "conditions": {_NAME: self.condition}}
        heading = "# What the page showed. Run it in a study with: snakemake --cores all --configfile THIS_FILE\n"
        return heading + yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True)

    def sbml(self) -> bytes:
        """A cell, or with a protocol the filament that has it as events."""
        model, sampling = under_condition(self._offer.base, self.condition, "the protocol"), self._offer.sampling
        files = hc.export(model, cells=min(sampling.cells, 150) if model.protocol else 1, seed=sampling.seed)
        return files["filament.xml" if model.protocol else "cell.xml"]

    @property
    def _keep(self) -> int:
        return int(self._offer.sampling.keep != 0 and self._offer.sampling.cells <= 5000)


class Views:
    """Remembers the last few, so that more replicates add to those that are there."""

    def __init__(self, offers: list[Offer]) -> None:
        self.offers = offers
        self._view = functools.lru_cache(_REMEMBERED)(self._new)

    def __getitem__(self, controls: Controls) -> View:
        return self._view(controls.model_dump_json())

    def saved(self, kind: str, asked: Asked, sample: Sample | None) -> bytes:
        view = self[asked.controls]
        ensemble = view.ensemble(asked.replicates)
        match kind:
            case "statistics.csv":
                return to_csv(hc.statistics(ensemble)).encode()
            case "config.yaml":
                return view.config(ensemble.provenance["settings"]["replicates"]).encode()
            case "model.xml":
                return view.sbml()
        pinned = {"pinned": self[asked.pinned].ensemble(asked.pinned_replicates)} if asked.pinned else {}
        return _figure({"simulated": ensemble} | pinned, asked, sample)

    def _new(self, text: str) -> View:
        controls = Controls(**json.loads(text))
        if controls.model >= len(self.offers):
            raise HeterocystError(f"there are only {len(self.offers)} models.")
        return View(self.offers[controls.model], controls)


def _lists(table: pd.DataFrame, *columns: str) -> list[list[float | None]]:
    return [[value if np.isfinite(value) else None for value in table[name].tolist()] for name in columns]


def _comparison(sample: Sample, ensemble: hc.Ensemble, time: float) -> dict[str, Any]:
    """A sample without a time is set against the one on show."""
    entry = {"file": Observations([sample], []), "condition": "the simulation"}
    try:
        table = hc.compare([entry], {"the simulation": ensemble}, time=_nearest(ensemble, time))
    except HeterocystError as error:
        return {"error": str(error)}
    numbers = table.select_dtypes("number")
    found = {name: values[0] for name, values in zip(numbers, _lists(numbers, *numbers), strict=True)}
    return found | {"histogram": _lists(curves_of(table), "interval", "measured")}


def _nearest(ensemble: hc.Ensemble, time: float) -> float:
    return float(ensemble.times[np.abs(ensemble.times - time).argmin()])


def _figure(ensembles: dict[str, hc.Ensemble], asked: Asked, sample: Sample | None) -> bytes:
    from heterocyst.figures.style import line_colour, new_figure, rendered, styled

    ensemble, colours = ensembles["simulated"], {"simulated": line_colour(1), "pinned": line_colour(0)}
    time, has_filament = _nearest(ensemble, asked.time), ensemble.provenance["settings"]["keep"]
    with styled():
        figure = new_figure(4.2)
        axes = figure.subplot_mosaic([["cells", "cells"], ["bars", "series"]], height_ratios=[1, 5])
        if has_filament:
            hc.draw_filament(ensemble, [time], ax=axes["cells"])
        hc.draw_histograms({"simulated": ensemble}, [time], ax=axes["bars"], colours=colours)
        hc.draw_statistics(ensembles, asked.quantity, ax=axes["series"], colours=colours)
        if "pinned" in ensembles:
            rows = hc.histograms(ensembles["pinned"]).query(f"time_h == {time}")
            axes["bars"].plot(rows["interval"], 100 * rows["fraction"], color=colours["pinned"])
        if sample and (found := _comparison(sample, ensemble, time)).get("time_h") == time:
            lengths, shares = np.array(found["histogram"], float)
            axes["bars"].plot(lengths, 100 * shares, "ko", ms=3, label="your counts")
            axes["bars"].legend()
        axes["bars"].autoscale()
        # The first hours rest on few intervals, and would set the scale.
        late = [line.get_ydata()[len(line.get_ydata()) // 8 :] for line in axes["series"].lines]
        if (highest := np.nanmax([0, *np.concatenate(late)])) > 0:
            axes["series"].set_ylim(np.nanmin([0, *np.concatenate(late)]), 1.15 * highest)
        return rendered(figure, "pdf", 300)
