"""For each rule of the Snakefile: what it reads, the settings it uses, and what it needs to run.

A job's settings hold only what it uses, and a fingerprint of its code, so reruns are exact.
"""

import json
import math
import shlex
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heterocyst.common.errors import HeterocystError
from heterocyst.common.progress import say
from heterocyst.common.shipped import source_digest
from heterocyst.config.names import slug
from heterocyst.config.study import Study, load_study
from heterocyst.filament.budget import budget
from heterocyst.filament.plan import Plan
from heterocyst.filament.settings import EngineName, Sampling, Settings
from heterocyst.model.model import Model, description_path, network_path
from heterocyst.workflow.batches import batch_files, set_aside_truncated

HETEROCYST = f"{shlex.quote(sys.executable)} -m heterocyst"

_SIMULATION_CODE = ("common/native.py", "model", "engines", "filament", "storage")
_ANALYSIS_CODE = ("analysis", "common/quantities.py", "storage", "observations", "workflow/steps/tables.py")
_FIGURE_CODE = (*_ANALYSIS_CODE, "figures", "workflow/steps/pictures.py")
_BATCH_SIZE = {"roadrunner": 48, "vector": 1000}
_SECONDS_PER_CELL_STEP = {"roadrunner": 1e-6, "vector": 2e-8}  # several times what a current core takes
_BASE_MB, _BASE_MINUTES = 800, 5


@dataclass(frozen=True)
class Job:
    inputs: list[str]
    arguments: list[str]
    code: str
    mem_mb: int = _BASE_MB
    runtime: int = _BASE_MINUTES  # minutes


def load_jobs(workflow: Any) -> "Jobs":
    """Reads the config ourselves: Snakemake would merge conditions, and take `no` for false."""
    try:
        given = workflow.config_settings
        jobs = Jobs(load_study([Path(file) for file in given.configfiles or ()], given.config))
    except HeterocystError as error:
        say(str(error))
        raise SystemExit(2) from None
    for path in set_aside_truncated(jobs.results / "ensembles"):
        say(f"{path}: cut short, so it is set aside, to be simulated again.")
    return jobs


class Jobs:
    def __init__(self, study: Study) -> None:
        self.study, self.config = study, study.config
        self.results = self.config.results
        self._model = self.results / "model" / "model.yaml"
        self._model_files = [self._model, self._model.with_suffix(".xml")]
        self._names = {slug(name): name for name in study.names}
        self.compares = any(target.sample.is_comparable for target in study.targets)

    def targets(self) -> list[str]:
        """Everything that the default run makes."""
        movies = [name for name, figure in self.study.figures.items() if figure.kind == "movie"]
        files = ["report.html", "statistics.csv", "stability.csv", *(f"movies/{name}.mp4" for name in movies)]
        files += ["sensitivity.csv"] * self.config.sensitivity
        # Named too, since Snakemake would not remake a lost batch that no newer result needs.
        batches = [file for name in self.study.names for file in self._batches(name, self.study.engine_of(name))]
        return [*map(str, [*(self.results / file for file in files), *batches]), *self.exported()]

    def pattern_of(self, movies: bool) -> str:
        """A regular expression for the names of the study's movies, or of its other figures."""
        return (
            "|".join(name for name, figure in self.study.figures.items() if (figure.kind == "movie") == movies) or "$^"
        )

    def exported(self) -> list[str]:
        files = ("cell.xml", "cell.yaml", "filament.xml", "archive.omex")
        return [str(self.results / "exchange" / name / file) for name in self._names for file in files]

    def convert_model(self, _: Any) -> Job:
        file = self.study.model_file
        return self._step([description_path(file), network_path(file)], ("model",), model=file)

    def simulate_batch(self, wildcards: Any) -> Job:
        model = self.study.models[self._names[wildcards.condition]]
        settings = self._batch_settings(wildcards.engine, wildcards)
        given = settings.model_dump(exclude_none=True)
        arguments = [f"--model={self._model}", *(f"--{key.replace('_', '-')}={value}" for key, value in given.items())]
        arguments += [f"--set={name}={value!r}" for name, value in sorted(model.overrides.items())]
        code = source_digest(*_SIMULATION_CODE)
        return Job(list(map(str, self._model_files)), arguments, code, *_needs(model, settings))

    def perturb_parameters(self, wildcards: Any) -> Job:
        settings, base = self._batch_settings("vector", wildcards), self.study.base
        used = settings.model_dump(include={"replicates", "first_replicate", "cells", "hours", "seed", "step"})
        code = (*_SIMULATION_CODE, "analysis/sensitivity.py", "analysis/patterns.py", "common/quantities.py")
        job = self._step(self._model_files, code, **self._base(), settings=used)
        return Job(job.inputs, job.arguments, job.code, *_needs(base, settings, 2 * len(base.parameters)))

    def tabulate_statistics(self, _: Any) -> Job:
        return self._reading(self.study.names, _ANALYSIS_CODE)

    def compare_engines(self, _: Any) -> Job:
        names = list(self.config.conditions)
        engines: tuple[EngineName, ...] = ("roadrunner", "vector")
        files = [file for engine in engines for name in names for file in self._batches(name, engine)]
        folders = {engine: {name: self._folder(name, engine) for name in names} for engine in engines}
        return self._step(files, _ANALYSIS_CODE, folders=folders, replicates=self.config.replicates)

    def tabulate_sensitivity(self, _: Any) -> Job:
        return self._step(self._perturbations(), _ANALYSIS_CODE, perturbations=self._perturbations())

    def analyse_stability(self, _: Any) -> Job:
        return self._step(self._model_files, ("model", "engines", *_ANALYSIS_CODE), **self._base())

    def judge_claims(self, _: Any) -> Job:
        claims, file = self.study.claims, self.study.claims_file
        names = [name for name in self.study.names if claims and claims.mentions(name)]
        perturbations = self._perturbations() if self.config.sensitivity else []
        stability = self.results / "stability.csv"
        more = [stability, *perturbations, *([file] if file else [])]
        return self._reading(
            names, _ANALYSIS_CODE, more, claims=file, model_id=self.study.base.network.id,
            perturbations=perturbations, stability=stability,
        )  # fmt: skip

    def compare_observations(self, _: Any) -> Job:
        names = dict.fromkeys(target.condition for target in self.study.targets if target.sample.is_comparable)
        sources = [source.model_dump() for source in self.study.sources]
        files = [source.file for source in self.study.sources]
        style = self.config.figure_style.model_dump()
        return self._reading(names, _FIGURE_CODE, files, sources=sources, conditions=self.study.names, style=style)

    def draw_figure(self, wildcards: Any) -> Job:
        figure = self.study.figures[wildcards.figure]
        tables = {"sensitivity": ["sensitivity.csv"], "stability": ["steady_states.csv", "stability.csv"]}
        files = [self.results / table for table in tables.get(figure.kind, [])]
        given: dict[str, Any] = {"tables": list(files)}
        if figure.kind in ("network", "stability"):
            files += self._model_files
            given |= self._base()
        if figure.kind == "series" and self.study.published_file:
            files.append(self.study.published_file)
            given["published"] = self.study.published_file
        if figure.kind != "movie":
            given["style"] = self.config.figure_style.model_dump()
        if figure.kind == "sensitivity":
            given["hours"] = self.config.hours
        return self._reading(
            figure.conditions, _FIGURE_CODE, files, figure=figure.model_dump(exclude={"caption"}), **given
        )

    def export_models(self, _: Any) -> Job:
        config = self.config
        changes = {
            str(self.results / "exchange" / key): self.study.models[name].overrides for key, name in self._names.items()
        }
        return self._step(
            self._model_files, ("exchange", *_SIMULATION_CODE), model=self._model, changes=changes,
            cells=config.exchange_cells, hours=config.hours, seed=config.seed,
        )  # fmt: skip

    def write_report(self, _: Any) -> Job:
        study, config = self.study, self.config
        captions = {name: figure.caption for name, figure in study.figures.items() if figure.kind != "movie"}
        tables = ["claims", "criteria", *["engine_agreement"] * config.compare_engines]
        if self.compares:
            captions["observations"] = (
                "Measurements beside the simulation. Histograms cover the lengths that each source reports."
            )
            tables.append("comparison")
        figures = {str(self.results / "figures" / f"{name}.png"): caption for name, caption in captions.items()}
        files = [self.results / f"{table}.csv" for table in tables]
        settings = {
            "replicates": config.replicates,
            "run": config.model_dump(
                include={"model", "engine", "sweep_engine", *Sampling.model_fields}, exclude_none=True
            ),
            "conditions": {
                name: ", ".join(f"{key} = {value}" for key, value in study.changes_of(name).items()) or "none"
                for name in study.names
            },
            "parameters": {name: f"{value:g}" for name, value in study.base.parameters.items()},
        }
        title = study.base.network.name or "Heterocyst patterning"
        more = [*figures, *files]
        return self._reading(
            study.names, _FIGURE_CODE, more, title=title, figures=figures, tables=files, settings=settings,
            recorded=list(study.with_states), warnings=study.base.network.warnings,
        )  # fmt: skip

    def fit_parameters(self, _: Any) -> Job:
        config, study = self.config, self.study
        used = config.model_dump(mode="json", include={"fit", *Sampling.model_fields}) | {
            "model": self._model,
            "parameters": study.base.overrides,
            "conditions": {target.condition: study.changes_of(target.condition) for target in study.targets},
            "observations": [source.model_dump() for source in study.sources],
        }
        files = [*self._model_files, *(source.file for source in study.sources)]
        job = self._step(files, (*_SIMULATION_CODE, *_ANALYSIS_CODE), config=used)
        fit = config.fit
        runs = (
            fit.generations * (4 + 2 * len(fit.parameters) + 12) * len({t.condition for t in study.targets})
            if fit
            else 0
        )
        settings = config.settings("vector").model_copy(update={"replicates": fit.replicates if fit else 1})
        return Job(job.inputs, job.arguments, job.code, *_needs(study.base, settings, runs))

    def _base(self) -> dict[str, Any]:
        return {"model": self._model, "changes": self.study.base.overrides}

    def _batch_settings(self, engine: EngineName, wildcards: Any) -> Settings:
        first, last = int(wildcards.first), int(wildcards.last)
        return self.config.settings(engine).model_copy(
            update={"first_replicate": first, "replicates": last - first + 1}
        )

    def _folder(self, name: str, engine: EngineName) -> Path:
        return self.results / "ensembles" / engine / slug(name)

    def _batches(self, name: str, engine: EngineName) -> list[Path]:
        size = self.config.batch_size or _BATCH_SIZE[engine]
        return batch_files(self._folder(name, engine), self.config.replicates, size)

    def _perturbations(self) -> list[Path]:
        folder = self.results / "ensembles" / "sensitivity" / "sums"
        return batch_files(folder, self.config.replicates, self.config.batch_size or _BATCH_SIZE["roadrunner"])

    def _reading(self, names: Iterable[str], code: tuple[str, ...], more: Iterable[Any] = (), **given: Any) -> Job:
        """A step that reads the ensembles of these conditions."""
        engines = {name: self.study.engine_of(name) for name in names}
        files = [file for name, engine in engines.items() for file in self._batches(name, engine)]
        if engines:
            given["folders"] = {name: self._folder(name, engine) for name, engine in engines.items()}
            given["replicates"] = self.config.replicates
        job = self._step([*files, *more], code, **given)
        sums_mb = self.config.replicates * self.config.hours / self.config.every * 80 / 1e6
        minutes = _BASE_MINUTES + math.ceil(sums_mb * len(engines) / 200)
        return Job(job.inputs, job.arguments, job.code, _BASE_MB + math.ceil(4 * sums_mb), minutes)

    def _step(self, inputs: Iterable[Any], code: tuple[str, ...], **given: Any) -> Job:
        return Job(list(map(str, inputs)), [json.dumps(given, default=str)], source_digest(*code))


def _needs(model: Model, settings: Settings, ensembles: int = 1) -> tuple[int, int]:
    cost = budget(Plan(model, settings))
    minutes = ensembles * cost.cell_steps * _SECONDS_PER_CELL_STEP[settings.engine] / 60
    return _BASE_MB + math.ceil(2 * cost.filament_bytes / 1e6), _BASE_MINUTES + math.ceil(minutes)
