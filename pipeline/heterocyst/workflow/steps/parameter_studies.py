"""Defines the workflow's steps for sensitivity analyses, scans, fits and posteriors.

The options `share` and `shares` keep their released names. They mean shards.
"""

import functools
import os
from typing import ClassVar

import heterocyst as hc
from heterocyst.common.files import write_file
from heterocyst.common.flags import pairs
from heterocyst.common.progress import say
from heterocyst.common.quantities import MEAN
from heterocyst.common.schema import Count, Whole
from heterocyst.common.shipped import PARAMETER_STUDY_CODE, SIMULATION_CODE
from heterocyst.common.yamlfile import Document
from heterocyst.config.config import Config
from heterocyst.config.quantity_choice import require_quantity
from heterocyst.config.study import Study
from heterocyst.filament.settings import Settings
from heterocyst.observations.levels.meaning import Measurable
from heterocyst.observations.levels.reading import read_source
from heterocyst.observations.matching import Source, Target, read_targets, target_contents
from heterocyst.observations.replicate_sets import replicate_sets
from heterocyst.storage.key import Key
from heterocyst.workflow.steps.base import Files, OfModel, Step, digests
from heterocyst.workflow.steps.tables import ANALYSIS_CODE, write_tables

_OWN_CODE = "api/parameter_studies", "workflow/steps/parameter_studies.py"


class PerturbParameters(OfModel):
    """Writes the final sums of each replicate, with each parameter lowered and raised."""

    code = (
        *SIMULATION_CODE,
        "inference/scans/local_sensitivity.py",
        "analysis/sensitivity.py",
        "analysis/patterns.py",
    )
    reads_wording = False
    settings: Settings = Settings()
    """The settings of the simulations."""
    quantity: str = MEAN
    """The pattern statistic or the observable whose sensitivity is wanted."""
    observables: tuple[str, ...] = ()
    """The observables to add to the model's own, each as NAME=FORMULA."""

    def run(self) -> None:
        from heterocyst.api.parameter_studies.local_sensitivity import write_perturbations

        model = self.changed_model.with_observables(pairs("--observables", [*self.observables]))
        require_quantity(self.quantity, model.quantities, "--quantity")
        write_perturbations(model, self.settings, self.out[0], self.quantity)


class _OfStudy(OfModel):
    """A step that works on the one parameter study of a config."""

    code: ClassVar[tuple[str, ...]] = (*PARAMETER_STUDY_CODE, *ANALYSIS_CODE, *_OWN_CODE)
    reads_wording = False
    observations: Files = ()
    """A file of counts for each that the config lists."""
    config: Config
    """The keys of the config that this step depends on."""
    names_samples: ClassVar[bool] = False  # Whether the names of the samples appear in its output

    def key(self) -> Key:
        """Returns a key that holds the counts and not their files, so that a file may be renamed or saved again."""
        config, section = self.config, self.config.fit or self.config.infer
        model, targets = Measurable.of(self.changed_model.with_observables(config.observables)), []
        for source, file in zip(config.observations, self.observations, strict=True):
            written = source.model_copy(update={"file": str(file)}).model_dump_json(exclude_defaults=True)
            targets += _targets(written, model, *digests([file]), *config.conditions)
        unnamed = self.model_copy(update={"config": config.model_copy(update={"observations": ()})})
        names = [(target.label, target.lab) for target in targets if self.names_samples]
        return Step.key(unnamed).with_inputs(
            observations=(target_contents(targets, bool(section and section.per_lab)), replicate_sets(targets), names)
        )

    def study(self) -> Study:
        """Returns the study of the config, with this job's input files in place of those that it names."""
        data = self.config.model_dump(mode="json", exclude_defaults=True)
        for source, file in zip(data.get("observations", ()), self.observations, strict=True):
            source["file"] = str(file)
        study = Study(Document("the config", data | {"model": str(self.model[0])}), [], self.changed_model)
        # These go only to the log. In the receipt they would outlast an option that settles them and changes no count.
        say(*(f"Warning: {warning}" for warning in study.warnings))
        return study

    @property
    def threads(self) -> int:
        """Snakemake sets this to the rule's threads. As an option, it would count as a setting."""
        return int(os.environ.get("OMP_NUM_THREADS", 1))


class FitWithout(_OfStudy):
    """Writes the losses of one fold of the samples, under a fit that has not seen them."""

    fold: Count = 1
    """The fold to leave out, counted from 1."""

    def run(self) -> None:
        from heterocyst.api.parameter_studies.execution import fit_without

        write_file(self.out[0], fit_without(self.study(), self.fold, self.out[0].parent, self.threads))


class FitParameters(_OfStudy):
    """Writes parameters.yaml, scores.csv and determination.csv, as `heterocyst fit` does."""

    names_samples = True
    predictions: Files = ()
    """The file of `fit_without` for each fold. Without them, this step cross-validates by itself."""

    def run(self) -> None:
        from heterocyst.api.parameter_studies.execution import fit

        fit(self.study(), self.out[0].parent, self.threads, self.predictions)


class SimulateShard(_OfStudy):
    """Writes one shard of the simulations of the config's only scan, Sobol analysis or posterior."""

    share: Whole = 0
    """The number of this shard, counted from 0."""
    shares: Count = 1
    """The number of shards into which the simulations are divided."""

    def run(self) -> None:
        from heterocyst.api.parameter_studies.execution import simulate_shard

        write_file(self.out[0], simulate_shard(self.study(), self.share, self.shares, self.threads))


class PredictShard(SimulateShard):
    """Writes one shard of the simulations at draws from the posterior."""

    prior: Files = ()
    """All shards of the simulations from the prior, in order."""

    def run(self) -> None:
        from heterocyst.api.parameter_studies.execution import predict_shard

        write_file(self.out[0], predict_shard(self.study(), self.prior, self.share, self.shares, self.threads))


class GatherShards(_OfStudy):
    """Writes the tables and figures that `heterocyst scan`, `sobol` or `infer` writes."""

    code = (*_OfStudy.code, "figures", "api")
    names_samples = True
    shares: Files = ()
    """All shards of the simulations, in order."""
    predictions: Files = ()
    """All shards of the simulations at draws from the posterior. Without them, this step simulates those itself."""

    def run(self) -> None:
        from heterocyst.api.parameter_studies.execution import gather_shards

        contents = gather_shards(self.study(), self.shares, self.predictions, self.threads)
        for path, content in zip(self.out, contents, strict=False):
            write_file(path, content)


class ChooseModel(Step):
    """Writes the ranking of models that `heterocyst choose` prints."""

    code = ("inference/posterior/model_choice.py", "api/parameter_studies")
    predictions: Files = ()
    """The file left_out.csv of each model."""
    names: tuple[str, ...] = ()
    """The names of the models. By default they are their folders."""

    def run(self) -> None:
        folders = [path.parent for path in self.predictions]
        names = [*self.names, *map(str, folders[len(self.names) :])]
        write_tables(self.out, hc.choose(dict(zip(names, folders, strict=False))))


@functools.cache
def _targets(written: str, model: Measurable, _digest: str, *conditions: str) -> list[Target]:
    """Reads a file of counts only once, however many shards have their keys checked."""
    source = Source.model_validate_json(written)
    return read_targets(source, conditions, read_source(source, model, conditions))[0]
