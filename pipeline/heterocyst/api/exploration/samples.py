"""Reads an uploaded file of counts, and compares one of its samples with a simulation."""

import tempfile
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from heterocyst.analysis.comparison import curves_of
from heterocyst.analysis.observed import sample_statistics
from heterocyst.api.counts import compare, read_counts
from heterocyst.common.errors import HeterocystError
from heterocyst.common.flags import as_document
from heterocyst.common.quantities import MEAN
from heterocyst.observations.choice import AmbiguousLayoutError
from heterocyst.observations.options import Options
from heterocyst.observations.samples import Observations, Sample
from heterocyst.storage.reader import Ensemble


def read_upload(name: str, content: bytes, options: Mapping[str, Any]) -> Observations:
    """Reads the content of a file with the options of `observed`. An error names the flag of a bad option.

    The name is never opened. It only gives the file's extension, and stands for the file in messages.
    """
    parsed = Options.parse(as_document(**options))
    extension = "".join(filter(str.isalnum, PureWindowsPath(name).suffix))[:8]
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / f"counts.{extension}").write_bytes(content)
        try:
            observations = read_counts(file, parsed)
        except AmbiguousLayoutError as question:
            question.question = question.question.replace(str(file), name)
            raise
        except HeterocystError as error:
            raise HeterocystError(str(error).replace(str(file), name)) from None
    notes, warnings = (
        [message.replace(f"{file}: ", "").replace(str(file), name) for message in messages]
        for messages in (observations.notes, observations.warnings)
    )
    return Observations(observations.samples, notes, warnings)


def compare_sample(sample: Sample, ensemble: Ensemble, time: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The sample's row of `compare`, and its histogram. A sample without a time is compared at the one given."""
    source = {"file": Observations([sample], []), "condition": "the simulation"}
    hours = nearest_time(ensemble, time) if np.isnan(sample.time_h) else None
    table = compare([source], {"the simulation": ensemble}, time=hours)
    curve = curves_of(table)
    return table.assign(**_mean_interval(sample, curve)), curve


def _mean_interval(sample: Sample, curve: pd.DataFrame) -> dict[str, float]:
    """Returns the columns of the mean, which `compare` omits for a histogram. That of a cut one would be biased."""
    is_cut = sample.shortest > 1 or sample.longest is not None or sample.pooled_from is not None
    if is_cut or MEAN in sample.compared_statistics or not sample.weights[1:].any():
        return {}
    mean, error = sample_statistics(sample)[MEAN]
    apart = curve[curve["interval"] > 0]
    total = apart["simulated"].sum()
    simulated = apart["simulated"] @ apart["interval"] / total if total else np.nan
    return {MEAN: mean, f"{MEAN}_error": error, f"{MEAN}_simulated": simulated}


def nearest_time(ensemble: Ensemble, time: float) -> float:
    return float(ensemble.times[np.abs(ensemble.times - time).argmin()])
