"""A study's files, as its Snakefile names them."""

import functools
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from snakemake.io import ancient, flag
from snakemake.path_modifier import PATH_MODIFIER_FLAG

from heterocyst.config.figures import Figure
from heterocyst.config.names import slug
from heterocyst.config.study import Study
from heterocyst.filament.settings import EngineName
from heterocyst.inference.runner.folds import folds
from heterocyst.storage.format import FILE_NAME
from heterocyst.workflow.batches import batch_files, condition_folder
from heterocyst.workflow.results_folder import Store
from heterocyst.workflow.steps.models import EXPORTED

_BATCH_SIZE = {"roadrunner": 48, "vector": 1000, "reference": 4, "sensitivity": 48}
_CELL_STEPS_PER_SHARE, _MOST_SHARES = 6e9, 100


class StudyFiles:
    def __init__(self, study: Study, store: Store) -> None:
        self.study, self.store, self.config, self.results = study, store, study.config, study.config.results
        self.conditions = study.names
        self.model = _users_own(study.model_files)
        self.claims = _users_own([study.claims_file])
        self.published = _users_own([study.published_file])
        self.observations = _users_own(Path(source.file) for source in study.sources)
        self.rivals = _users_own(study.rival_files)
        self.observed = [*dict.fromkeys(t.condition for t in study.targets if t.sample.is_comparable)]
        self.claimed = [name for name in study.names if study.claims and study.claims.mentions(name)]
        self.figures = {name: figure for name, figure in study.figures.items() if figure.kind != "movie"}
        self.movies = {name: figure for name, figure in study.figures.items() if figure.kind == "movie"}
        self.searches: dict[tuple[Any, str], Any] = {}  # by kind and name
        if self.config.scans or self.config.sobol or self.config.infer:
            from heterocyst.api.parameter_studies import searches_in

            self.searches = searches_in(study)
        self.folds = self._folds()

    def shares(self, kind: str, name: str) -> list[str]:
        """The files of a search's simulations, each about half a minute's work."""
        search = self.searches[kind, name]
        return self._shares(f"{kind}/{name}", search.cell_steps, search.runs.count)

    def predictions(self) -> list[str]:
        """Likewise, of the simulations at draws from the posterior."""
        search = self.searches.get(("infer", "posterior"))
        return self._shares("predictions", search.prediction_cell_steps, search.prediction_count) if search else []

    def fitted(self) -> list[str]:
        from heterocyst.inference.fitting.fit import fit_files

        return self.paths(*(f"fit/{file}" for file in fit_files(self.study)))

    def searched(self, kind: str, name: str) -> str:
        """The condition, which for a posterior is the first and stands for the study's own model."""
        section = None if kind == "infer" else getattr(self.config, kind)[name]
        return (section and section.condition) or self.conditions[0]

    def model_of_search(self, kind: str, name: str) -> list[str]:
        return _users_own(self.study.other_files.get(self.searched(kind, name), self.study.model_files))

    def posterior(self) -> list[str]:
        from heterocyst.api.parameter_studies import file_names

        return self.paths(*(f"posterior/{file}" for file in file_names(self.study, "infer", "")))

    def model_of(self, wildcards: Any) -> list[str]:
        """The files of a condition's model."""
        others = {slug(name): files for name, files in self.study.other_files.items()}
        return _users_own(others.get(wildcards.condition, self.study.model_files))

    def figure(self, name: str) -> Figure:
        return self.study.figures[name]

    def batches(self, conditions: Iterable[str] | None = None, engine: EngineName | None = None) -> list[str]:
        """By default of every condition, each on its own engine."""
        names = self.conditions if conditions is None else conditions
        return [file for name in names for file in self._split(engine or self.study.engine_of(name), slug(name))]

    def on_both_engines(self) -> list[str]:
        return self.batches(self.config.conditions, "roadrunner") + self.batches(self.config.conditions, "vector")

    def perturbations(self) -> list[str]:
        return self._split("sensitivity", "sums")

    def pictures(self) -> list[str]:
        """Those of the report."""
        drawn = [*(f"figures/{name}" for name in self.figures), *(f"scans/{name}" for name in self.config.scans)]
        return self.paths(*(f"{name}.png" for name in drawn + ["figures/observations"] * bool(self.observed)))

    def tables(self) -> list[str]:
        """Those of the report."""
        optional = ["engine_agreement.csv"] * self.config.compare_engines + ["comparison.csv"] * bool(self.observed)
        return self.paths("claims.csv", "criteria.csv", *optional)

    def exported(self) -> list[str]:
        names = (name for name in self.conditions if name not in self.study.other_files)
        return self.paths(*(f"exchange/{slug(name)}/{file}" for name in names for file in EXPORTED))

    def targets(self) -> list[str]:
        """Everything that the default run makes."""
        tables = ["statistics.csv", "histograms.csv", "steady_states.csv", "stability.csv"]
        files = ["report.html", *tables, *["sensitivity.csv"] * self.config.sensitivity, "model/model.xml"]
        files += [f"{kind}/{name}.csv" for kind, name in self.searches if kind != "infer"]
        return self.paths(*files, *(f"movies/{name}.mp4" for name in self.movies)) + self.exported()

    def paths(self, *names: str) -> list[str]:
        return [str(self.results / name) for name in names]

    def logs(self, job: str) -> dict[str, str]:
        """What a job said, and its receipt: what it was asked for, and what it wrote."""
        return dict(zip(("messages", "receipt"), self.paths(f"logs/{job}.log", f"receipts/{job}.json"), strict=True))

    def any_condition(self) -> str:
        return self.any_of(map(slug, self.conditions))

    @staticmethod
    def any_of(names: Iterable[str]) -> str:
        """A regular expression."""
        return "|".join(map(re.escape, names)) or "$^"

    @functools.cached_property
    def stored_batches(self) -> dict[Path, list[Path]]:
        """By the folder of their condition."""
        found: dict[Path, list[Path]] = {}
        for path in self.store.files_in(self.results / "ensembles"):
            if path.name == FILE_NAME:
                found.setdefault(condition_folder(path), []).append(path)
        return found

    def _folds(self) -> list[str]:
        """The files of the fits that each leave some counts out."""
        if not (self.config.fit and self.config.fit.leave_out):
            return []
        count = len(folds(self.study.targets, self.study.place("fit", "leave_out")))
        return self.paths(*(f"shares/fit/without_{fold + 1}/predicted.npz" for fold in range(count)))

    def _shares(self, folder: str, cell_steps: float, runs: int) -> list[str]:
        count = min(math.ceil(cell_steps / _CELL_STEPS_PER_SHARE), runs, _MOST_SHARES)
        return self.paths(*(f"shares/{folder}/{share}-of-{count}.npz" for share in range(count)))

    def _split(self, kind: str, name: str) -> list[str]:
        folder, size = self.results / "ensembles" / kind / name, self.config.batch_size or _BATCH_SIZE[kind]
        return [*map(str, batch_files(folder, self.stored_batches.get(folder, ()), self.config.replicates, size))]


def _users_own(paths: Iterable[Path | None]) -> list[str]:
    """They count by their content, not their dates, and stay where they are, whatever the storage or prefix.

    Snakemake's `local` would do that too, but would also keep every job that reads them off the cluster.
    """
    return [ancient(flag(str(path), PATH_MODIFIER_FLAG)) for path in paths if path]
