"""Steps that write tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import heterocyst as hc
from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import write_file
from heterocyst.workflow.batches import condition_folder
from heterocyst.workflow.steps.base import Files, OfEnsembles, OfModel, Step

if TYPE_CHECKING:
    import pandas as pd

    from heterocyst.storage.reader import Ensemble

# The parts of the package that any table depends on
ANALYSIS_CODE = (
    *("analysis", "storage", "observations"),
    *(
        "common/quantities.py",
        "model/observables",
        "common/tables.py",
        "config/claims.py",
        "api/study_tables.py",
        "workflow/steps/tables.py",
    ),
)


class TabulateStatistics(OfEnsembles):
    """Writes the statistics and the histograms of each condition."""

    code = ANALYSIS_CODE
    writes = 2

    def run(self) -> None:
        from heterocyst.api.study_tables import by_condition

        ensembles = _required(self.ensembles())
        write_tables(self.out, by_condition(hc.statistics, ensembles), by_condition(hc.histograms, ensembles))


class CompareEngines(OfEnsembles):
    """Writes how well the statistics of the two engines agree."""

    code = ANALYSIS_CODE

    def run(self) -> None:
        from heterocyst.api.study_tables import engine_agreement

        ensembles = {
            engine: _required(self.ensembles(b for b in self.batches if condition_folder(b).parent.name == engine))
            for engine in ("roadrunner", "vector")
        }
        write_tables(self.out, engine_agreement(ensembles))


class TabulateSensitivity(Step):
    """Writes how a quantity responds to each parameter."""

    code = ANALYSIS_CODE
    perturbations: Files = ()

    def run(self) -> None:
        from heterocyst.api.study_tables import local_sensitivity

        write_tables(self.out, local_sensitivity(self.perturbations))


class AnalyseStability(OfModel):
    """Writes the uniform steady states, and the growth rate of a perturbation at each wavenumber."""

    code = ("model", "engines", "api/models.py", *ANALYSIS_CODE)
    writes = 2
    reads_wording = False

    def run(self) -> None:
        write_tables(self.out, *hc.stability(self.changed_model))


class JudgeClaims(OfEnsembles):
    """Writes a verdict on each claim, and the measurement behind each criterion."""

    code = ANALYSIS_CODE
    writes = 2
    claims: Files = ()
    perturbations: Files = ()
    stability: Files = ()
    about: str  # the id of the model that was simulated

    def run(self) -> None:
        from heterocyst.api.study_tables import judge_claims

        claims, stability = (files[0] if files else None for files in (self.claims, self.stability))
        write_tables(self.out, *judge_claims(claims, self.about, self.ensembles(), self.perturbations, stability))


def write_tables(paths: Sequence[Path], *tables: "pd.DataFrame") -> None:
    from heterocyst.common.tables import to_csv

    for path, table in zip(paths, tables, strict=False):
        write_file(path, to_csv(table))


def _required(ensembles: dict[str, "Ensemble"]) -> dict[str, "Ensemble"]:
    if not ensembles:
        raise HeterocystError("--batches: name the batches to tabulate.")
    return ensembles
