"""Hands scans to xarray and posteriors to ArviZ, from memory or from their stored files."""

import io
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import read_text
from heterocyst.exchange.labelled_arrays import dataset
from heterocyst.inference.posterior.inference_data import inference_data
from heterocyst.inference.posterior.posterior import Posterior

Table: TypeAlias = pd.DataFrame | str | Path
_NAME_COLUMNS = ("condition", "parameter", "quantity", "sample")  # They hold text, even if it looks like a number.
_POSTERIOR_TABLES = {
    "samples": (),
    "summary": ("parameter", "status"),
    "predictive": ("observed", "lowest", "median", "highest"),
}


def to_xarray(scan: Table | Mapping[str, Table]) -> Any:
    """Converts the table of a scan to labelled arrays. It needs the library xarray.

    Args:
        scan: What `scan` or `statistics` returned, or the path of its CSV file. Several may be given by the name of
            their condition.

    Returns:
        An `xarray.Dataset` with the variables `value` and `standard_error`. Its dimensions are the scanned parameters,
        `condition` if the tables have names or such a column, `time_h` and `quantity`. If the points do not form a
        grid, one dimension `point` replaces the parameters, which become coordinates along it. What is undefined or
        was not simulated is NaN.

    Example:
        >>> table = hc.scan(parameters={"d_p": [2, 10, 50]}, replicates=2, cells=10, hours=2)
        >>> hc.to_xarray(table)["value"].sel(quantity="cells").sizes
        Frozen({'d_p': 3, 'time_h': 2})
    """
    if not isinstance(scan, Mapping):
        return dataset(_as_table(scan), str(scan) if isinstance(scan, str | Path) else "to_xarray")
    tables = {str(name): _as_table(each) for name, each in scan.items()}
    if not tables or any("condition" in table for table in tables.values()):
        raise HeterocystError("to_xarray: give at least one table by name, and none that has a column `condition`.")
    return dataset(pd.concat([table.assign(condition=name) for name, table in tables.items()]), "to_xarray")


def to_arviz(posterior: Posterior | str | Path) -> Any:
    """Converts a posterior to what ArviZ summarises and plots. It needs the library ArviZ.

    The draws form one chain. They are not from a Markov chain, so R-hat and effective sample sizes do not apply.

    Args:
        posterior: What `infer` returned, or the folder that it wrote.

    Returns:
        An `arviz.InferenceData`, or with ArviZ 1.0 or later an `xarray.DataTree`. Its group `posterior` has a variable
        for each parameter, with the attribute `status`. `observed_data` and `predictive_quantiles` hold the table
        `Posterior.predictive`, with an `observation` for each row.

    Example:
        >>> import pandas as pd
        >>> counts = pd.DataFrame({"time_h": [3], "quantity": "cells", "value": 23, "standard_error": 1})
        >>> posterior = hc.infer(observations=counts, parameters={"rho": [0.01, 0.2]}, simulations=256, cells=20)
        >>> hc.to_arviz(posterior).posterior["rho"].dims
        ('chain', 'draw')
    """
    if isinstance(posterior, Posterior):
        return posterior.to_arviz()
    if not (isinstance(posterior, str | Path) and Path(posterior, "samples.csv").is_file()):
        given = posterior if isinstance(posterior, str | Path) else f"a value of type {type(posterior).__name__}"
        raise HeterocystError(f"to_arviz: needs what `infer` returned, or its folder with samples.csv, not {given}.")
    samples, summary, predictive = (
        _read_table(Path(posterior, f"{name}.csv"), columns) for name, columns in _POSTERIOR_TABLES.items()
    )
    numbers = [samples, predictive[list(_POSTERIOR_TABLES["predictive"])]]
    if samples.isna().any(axis=None) or any(len(each.select_dtypes(exclude="number").columns) for each in numbers):
        raise HeterocystError(f"{posterior}: its tables are damaged. Run `infer` again.")
    warnings = Path(posterior, "warnings.txt")  # Older folders have none.
    return inference_data(samples, summary, predictive, read_text(warnings).splitlines() if warnings.exists() else ())


def _as_table(table: Table) -> pd.DataFrame:
    if isinstance(table, str | Path):
        return _read_table(Path(table))
    if not isinstance(table, pd.DataFrame):
        raise HeterocystError(f"to_xarray: needs a table or its file, not a value of type {type(table).__name__}.")
    return table


def _read_table(path: Path, columns: Collection[str] = ()) -> pd.DataFrame:
    """Reads a CSV file of results, which must have these columns."""
    try:
        table = pd.read_csv(
            io.StringIO(read_text(path, limits.RESULT_BYTES)),
            dtype=dict.fromkeys(_NAME_COLUMNS if path.name != "samples.csv" else (), str),
            keep_default_na=False,
            na_values=[""],
        )
    except ValueError:
        table = pd.DataFrame()
    if table.empty or not {*columns} <= {*table}:
        raise HeterocystError(f"{path}: not a table of results, or a damaged one. Name a file that heterocyst wrote.")
    return table.drop(columns="Unnamed: 0", errors="ignore")  # the index, if pandas wrote the file
