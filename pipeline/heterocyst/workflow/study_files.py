"""The names of a study's input files and results, for the rules of the Snakefile."""

import functools
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from snakemake.io import ancient

from heterocyst.config.figures import Figure
from heterocyst.config.names import slug
from heterocyst.config.study import Study, warnings_in
from heterocyst.filament.settings import EngineName
from heterocyst.inference.runner.folds import folds
from heterocyst.storage.format import FILE_NAME
from heterocyst.workflow.batches import batch_files, condition_folder
from heterocyst.workflow.results_folder import ResultsFolder
from heterocyst.workflow.snakemake_internals import unmoved
from heterocyst.workflow.steps.models import EXPORTED

_BATCH_SIZE = {"roadrunner": 48, "vector": 1000, "reference": 4, "sensitivity": 48}  # replicates in one job
_CELL_STEPS_PER_SHARD = 6e9  # about half a minute
_MOST_SHARDS = 100


class StudyFiles:
    """Lists files by what they hold. Users' own rules may call it too, as in `study.batches(["patS"])`."""

    def __init__(self, study: Study, folder: ResultsFolder) -> None:
        self.study, self.folder, self.config, self.results = study, folder, study.config, study.config.results
        self.conditions = study.names
        self.model = _source_files(study.model_files)
        self.claims = _source_files([study.claims_file])
        self.published = _source_files([study.published_file])
        self.observations = _source_files(Path(source.file) for source in study.sources)
        self.rivals = _source_files(study.rival_files)
        self.observed = [*dict.fromkeys(t.condition for t in study.targets if t.sample.is_comparable)]
        self.claimed = [name for name in study.names if study.claims and study.claims.mentions(name)]
        self.figures = {name: figure for name, figure in study.figures.items() if figure.kind != "movie"}
        self.movies = {name: figure for name, figure in study.figures.items() if figure.kind == "movie"}
        # Scans, Sobol analyses and the posterior, by kind and name
        self.parameter_studies: dict[tuple[Any, str], Any] = {}
        if self.config.scans or self.config.sobol or self.config.infer:
            from heterocyst.api.parameter_studies.execution import prepare_all

            self.parameter_studies = prepare_all(study)
        self.folds = self._folds()

    def shards(self, kind: str, name: str) -> list[str]:
        """The files among which the simulations of a scan, Sobol analysis or posterior are divided."""
        prepared = self.parameter_studies[kind, name]
        return self._shard_files(f"{kind}/{name}", prepared.cell_steps, prepared.runs.count)

    def predictions(self) -> list[str]:
        """The files among which the simulations at draws from the posterior are divided."""
        prepared = self.parameter_studies.get(("infer", "posterior"))
        return (
            self._shard_files("predictions", prepared.prediction_cell_steps, prepared.prediction_count)
            if prepared
            else []
        )

    def fitted(self) -> list[str]:
        from heterocyst.inference.fitting.fit import fit_files

        return self.paths(*(f"fit/{file}" for file in fit_files(self.study)))

    def varied_condition(self, kind: str, name: str) -> str:
        """The condition whose parameters are varied. For a posterior, the first stands for the study's model."""
        section = None if kind == "infer" else getattr(self.config, kind)[name]
        return (section and section.condition) or self.conditions[0]

    def model_of_parameter_study(self, kind: str, name: str) -> list[str]:
        return _source_files(self.study.other_files.get(self.varied_condition(kind, name), self.study.model_files))

    def posterior(self) -> list[str]:
        from heterocyst.api.parameter_studies.outputs import file_names

        return self.paths(*(f"posterior/{file}" for file in file_names(self.study, "infer", "")))

    def model_of(self, wildcards: Any) -> list[str]:
        """The files of a condition's model."""
        others = {slug(name): files for name, files in self.study.other_files.items()}
        return _source_files(others.get(wildcards.condition, self.study.model_files))

    def figure(self, name: str) -> Figure:
        return self.study.figures[name]

    def batches(self, conditions: Iterable[str] | None = None, engine: EngineName | None = None) -> list[str]:
        """The batches of these conditions. By default, those of every condition on its own engine."""
        names = self.conditions if conditions is None else conditions
        return [file for name in names for file in self._batch_files(engine or self.study.engine_of(name), slug(name))]

    def on_both_engines(self) -> list[str]:
        return self.batches(self.config.conditions, "roadrunner") + self.batches(self.config.conditions, "vector")

    def perturbations(self) -> list[str]:
        return self._batch_files("sensitivity", "sums")

    def report_figures(self) -> list[str]:
        """The figures that the report shows."""
        drawn = [*(f"figures/{name}" for name in self.figures), *(f"scans/{name}" for name in self.config.scans)]
        return self.paths(*(f"{name}.png" for name in drawn + ["figures/observations"] * bool(self.observed)))

    def tables(self) -> list[str]:
        """The tables that the report shows."""
        optional = ["engine_agreement.csv"] * self.config.compare_engines + ["comparison.csv"] * bool(self.observed)
        return self.paths("claims.csv", "criteria.csv", *optional)

    def exported(self) -> list[str]:
        names = (name for name in self.conditions if name not in self.study.other_files)
        return self.paths(*(f"exchange/{slug(name)}/{file}" for name in names for file in EXPORTED))

    def targets(self) -> list[str]:
        """Everything that the default run makes."""
        tables = ["statistics.csv", "histograms.csv", "steady_states.csv", "stability.csv"]
        files = ["report.html", *tables, *["sensitivity.csv"] * bool(self.config.sensitivity), "model/model.xml"]
        files += [f"{kind}/{name}.csv" for kind, name in self.parameter_studies if kind != "infer"]
        return self.paths(*files, *(f"movies/{name}.mp4" for name in self.movies)) + self.exported()

    def paths(self, *names: str) -> list[str]:
        return [str(self.results / name) for name in names]

    def logs(self, job: str) -> dict[str, str]:
        """The `log` of a rule: a job's messages, and its receipt, which holds its key and its outputs' checksums."""
        return dict(zip(("messages", "receipt"), self.paths(f"logs/{job}.log", f"receipts/{job}.json"), strict=True))

    def any_condition(self) -> str:
        return self.any_of(map(slug, self.conditions))

    @staticmethod
    def any_of(names: Iterable[str]) -> str:
        """A wildcard constraint that matches just these names."""
        return "|".join(map(re.escape, names)) or "$^"

    @functools.cached_property
    def stored_batches(self) -> dict[Path, list[Path]]:
        """The batches that exist already, by the folder of their condition."""
        found: dict[Path, list[Path]] = {}
        for path in self.folder.files_in(self.results / "ensembles"):
            if path.name == FILE_NAME:
                found.setdefault(condition_folder(path), []).append(path)
        return found

    @functools.cached_property
    def stored_warnings(self) -> list[str]:
        """The warnings of the fit and the posterior that were stored when the run began.

        Their files are not inputs of the report, because Snakemake would then compute them without being asked to.
        """
        fit = self.folder.text_of(self.results / "fit/parameters.yaml") if self.config.fit else ""
        posterior = self.folder.text_of(self.results / "posterior/warnings.txt") if self.config.infer else ""
        in_use = "\n".join(self.study.warnings)  # These already hold the warnings of a fit whose values are used.
        return [
            *(f"{each} (This is from the stored fit.)" for each in warnings_in(fit) if each not in in_use),
            *(f"{each} (This is from the stored posterior.)" for each in posterior.splitlines() if each.strip()),
        ]

    def _folds(self) -> list[str]:
        """The files of the fits that each leave some counts out."""
        if not (self.config.fit and self.config.fit.leave_out):
            return []
        count = len(folds(self.study.targets, self.study.place("fit", "leave_out"), self.config.fit.leave_out))
        return self.paths(*(f"shares/fit/without_{fold + 1}/predicted.npz" for fold in range(count)))

    def _shard_files(self, folder: str, cell_steps: float, runs: int) -> list[str]:
        count = min(math.ceil(cell_steps / _CELL_STEPS_PER_SHARD), runs, _MOST_SHARDS)
        return self.paths(*(f"shares/{folder}/{share}-of-{count}.npz" for share in range(count)))

    def _batch_files(self, kind: str, name: str) -> list[str]:
        folder, size = self.results / "ensembles" / kind / name, self.config.batch_size or _BATCH_SIZE[kind]
        return [*map(str, batch_files(folder, self.stored_batches.get(folder, ()), self.config.replicates, size))]


def _source_files(paths: Iterable[Path | None]) -> list[str]:
    """The user's files as inputs. Their content counts and their dates do not, and no prefix or storage moves them."""
    return [ancient(unmoved(path)) for path in paths if path]
