"""Steps that simulate many sets of parameters."""

import functools
import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import heterocyst as hc
from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import write_file
from heterocyst.common.schema import Count, Whole
from heterocyst.common.shipped import SEARCH_CODE, SIMULATION_CODE
from heterocyst.common.yamlfile import Document
from heterocyst.config.config import Config
from heterocyst.config.study import Study
from heterocyst.filament.settings import Settings
from heterocyst.observations.matching import Source, Target, counted, read_targets
from heterocyst.storage.key import Key
from heterocyst.workflow.steps.base import Files, OfModel, Step, digests
from heterocyst.workflow.steps.tables import ANALYSIS_CODE, write_tables

if TYPE_CHECKING:
    from heterocyst.api.parameter_studies import Kind
    from heterocyst.inference.runner.runs import Runs


class PerturbParameters(OfModel):
    """Writes the final sums of each replicate, with each parameter moved down and up."""

    code = (
        *SIMULATION_CODE,
        "inference/scans/local_sensitivity.py",
        "analysis/sensitivity.py",
        "analysis/patterns.py",
    )
    reads_wording = False
    settings: Settings = Settings()

    def run(self) -> None:
        from heterocyst.inference.scans.local_sensitivity import perturbed_sums

        write_file(self.out[0], perturbed_sums(self.changed_model, self.settings).to_parquet())


class _OfStudy(OfModel):
    code: ClassVar[tuple[str, ...]] = (*SEARCH_CODE, *ANALYSIS_CODE, "workflow/steps/parameter_studies.py")
    reads_wording = False
    observations: Files = ()  # one for each that the config lists
    config: Config
    names_samples: ClassVar[bool] = False  # in what it writes

    def key(self) -> Key:
        """Counts are taken as they are read, so a file may be renamed or saved again."""
        config, search = self.config, self.config.fit or self.config.infer
        targets = []
        for source, file in zip(config.observations, self.observations, strict=True):
            written = source.model_copy(update={"file": str(file)}).model_dump_json(exclude_defaults=True)
            targets += _targets(written, *digests([file]), *config.conditions)
        unnamed = self.model_copy(update={"config": config.model_copy(update={"observations": ()})})
        names = [(target.label, target.lab) for target in targets if self.names_samples]
        return Step.key(unnamed).with_inputs(observations=(counted(targets, bool(search and search.per_lab)), names))

    def study(self) -> Study:
        data = self.config.model_dump(mode="json", exclude_defaults=True)
        for source, file in zip(data.get("observations", ()), self.observations, strict=True):
            source["file"] = str(file)
        return Study(Document("the config", data | {"model": str(self.model[0])}), [], self.changed_model)

    @property
    def threads(self) -> int:
        """Snakemake sets this to the rule's threads. As an option, it would count as a setting."""
        return int(os.environ.get("OMP_NUM_THREADS", 1))


class FitWithout(_OfStudy):
    """Writes how well the fit predicts one fold of the counts, when it has not seen them."""

    fold: Count = 1

    def run(self) -> None:
        from heterocyst.inference.fitting.fit import cross_validate_fold

        write_file(
            self.out[0], cross_validate_fold(self.study(), self.fold, self.out[0].parent, self.threads).to_bytes()
        )


class FitParameters(_OfStudy):
    """Writes parameters.yaml, scores.csv and determination.csv, as `heterocyst fit` does."""

    code = (*_OfStudy.code, "api")
    names_samples = True
    predictions: Files = ()  # one for each fold; without them, it makes its own

    def run(self) -> None:
        from heterocyst.api.parameter_studies import Shared

        hc.fit(Shared(self.study(), predictions=self.predictions), out=self.out[0].parent, threads=self.threads)


class SimulateShare(_OfStudy):
    """Writes one share of the simulations behind the config's one scan, Sobol analysis or posterior."""

    share: Whole = 0
    shares: Count = 1

    def run(self) -> None:
        write_file(self.out[0], self._runs().results(self.threads, shard=self.share, shards=self.shares).to_bytes())

    def _runs(self) -> "Runs":
        from heterocyst.api.parameter_studies import search_in

        study = self.study()
        return search_in(study, *_only_search(study)).runs


class PredictShare(SimulateShare):
    """Writes one share of the simulations at draws from the posterior."""

    prior: Files = ()  # all shares of those from the prior

    def _runs(self) -> "Runs":
        from heterocyst.inference.posterior.estimation import PosteriorEstimation
        from heterocyst.inference.runner.results import Results

        inference = PosteriorEstimation(self.study())
        if not (results := Results.read_shards(self.prior, inference.runs.count)):
            raise HeterocystError("--prior: name the shares of the simulations from the prior.")
        return inference.prediction_runs(results)


class GatherShares(_OfStudy):
    """Writes its tables and figures, as `heterocyst scan`, `sobol` or `infer` does."""

    code = (*_OfStudy.code, "figures", "api")
    names_samples = True
    shares: Files = ()
    predictions: Files = ()  # without them, a posterior makes its own

    def run(self) -> None:
        from heterocyst.api.parameter_studies import Shared, file_names

        study = self.study()
        kind, name = _only_search(study)
        search = hc.infer if kind == "infer" else hc.scan if kind == "scans" else hc.sobol
        with tempfile.TemporaryDirectory() as folder:
            search(Shared(study, self.shares, self.predictions), out=folder, threads=self.threads)
            for path, made in zip(self.out, file_names(study, kind, name), strict=False):
                write_file(path, Path(folder, made).read_bytes())


class ChooseModel(Step):
    """Writes which model predicts left-out counts best, as `heterocyst choose` prints it."""

    code = ("inference/posterior/model_choice.py", "api/parameter_studies.py")
    predictions: Files = ()  # the left_out.csv of each
    names: tuple[str, ...] = ()  # by default, their folders

    def run(self) -> None:
        folders = [path.parent for path in self.predictions]
        names = [*self.names, *map(str, folders[len(self.names) :])]
        write_tables(self.out, hc.choose(dict(zip(names, folders, strict=False))))


@functools.cache
def _targets(source: str, _digest: str, *conditions: str) -> list[Target]:
    """Read once for all the shares that are audited."""
    return read_targets(Source.model_validate_json(source), conditions)[0]


def _only_search(study: Study) -> tuple["Kind", str]:
    from heterocyst.api.parameter_studies import search_names

    if len(names := search_names(study)) != 1:
        raise HeterocystError(f"--config: should have one scan, Sobol analysis or posterior, and has {len(names)}.")
    return names[0]
