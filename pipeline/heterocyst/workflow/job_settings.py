"""For each rule of the Snakefile: the settings that a job uses, and no others, and what it needs to run."""

import math
import shlex
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from heterocyst.common.quantities import MEAN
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
_BASE_MB, _BASE_MINUTES = 800, 5
_SPARE_TIME = 6  # times the estimate; and as much again with each attempt, which the careful stepper may need
_SCAN_CAPTION = "A scan. Any bars span two standard errors each way."
_OBSERVATIONS_CAPTION = "Measurements beside the simulation. Histograms cover the lengths that each source reports."


@dataclass(frozen=True)
class Task:
    """In a shell command it stands for its options."""

    step: Step | Batch
    seconds: float = 2.0  # roughly
    extra_mb: float = 0.0

    def __str__(self) -> str:
        return shlex.join(self.step.options())

    @property
    def mem_mb(self) -> int:
        return _BASE_MB + math.ceil(self.extra_mb)

    def minutes(self, attempt: int = 1) -> int:
        return _BASE_MINUTES + math.ceil(self.seconds * _SPARE_TIME**attempt / 60)


def needs(task: Callable[[Any], Task]) -> dict[str, Callable[..., int]]:
    """A rule's resources."""
    return {
        "mem_mb": lambda wildcards: task(wildcards).mem_mb,
        "runtime": lambda wildcards, attempt: task(wildcards).minutes(attempt),
    }


class Tasks:
    """Each takes the rule's wildcards."""

    def __init__(self, agenda: StudyFiles) -> None:
        self._agenda, self._study, self._config = agenda, agenda.study, agenda.config
        self._names = {slug(name): name for name in agenda.conditions}
        self._changes = changes_in(self._study.base)

    def convert_model(self, _: Any) -> Task:
        return Task(models.ConvertModel())

    def simulate_batch(self, wildcards: Any) -> Task:
        model, settings = self._study.models[self._names[wildcards.condition]], self._span(wildcards.engine, wildcards)
        return _simulating(Batch(model, settings), model, settings)

    def perturb_parameters(self, wildcards: Any) -> Task:
        settings, base = self._span("vector", wildcards), self._study.base
        used = settings.model_dump(exclude={"every", "keep"})
        step = parameter_studies.PerturbParameters(set=self._changes, settings=Settings(**used))
        return _simulating(step, base, settings, 2 * len(base.parameters))

    def tabulate_statistics(self, _: Any) -> Task:
        return self._reading(tables.TabulateStatistics, self._agenda.conditions)

    def compare_engines(self, _: Any) -> Task:
        return self._reading(tables.CompareEngines, self._config.conditions)

    def tabulate_sensitivity(self, _: Any) -> Task:
        return Task(tables.TabulateSensitivity())

    def analyse_stability(self, _: Any) -> Task:
        return Task(tables.AnalyseStability(set=self._changes))

    def judge_claims(self, _: Any) -> Task:
        return self._reading(tables.JudgeClaims, self._agenda.claimed, about=self._study.base.network.id)

    def compare_observations(self, _: Any) -> Task:
        style, names = self._config.figure_style, self._agenda.conditions
        return self._reading(
            figures.CompareObservations,
            names,
            sources=self._sources(),
            style=style,
            look=Look(labels=self._config.labels),
        )

    def draw_figure(self, wildcards: Any) -> Task:
        figure = self._agenda.figure(wildcards.figure).model_copy(update={"caption": "", "heading": ""})
        given: dict[str, Any] = {"figure": figure, "style": self._config.figure_style}
        if figure.shows_model:
            given["set"] = self._changes
        if figure.kind == "sensitivity":
            given["hours"] = self._config.hours
        return self._reading(figures.DrawFigure, figure.conditions, **given)

    def record_movie(self, wildcards: Any) -> Task:
        figure = self._agenda.figure(wildcards.figure)
        title = ITALICS.sub(r"\1", figure.title or label_of(figure.conditions[0], figure.labels))
        return self._reading(figures.RecordMovie, figure.conditions, title=title)

    def export_models(self, _: Any) -> Task:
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
        return Task(models.ExportModels(variants=tuple(variants), **given))

    def write_report(self, _: Any) -> Task:
        study, config, drawn = self._study, self._config, self._agenda.figures.values()
        shown = config.model_dump(
            include={"model", "engine", "sweep_engine", *Sampling.model_fields}, exclude_none=True
        )
        others = {name: f"in {files[0].name}: " for name, files in study.other_files.items()}
        return self._reading(
            figures.WriteReport,
            study.names,
            set=self._changes,
            captions=[figure.caption for figure in drawn]
            + [_SCAN_CAPTION] * len(config.scans)
            + [_OBSERVATIONS_CAPTION],
            headings=[figure.heading for figure in drawn],
            look=Look(labels=config.labels),
            changes=[others.get(name, "") + _in_words(study.changes_of(name)) for name in study.names],
            played=study.with_states,
            settings=[f"{key}={value}" for key, value in shown.items()],
            replicates=config.replicates,
        )

    def fit_without(self, wildcards: Any) -> Task:
        return self._fitting(parameter_studies.FitWithout, fold=int(wildcards.fold))

    def fit_parameters(self, _: Any) -> Task:
        return self._fitting(parameter_studies.FitParameters)

    def simulate_share(self, wildcards: Any) -> Task:
        given = self._search(wildcards.kind, wildcards.name, "runs")
        given |= {"share": int(wildcards.share), "shares": int(wildcards.shares)}
        steps = self._agenda.searches[wildcards.kind, wildcards.name].cell_steps / int(wildcards.shares)
        return Task(
            parameter_studies.SimulateShare(**given), 2 + steps * _SECONDS_PER_CELL_STEP[self._config.sweep_engine]
        )

    def predict_share(self, wildcards: Any) -> Task:
        given = self._search("infer", "posterior", "predictions")
        given |= {"share": int(wildcards.share), "shares": int(wildcards.shares)}
        steps = self._agenda.searches["infer", "posterior"].prediction_cell_steps / int(wildcards.shares)
        return Task(parameter_studies.PredictShare(**given), 8 + steps * _SECONDS_PER_CELL_STEP["vector"])

    def gather_shares(self, wildcards: Any) -> Task:
        runs = self._agenda.searches[wildcards.kind, wildcards.name].runs
        megabytes = runs.count * runs.width * 200 / 1e6
        return Task(
            parameter_studies.GatherShares(**self._search(wildcards.kind, wildcards.name, "results")),
            4 + megabytes / 30,
            megabytes,
        )

    def infer_posterior(self, _: Any) -> Task:
        seconds = self._agenda.searches["infer", "posterior"].cell_steps * _SECONDS_PER_CELL_STEP["vector"]
        return Task(parameter_studies.GatherShares(**self._search("infer", "posterior", "results")), 10 + seconds / 4)

    def choose_model(self, _: Any) -> Task:
        return Task(parameter_studies.ChooseModel(names=("this study", *self._config.rivals)))

    def _fitting(self, step: Callable[..., Step], **given: Any) -> Task:
        config, study, fit = self._config, self._study, self._config.fit
        assert fit
        problem = self._problem((target.condition for target in study.targets), observations=self._sources(), fit=fit)
        conditions = problem.conditions
        runs = fit.generations * (fit.population or 16 + 2 * len(fit.parameters)) * len(conditions)
        settings = config.settings("vector").model_copy(update={"replicates": fit.replicates})
        return _simulating(step(set=self._changes, config=problem, **given), study.base, settings, runs)

    def _search(self, kind: str, name: str, stage: Literal["runs", "predictions", "results"]) -> dict[str, Any]:
        """What only a later stage depends on is left out of the settings."""
        is_drawn = stage == "results"
        config, condition = self._config, self._agenda.searched(kind, name)
        given: dict[str, Any] = {"figure_style": config.figure_style, "labels": config.labels} if is_drawn else {}
        if kind == "infer" and (infer := config.infer):
            later: dict[str, Any] = (
                {"scatter": 0.0, "leave_out": False, "next_experiment": None} if stage == "runs" else {}
            )
            infer, conditions = infer.model_copy(update=later), [target.condition for target in self._study.targets]
            conditions += [
                each.condition for each in (infer.next_experiment.candidates if infer.next_experiment else ())
            ]
            problem = self._problem(conditions, observations=self._sources(), infer=infer, **given)
        else:
            later = {} if is_drawn else {"quantity": MEAN} | ({"time": None} if kind == "scans" else {})
            given |= {
                kind: {name: getattr(config, kind)[name].model_copy(update=later)},
                "sweep_engine": config.sweep_engine,
            }
            problem = self._problem([condition], **given)
        return {"set": changes_in(self._study.bases[condition]), "config": problem}

    def _problem(self, conditions: Iterable[str], **sections: Any) -> Config:
        used = self._config.model_dump(include=Sampling.model_fields.keys() - {"keep"})
        changes = {name: self._study.changes_of(name) for name in conditions}
        return Config(model="", conditions=changes, engine="vector", **used, **sections)

    def _sources(self) -> tuple[Source, ...]:
        """The files themselves are inputs."""
        return tuple(source.model_copy(update={"file": Path(source.file).name}) for source in self._study.sources)

    def _span(self, engine: EngineName, wildcards: Any) -> Settings:
        first, last = int(wildcards.first), int(wildcards.last)
        span = {"first_replicate": first, "replicates": last - first + 1}
        return self._config.settings(engine).model_copy(update=span)

    def _reading(self, step: Callable[..., Step], conditions: Iterable[str], **given: Any) -> Task:
        names, config = tuple(conditions), self._config
        sums_mb = config.replicates * config.hours / config.every * 80 / 1e6
        return Task(step(conditions=names, **given), 3 + sums_mb * len(names) / 10, 4 * sums_mb)


def _simulating(step: Step | Batch, model: Model, settings: Settings, ensembles: int = 1) -> Task:
    cost = budget(KernelSetup(model, settings))
    seconds = 1 + ensembles * cost.cell_steps * _SECONDS_PER_CELL_STEP[settings.engine]
    return Task(step, seconds, 2 * cost.filament_bytes / 1e6)


def _in_words(condition: Condition) -> str:
    if isinstance(condition, Mapping):
        return ", ".join(f"{key} = {value}" for key, value in condition.items()) or "none"
    return "; ".join(step.in_words() for step in parse_steps(condition, lambda *_: ""))
