"""The tables of a whole study, which the workflow writes. These functions are not part of the public interface."""

import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from heterocyst.analysis.claims import judge
from heterocyst.analysis.measures import Measures
from heterocyst.analysis.sensitivity import sensitivity_table
from heterocyst.analysis.statistics import agreement, statistics
from heterocyst.common.yamlfile import Document, read_yaml
from heterocyst.config.claims import Claims
from heterocyst.storage.reader import Ensemble


def by_condition(tabulate: Callable[[Ensemble], pd.DataFrame], ensembles: Mapping[str, Ensemble]) -> pd.DataFrame:
    """Stacks the table of each ensemble, with its name in a first column `condition`."""
    tables = {name: tabulate(ensemble) for name, ensemble in ensembles.items()}
    return pd.concat(tables, names=["condition", None]).reset_index("condition")


def engine_agreement(ensembles: Mapping[str, Mapping[str, Ensemble]]) -> pd.DataFrame:
    """Compares the statistics of two engines, given the ensembles by engine and then by condition."""
    first, second = ensembles
    tables = {engine: by_condition(statistics, each) for engine, each in ensembles.items()}
    return agreement(tables[first], tables[second], (first, second))


def local_sensitivity(perturbations: Sequence[Path]) -> pd.DataFrame:
    """The sensitivity of a quantity to each parameter, from the files that `perturb_parameters` wrote."""
    return sensitivity_table(_read_sums(perturbations))


def judge_claims(
    claims: Path | None,
    model_id: str,
    ensembles: Mapping[str, Ensemble],
    perturbations: Sequence[Path],
    stability: Path | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The verdict on each claim in a file, and the measurement behind each criterion. Without a file both are empty."""
    document = read_yaml(claims) if claims else Document("", {"model": model_id, "claims": []})
    sums = _read_sums(perturbations) if perturbations else None
    measures = Measures(ensembles, sums, read_table(stability) if stability else None)
    return judge(Claims.parse(document), measures, model_id, document)


def read_table(path: Path) -> pd.DataFrame:
    """Reads one of the workflow's tables. Names such as `NA` or `01` stay as they are."""
    text = dict.fromkeys(("sample", "condition", "parameter", "variable", "quantity"), str)
    return pd.read_csv(path, dtype=text, keep_default_na=False, na_values=[""])


def _read_sums(files: Sequence[Path]) -> pd.DataFrame:
    return pd.concat(pd.read_parquet(io.BytesIO(file.read_bytes())) for file in files)
