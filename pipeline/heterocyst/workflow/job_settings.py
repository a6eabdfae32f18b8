"""The settings and the resources of each job. A job gets only the settings that it uses, so no other can rerun it."""

import math
import shlex
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from heterocyst.common.quantities import QUANTITIES
from heterocyst.config.config import Config
from heterocyst.config.figures import Look
from heterocyst.config.names import ITALICS, label_of, slug
from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.runtime.budget import budget
from heterocyst.filament.settings import EngineName, Sampling, Settings
from heterocyst.model.conditions.application import Condition
from heterocyst.model.model import Model
from heterocyst.model.protocol.steps import parse_steps
from heterocyst.observations.matching import Source
from heterocyst.workflow.batches import Batch, changes_in
from heterocyst.workflow.steps import figures, models, parameter_studies, tables
from heterocyst.workflow.steps.base import Step
from heterocyst.workflow.study_files import StudyFiles

_SECONDS_PER_CELL_STEP = {"roadrunner": 3e-8, "vector": 4e-9, "reference": 6e-5}
_BASE_MB, _BASE_MINUTES = 800, 5  # what any job asks for
# A job asks for this multiple of its estimated time. Each retry multiplies it again, for the Rosenbrock integrator.
_SPARE_TIME = 6
_BYTES_PER_SAMPLE = 80  # the sums of one replicate at one time
_BYTES_PER_VALUE = 200  # one value from one run of a parameter study, with its row of the table
_SCAN_CAPTION = "A scan. Any bars span two standard errors each way."
_OBSERVATIONS_CAPTION = "Measurements beside the simulation. Histograms cover the lengths that each source reports."


@dataclass(frozen=True)
class Job:
    """What one job runs, with rough estimates of its time and memory. As a string, it is its command-line options."""

    step: Step | Batch
    seconds: float = 2.0
    extra_mb: float = 0.0

    def __str__(self) -> str:
        return shlex.join(self.step.options())

    @property
    def mem_mb(self) -> int:
        return _BASE_MB + math.ceil(self.extra_mb)

    def minutes(self, attempt: int = 1) -> int:
        return _BASE_MINUTES + math.ceil(self.seconds * _SPARE_TIME**attempt / 60)


def resources_of(job: Callable[[Any], Job]) -> dict[str, Callable[..., int]]:
    """The `resources` of a rule, from the method of `JobSettings` that has the rule's name."""
    return {
        "mem_mb": lambda wildcards: job(wildcards).mem_mb,
        "runtime": lambda wildcards, attempt: job(wildcards).minutes(attempt),
    }


class JobSettings:
    """Has one method for each rule of the Snakefile, which takes the wildcards and returns the `Job`."""

    def __init__(self, files: StudyFiles) -> None:
        self._files, self._study, self._config = files, files.study, files.config
        self._names = {slug(name): name for name in files.conditions}
        self._changes = changes_in(self._study.base)

    def convert_model(self, _: Any) -> Job:
        return Job(models.ConvertModel())

    def simulate_batch(self, wildcards: Any) -> Job:
        name = self._names[wildcards.condition]
        model, settings = self._study.models[name], self._batch_settings(wildcards.engine, wildcards)
        return _simulation_job(Batch(model, settings, self._study.observables_of(name)), model, settings)

    def perturb_parameters(self, wildcards: Any) -> Job:
        settings, base = self._batch_settings("vector", wildcards), self._study.base
        used = settings.model_dump(exclude={"every", "keep"})
        quantity = self._study.sensitivity_quantity
        observables = {} if quantity in QUANTITIES else self._config.observables
        step = parameter_studies.PerturbParameters(
            set=self._changes,
            settings=Settings(**used),
            quantity=quantity,
            observables=tuple(f"{name}={formula}" for name, formula in observables.items()),
        )
        return _simulation_job(step, base, settings, 2 * len(base.parameters))

    def tabulate_statistics(self, _: Any) -> Job:
        return self._analysis_job(tables.TabulateStatistics, self._files.conditions)

    def compare_engines(self, _: Any) -> Job:
        return self._analysis_job(tables.CompareEngines, self._config.conditions)

    def tabulate_sensitivity(self, _: Any) -> Job:
        return Job(tables.TabulateSensitivity())

    def analyse_stability(self, _: Any) -> Job:
        return Job(tables.AnalyseStability(set=self._changes))

    def judge_claims(self, _: Any) -> Job:
        return self._analysis_job(tables.JudgeClaims, self._files.claimed, about=self._study.base.network.id)

    def compare_observations(self, _: Any) -> Job:
        style, names = self._config.figure_style, self._files.conditions
        return self._analysis_job(
            figures.CompareObservations,
            names,
            sources=self._sources(),
            style=style,
            look=Look(labels=self._config.labels),
        )

    def draw_figure(self, wildcards: Any) -> Job:
        figure = self._files.figure(wildcards.figure).model_copy(update={"caption": "", "heading": ""})
        given: dict[str, Any] = {"figure": figure, "style": self._config.figure_style}
        if figure.shows_model:
            given["set"] = self._changes
        if figure.kind == "sensitivity":
            given["hours"] = self._config.hours
        return self._analysis_job(figures.DrawFigure, figure.conditions, **given)

    def record_movie(self, wildcards: Any) -> Job:
        figure = self._files.figure(wildcards.figure)
        title = ITALICS.sub(r"\1", figure.title or label_of(figure.conditions[0], figure.labels))
        return self._analysis_job(figures.RecordMovie, figure.conditions, title=title)

    def export_models(self, _: Any) -> Job:
        config, models_of = self._config, self._study.models
        variants = (
            models.Variant(
                folder=key,
                changes={**models_of[name].as_written[0]},
                protocol=[step.written() for step in models_of[name].as_written[1]],
            )
            for key, name in self._names.items()
            if name not in self._study.other_files
        )
        given: dict[str, Any] = {"cells": config.exchange_cells, "hours": config.hours, "seed": config.seed}
        return Job(models.ExportModels(variants=tuple(variants), **given))

    def write_report(self, _: Any) -> Job:
        study, config, drawn = self._study, self._config, self._files.figures.values()
        shown = config.model_dump(
            include={"model", "engine", "sweep_engine", *Sampling.model_fields}, exclude_none=True
        )
        others = {name: f"in {files[0].name}: " for name, files in study.other_files.items()}
        return self._analysis_job(
            figures.WriteReport,
            study.names,
            set=self._changes,
            captions=[figure.caption for figure in drawn]
            + [_SCAN_CAPTION] * len(config.scans)
            + [_OBSERVATIONS_CAPTION],
            headings=[figure.heading for figure in drawn],
            look=Look(labels=config.labels),
            changes=[
                others.get(name, "") + _in_words(study.written_condition(name), study.bases[name])
                for name in study.names
            ],
            played=study.with_states,
            main=[*config.conditions],
            warnings=[*study.warnings, *self._files.stored_warnings],
            settings=[f"{key}={value}" for key, value in shown.items()],
            observables=[f"{name}={formula}" for name, formula in study.base.observables.items()],
            replicates=config.replicates,
        )

    def fit_without(self, wildcards: Any) -> Job:
        return self._fit_job(parameter_studies.FitWithout, fold=int(wildcards.fold))

    def fit_parameters(self, _: Any) -> Job:
        return self._fit_job(parameter_studies.FitParameters)

    def simulate_share(self, wildcards: Any) -> Job:
        given = self._stage_settings(wildcards.kind, wildcards.name, "runs")
        given |= {"share": int(wildcards.share), "shares": int(wildcards.shares)}
        steps = self._files.parameter_studies[wildcards.kind, wildcards.name].cell_steps / int(wildcards.shares)
        return Job(
            parameter_studies.SimulateShard(**given), 2 + steps * _SECONDS_PER_CELL_STEP[self._config.sweep_engine]
        )

    def predict_share(self, wildcards: Any) -> Job:
        given = self._stage_settings("infer", "posterior", "predictions")
        given |= {"share": int(wildcards.share), "shares": int(wildcards.shares)}
        steps = self._files.parameter_studies["infer", "posterior"].prediction_cell_steps / int(wildcards.shares)
        return Job(parameter_studies.PredictShard(**given), 8 + steps * _SECONDS_PER_CELL_STEP["vector"])

    def gather_shares(self, wildcards: Any) -> Job:
        runs = self._files.parameter_studies[wildcards.kind, wildcards.name].runs
        megabytes = runs.count * runs.width * _BYTES_PER_VALUE / 1e6
        return Job(
            parameter_studies.GatherShards(**self._stage_settings(wildcards.kind, wildcards.name, "results")),
            4 + megabytes / 30,
            megabytes,
        )

    def infer_posterior(self, _: Any) -> Job:
        seconds = self._files.parameter_studies["infer", "posterior"].cell_steps * _SECONDS_PER_CELL_STEP["vector"]
        return Job(
            parameter_studies.GatherShards(**self._stage_settings("infer", "posterior", "results")), 10 + seconds / 4
        )

    def choose_model(self, _: Any) -> Job:
        return Job(parameter_studies.ChooseModel(names=("this study", *self._config.rivals)))

    def _fit_job(self, step: Callable[..., Step], **given: Any) -> Job:
        config, study, fit = self._config, self._study, self._config.fit
        assert fit
        problem = self._reduced_config(
            (target.condition for target in study.targets), observations=self._sources(), fit=fit
        )
        conditions = problem.conditions
        runs = fit.generations * (fit.population or 16 + 2 * len(fit.parameters)) * len(conditions)
        settings = config.settings("vector").model_copy(update={"replicates": fit.replicates})
        return _simulation_job(step(set=self._changes, config=problem, **given), study.base, settings, runs)

    def _stage_settings(self, kind: str, name: str, stage: Literal["runs", "predictions", "results"]) -> dict[str, Any]:
        """The settings of one stage of a scan, Sobol analysis or posterior, without those of later stages."""
        is_drawn = stage == "results"
        config, condition = self._config, self._files.varied_condition(kind, name)
        given: dict[str, Any] = {"figure_style": config.figure_style, "labels": config.labels} if is_drawn else {}
        if kind == "infer" and (infer := config.infer):
            later: dict[str, Any] = {}
            if stage == "runs":
                later = {"scatter": 0.0, "leave_out": False, "next_experiment": None}
                later |= {"method": "regression", "temperature": None}
            infer, conditions = infer.model_copy(update=later), [target.condition for target in self._study.targets]
            conditions += [
                each.condition for each in (infer.next_experiment.candidates if infer.next_experiment else ())
            ]
            problem = self._reduced_config(conditions, observations=self._sources(), infer=infer, **given)
        else:
            later = {} if is_drawn else {"quantity": None} | ({"time": None} if kind == "scans" else {})
            given |= {
                kind: {name: getattr(config, kind)[name].model_copy(update=later)},
                "sweep_engine": config.sweep_engine,
            }
            problem = self._reduced_config([condition], **given)
        return {"set": changes_in(self._study.bases[condition]), "config": problem}

    def _reduced_config(self, conditions: Iterable[str], **sections: Any) -> Config:
        """A config with only these conditions and sections."""
        used = self._config.model_dump(include=Sampling.model_fields.keys() - {"keep"})
        changes = {name: self._study.changes_of(name) for name in conditions}
        observables = self._study.observables_of(next(iter(changes)))  # The conditions are of one model.
        return Config(model="", conditions=changes, observables=observables, engine="vector", **used, **sections)

    def _sources(self) -> tuple[Source, ...]:
        """How to read each file of counts. Its folder is left out, because the file itself is an input."""
        return tuple(source.model_copy(update={"file": Path(source.file).name}) for source in self._study.sources)

    def _batch_settings(self, engine: EngineName, wildcards: Any) -> Settings:
        first, last = int(wildcards.first), int(wildcards.last)
        span = {"first_replicate": first, "replicates": last - first + 1}
        return self._config.settings(engine).model_copy(update=span)

    def _analysis_job(self, step: Callable[..., Step], conditions: Iterable[str], **given: Any) -> Job:
        """A job that reads the ensembles of these conditions."""
        names, config = tuple(conditions), self._config
        sums_mb = config.replicates * config.hours / config.every * _BYTES_PER_SAMPLE / 1e6
        return Job(step(conditions=names, **given), 3 + sums_mb * len(names) / 10, 4 * sums_mb)


def _simulation_job(step: Step | Batch, model: Model, settings: Settings, ensembles: int = 1) -> Job:
    cost = budget(KernelSetup(model, settings))
    seconds = 1 + ensembles * cost.cell_steps * _SECONDS_PER_CELL_STEP[settings.engine]
    return Job(step, seconds, 2 * cost.filament_bytes / 1e6)


def _in_words(condition: Condition, model: Model) -> str:
    if isinstance(condition, Mapping):
        return ", ".join(f"{key} = {value}" for key, value in condition.items()) or "none"
    return "; ".join(step.in_words() for step in parse_steps(condition, lambda *_: "", model.treatments))
