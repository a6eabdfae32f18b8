"""The function that asks which change in one parameter of a model could explain each of a lab's strains."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from heterocyst.api.counts import Columns, documents_reading_options, reading_options
from heterocyst.api.ensembles import ModelOrFile, load_model
from heterocyst.api.explanation.details import details_of
from heterocyst.api.explanation.files import FILE_NAMES, explanation_files
from heterocyst.api.explanation.request import Request
from heterocyst.api.explanation.strains import read_experiment
from heterocyst.api.explanation.table import Progress, explanation_table
from heterocyst.api.keywords import checked_keywords
from heterocyst.api.strain_files import StrainCounts
from heterocyst.common.errors import HeterocystError
from heterocyst.common.outputs import require_ours, write_outputs
from heterocyst.common.progress import say, staged_progress
from heterocyst.common.warnings import warn
from heterocyst.model.model import Model
from heterocyst.observations.options import Layout, Options, Values


@checked_keywords()
@documents_reading_options
def explain(
    counts: StrainCounts,
    control: str,
    *,
    model: ModelOrFile = None,
    parameters: str | Sequence[str] | None = None,
    out: str | Path | None = None,
    time: float | None = None,
    measures: Mapping[str, str] | None = None,
    cells: int = 150,
    seed: int = 2016,
    step: float = 0.025,
    integrator: str = "auto",
    threads: int | None = None,
    layout: Layout | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
    interval_column: str | None = None,
    count_column: str | None = None,
    pattern_column: str | None = None,
    time_column: str | None = None,
    heterocyst_type: str | None = None,
    heterocyst_low: str | None = None,
    heterocyst_high: str | None = None,
    threshold: float | None = None,
    by: str | Sequence[str] | None = None,
    where: Mapping[str, str | float] | None = None,
    values: Values | None = None,
    sample_size: int | None = None,
    shortest: int | None = None,
    longest: int | None = None,
    pooled_from: int | None = None,
) -> pd.DataFrame:
    """Ranks the changes in single parameters of a model by how well they explain each strain's counts.

    The model is first adjusted to the control. The progress, and a few sentences on each strain, go to standard error.

    Args:
        counts: What `contrast` takes: a DataFrame, the path of a file, or a list of them. Measured levels are used
            too, if the model has their names. They must be in the model's units.
        control: The name of the strain to which the model is adjusted.
        model: A Model, or a file or a shipped name that `load_model` takes. The default is the model of 2016.
        parameters: The names of the only parameters to adjust and to try. By default, all are.
        out: A folder in which to write the tables, a figure, the sentences, a methods paragraph, and a config with
            the best candidates as conditions. By default, nothing is written.
        time: The time of the counts in hours, if they do not give one.
        measures: Says which name or observable of the model a column or a quantity measures, as in
            `{"intensity_2": "HetR"}`. One that already has that name needs no entry.
        cells: The number of cells in each simulated filament at the start.
        seed: The seed of the random numbers.
        step: The longest time step, in hours, as in `simulate`.
        integrator: "auto", "euler" or "rosenbrock", as in `simulate`.
        threads: The number of threads, which does not change the result. By default, all cores are used.
        {reading options}

    Returns:
        A table with a row for each strain but the control (`condition`) and each candidate (`parameter`), best first.
        The candidate "none" changes nothing. `value` is the parameter's new value, and `factor` is that over its value
        in the adjusted control. `lower` and `upper` bound the 95% credible interval of the factor, and `value_lower`
        and `value_upper` that of the value. A parameter that is 0 in the control has no factor. `score` is the
        logarithm of the posterior odds against "none", and `probability` is the posterior probability among the
        candidates. `fits` says whether the candidate fits the counts, `tied` whether they cannot tell it from the best,
        and `description` what it means. `group` holds any further labels. In `attrs`, "verdicts" has the sentences on
        each strain, "adjusted" the values of its adjusted control, and "methods" the methods paragraph.

    Example:
        >>> import pandas as pd
        >>> counts = pd.DataFrame({"strain": ["WT"] * 3 + ["mutant"] * 3, "culture": list("abcdef")})
        >>> counts["% heterocysts"] = [9.6, 10.4, 10.1, 19.2, 21.0, 18.9]
        >>> table = hc.explain(counts, control="WT", time=12, parameters=["a_p"], cells=30)
        >>> list(table["parameter"])
        ['a_p', 'none']
    """
    options = reading_options("explain", locals())
    keys = {name: value for name, value in locals().items() if name in Request.model_fields}
    model = model if isinstance(model, Model) else load_model(model)
    request = Request.of(model, **keys)
    if out is not None:
        _require_writable(Path(out))
    experiment = read_experiment(counts, str(control), model, options, request.time, measures)
    say(*experiment.notes)
    warn(*experiment.warnings)
    with staged_progress() as progress:
        table = explanation_table(experiment, request, progress)
    warn(*table.attrs["warnings"][len(experiment.warnings) :])
    say(*(f"\n{paragraph}" for paragraph in details_of(table).summary), "")
    if out is not None:
        write_outputs(Path(out), explanation_files(table, experiment.model))
    return table


def _require_writable(folder: Path) -> None:
    """Raises the errors that writing would raise, before the time for the simulations is spent."""
    require_ours(folder, FILE_NAMES)
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise HeterocystError(f"{folder}: cannot be written, since {nearest} is not a writable folder. Choose another.")


def explain_counts(
    counts: StrainCounts, control: str, model: Model, progress: Progress, options: Options | None = None, **keys: Any
) -> pd.DataFrame:
    """Does what `explain` does, but prints nothing, and reports to `progress`. The `keys` are those of a Request."""
    request = Request.of(model, **keys)
    experiment = read_experiment(counts, control, model, options or Options(), request.time)
    return explanation_table(experiment, request, progress)
