"""Steps that simulate many sets of parameters."""

import os
from typing import ClassVar

from heterocyst.common.files import write_file
from heterocyst.common.schema import Count, Whole
from heterocyst.common.shipped import SIMULATION_CODE
from heterocyst.common.yamlfile import Document
from heterocyst.config.config import Config
from heterocyst.config.study import Study
from heterocyst.filament.settings import Settings
from heterocyst.workflow.steps.step import Files, OfModel
from heterocyst.workflow.steps.tables import ANALYSIS_CODE


class PerturbParameters(OfModel):
    """Writes the final sums of each replicate, with each parameter moved down and up."""

    code = (
        *SIMULATION_CODE,
        "inference/perturbation.py",
        "analysis/sensitivity.py",
        "analysis/patterns.py",
        "common/quantities.py",
    )
    reads_wording = False
    settings: Settings = Settings()

    def run(self) -> None:
        from heterocyst.inference.perturbation import perturbed_sums

        write_file(self.out[0], perturbed_sums(self.changed_model, self.settings).to_parquet())


class _OfStudy(OfModel):
    code: ClassVar[tuple[str, ...]] = (*SIMULATION_CODE, *ANALYSIS_CODE, "inference")
    reads_wording = False
    observations: Files = ()  # one for each that the config lists
    config: Config

    def study(self) -> Study:
        data = self.config.model_dump(mode="json", exclude_defaults=True)
        for source, file in zip(data.get("observations", ()), self.observations, strict=True):
            source["file"] = str(file)
        return Study(Document("the config", data | {"model": str(self.model[0])}), [], self.changed_model)

    @property
    def threads(self) -> int:
        """Snakemake sets this to the rule's threads. As an option, it would count as a setting."""
        return int(os.environ.get("OMP_NUM_THREADS", 1))


class FitParameters(_OfStudy):
    """Writes parameters.yaml, scores.csv and determination.csv, as `heterocyst fit` does."""

    def run(self) -> None:
        from heterocyst.inference.calibration import calibrate

        calibrate(self.study(), self.out[0].parent, self.threads)


class SimulateShare(_OfStudy):
    """Writes one share of the simulations behind the config's one scan, Sobol analysis or posterior."""

    share: Whole = 0
    shares: Count = 1

    def run(self) -> None:
        from heterocyst.api.searches import searches_in

        (search,) = searches_in(self.study()).values()
        write_file(self.out[0], search.runs.results(self.threads, share=(self.share, self.shares)).to_bytes())


class GatherShares(_OfStudy):
    """Writes its tables and figures, as `heterocyst scan`, `sobol` or `infer` does."""

    code = (*_OfStudy.code, "figures", "api")
    shares: Files = ()

    def run(self) -> None:
        from heterocyst.api.searches import contents, result_of, searches_in
        from heterocyst.inference.runs import Results

        study = self.study()
        (search,) = searches_in(study).values()
        result = result_of(search, Results.joined([*map(Results.read, self.shares)]), self.threads, None)
        for path, content in zip(self.out, contents(study, search, result), strict=False):
            write_file(path, content)
