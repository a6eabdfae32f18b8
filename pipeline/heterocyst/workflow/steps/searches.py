"""Steps that simulate many sets of parameters."""

import os

from heterocyst.common.files import write_file
from heterocyst.common.shipped import SIMULATION_CODE
from heterocyst.common.yamlfile import Document
from heterocyst.config.config import Config
from heterocyst.config.study import Study
from heterocyst.filament.settings import Settings
from heterocyst.workflow.steps.step import Files, OfModel
from heterocyst.workflow.steps.tables import ANALYSIS_CODE


class PerturbParameters(OfModel):
    """Writes the final sums of each replicate, with each parameter moved down and up."""

    code = (*SIMULATION_CODE, "analysis/sensitivity.py", "analysis/patterns.py", "common/quantities.py")
    reads_wording = False
    settings: Settings = Settings()

    def run(self) -> None:
        from heterocyst.analysis.sensitivity import perturbed_sums

        write_file(self.out[0], perturbed_sums(self.changed_model, self.settings).to_parquet())


class FitParameters(OfModel):
    """Writes parameters.yaml, scores.csv and determination.csv, as `heterocyst fit` does."""

    code = (*SIMULATION_CODE, *ANALYSIS_CODE, "inference")
    reads_wording = False
    observations: Files = ()  # one for each that the config lists
    config: Config

    def run(self) -> None:
        from heterocyst.inference.calibration import calibrate

        # Snakemake sets this to the rule's threads. As an option, it would count as a setting.
        calibrate(self.study(), self.out[0].parent, int(os.environ.get("OMP_NUM_THREADS", 1)))

    def study(self) -> Study:
        data = self.config.model_dump(mode="json", exclude_defaults=True)
        for source, file in zip(data["observations"], self.observations, strict=True):
            source["file"] = str(file)
        data |= {"model": str(self.model[0]), "parameters": dict(self.changed_model.overrides)}
        return Study(Document("the config", data), [])
