"""Steps that write tables."""

import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import heterocyst as hc
from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import write_file
from heterocyst.common.yamlfile import Document, read_yaml
from heterocyst.config.claims import Claims
from heterocyst.workflow.batches import condition_folder
from heterocyst.workflow.steps.base import Files, OfEnsembles, OfModel, Step

if TYPE_CHECKING:
    import pandas as pd

    from heterocyst.storage.reader import Ensemble

ANALYSIS_CODE = (
    *("analysis", "storage", "observations"),
    *("common/quantities.py", "common/tables.py", "config/claims.py", "workflow/steps/tables.py"),
)


class TabulateStatistics(OfEnsembles):
    """Writes the statistics and the histograms of each condition."""

    code = ANALYSIS_CODE
    writes = 2

    def run(self) -> None:
        ensembles = self.ensembles()
        write_tables(self.out, _by_condition(hc.statistics, ensembles), _by_condition(hc.histograms, ensembles))


class CompareEngines(OfEnsembles):
    """Writes how well the statistics of the two engines agree."""

    code = ANALYSIS_CODE

    def run(self) -> None:
        from heterocyst.analysis.statistics import agreement

        engines = "roadrunner", "vector"
        first, second = (
            _by_condition(
                hc.statistics, self.ensembles(b for b in self.batches if condition_folder(b).parent.name == name)
            )
            for name in engines
        )
        write_tables(self.out, agreement(first, second, engines))


class TabulateSensitivity(Step):
    """Writes how the mean interval responds to each parameter."""

    code = ANALYSIS_CODE
    perturbations: Files = ()

    def run(self) -> None:
        from heterocyst.analysis.sensitivity import sensitivity_table

        write_tables(self.out, sensitivity_table(_read_sums(self.perturbations)))


class AnalyseStability(OfModel):
    """Writes the uniform steady states, and the growth rates of waves around them."""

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
        from heterocyst.analysis.claims import judge
        from heterocyst.analysis.measures import Measures

        document = read_yaml(self.claims[0]) if self.claims else Document("", {"model": self.about, "claims": []})
        sums = _read_sums(self.perturbations) if self.perturbations else None
        measures = Measures(self.ensembles(), sums, read_table(self.stability[0]) if self.stability else None)
        write_tables(self.out, *judge(Claims.parse(document), measures, self.about, document))


def read_table(path: Path) -> "pd.DataFrame":
    """Names such as `NA` or `01` stay as they are."""
    import pandas as pd

    text = dict.fromkeys(("sample", "condition", "parameter", "variable"), str)
    return pd.read_csv(path, dtype=text, keep_default_na=False, na_values=[""])


def write_tables(paths: Sequence[Path], *tables: "pd.DataFrame") -> None:
    from heterocyst.common.tables import to_csv

    for path, table in zip(paths, tables, strict=False):
        write_file(path, to_csv(table))


def _read_sums(files: Sequence[Path]) -> "pd.DataFrame":
    import pandas as pd

    return pd.concat(pd.read_parquet(io.BytesIO(file.read_bytes())) for file in files)


def _by_condition(
    tabulate: Callable[["Ensemble"], "pd.DataFrame"], ensembles: Mapping[str, "Ensemble"]
) -> "pd.DataFrame":
    import pandas as pd

    if not ensembles:
        raise HeterocystError("--batches: name those to tabulate.")
    tables = {name: tabulate(ensemble) for name, ensemble in ensembles.items()}
    return pd.concat(tables, names=["condition", None]).reset_index("condition")
