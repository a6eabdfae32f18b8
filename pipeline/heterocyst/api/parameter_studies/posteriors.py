"""Offers `infer`, which estimates a posterior from a lab's counts, and `choose`, which ranks models."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from heterocyst.api.keywords import checked_keywords
from heterocyst.api.parameter_studies import execution
from heterocyst.api.parameter_studies.arguments import (
    Bounds,
    Conditions,
    ConfigOrModel,
    Counts,
    Steps,
    study_from,
)
from heterocyst.common.errors import HeterocystError
from heterocyst.config.config import Config
from heterocyst.inference.posterior.model_choice import REQUIRED_COLUMNS, rank_models
from heterocyst.inference.posterior.posterior import Posterior
from heterocyst.model.model import Model


@checked_keywords(overrides=Config.model_fields)
def infer(
    config: ConfigOrModel = None,
    *,
    observations: Counts | Sequence[Counts] | None = None,
    parameters: Bounds | None = None,
    per_lab: Sequence[str] | None = None,
    leave_out: bool | Sequence[Sequence[float]] | None = None,
    simulations: int | None = None,
    replicates: int | None = None,
    scatter: float | None = None,
    next_experiment: Mapping[str, Any] | None = None,
    method: Literal["regression", "emulator"] | None = None,
    temperature: float | None = None,
    model: Model | str | Path | None = None,
    observables: Mapping[str, str] | None = None,
    conditions: Conditions | None = None,
    protocol: Steps | None = None,
    cells: int | None = None,
    hours: float | None = None,
    every: float | None = None,
    seed: int | None = None,
    step: float | None = None,
    integrator: Literal["auto", "euler", "rosenbrock"] | None = None,
    figure_style: Mapping[str, Any] | None = None,
    labels: Mapping[str, str] | None = None,
    out: str | Path | None = None,
    threads: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Posterior:
    """Estimates the posterior distribution of parameters given the observations, and checks that estimate.

    The method is approximate Bayesian computation, by default with regression adjustment. Each simulated sample is as
    large as the observed one, and is counted in the same way.

    An argument that is left out takes its value from the config, or else its default.

    The arguments `parameters`, `per_lab`, `leave_out`, `simulations`, `replicates`, `scatter`, `next_experiment`,
    `method` and `temperature` are an exception, because they form the config's section `infer`. If you give one of
    them, that whole section is ignored, so give all that you need.

    Args:
        config: The path of a config, a mapping of its keys, or a model or its file. By default it is the 2016 model.
        observations: The counts, as a file, a DataFrame, or a mapping with one of those under `file` and the other keys
            of an entry of a config's `observations`. A list gives several.
        parameters: The bounds of each parameter, such as `{"d_p": [2, 50]}`. Its prior is uniform between them, or
            log-uniform if both are positive.
        per_lab: The parameters that take a separate value for each lab. By default there are none.
        leave_out: Whether to predict the samples of each time from the others, which `choose` needs. By default it is
            False. Groups of times, such as `[[24, 30]]`, are left out together.
        simulations: The number of data sets that are simulated from the prior, from 256 to 20,000. By default it is 512
            for each parameter, up to 2,048.
        replicates: The largest number of filaments of a condition in one data set. By default it is between 8 and 64,
            depending on their cost.
        scatter: The variation between cultures beyond their sampling error, as a relative standard deviation, by
            default 0.
        next_experiment: Experiments to rank by how much each would narrow the posterior, such as `{"candidates":
            [{"condition": "patS", "time": 48, "filaments": 10}]}`. By default there are none.
        method: `regression` (the default), or `emulator`, which weights sets of values by their distance from the
            observations. That suits many parameters and an imperfect model.
        temperature: For the emulator, the rise in the summed distance that makes a set of values e times less
            probable, by default 0.3.
        model: The model or its file, in place of the config's own. With a config file, it must be a path as text.
        observables: Further quantities, as `{name: formula}`, such as `{"HetR_mean": "mean(HetR)"}`. They are added to
            those of the model and the config, and replace any of the same name.
        conditions: The conditions by name, each as changes to parameters or as a list of timed steps. By default there
            is one, `wild_type`, which changes nothing.
        protocol: A list of timed steps, which is short for one condition that has them.
        cells: The number of cells in each filament at the start, by default 150.
        hours: The latest time that a sample may have, in hours, by default 96.
        every: The time of each sample must be a multiple of this, in hours, by default 1.
        seed: The seed of the random numbers, by default 2016.
        step: The longest time step, in hours, by default 0.025.
        integrator: `auto` (the default), `euler` or `rosenbrock`, as in `simulate`.
        figure_style: The `dpi`, `vector_format` and `font_size` of the figures in `out`.
        labels: The name that the figures in `out` show for each condition.
        out: A folder for the posterior's tables and figures. An interrupted run resumes from it. By default nothing is
            written.
        threads: The number of threads, by default one for each core. It does not change the result.
        overrides: Any further keys of a config, such as `{"keep_every": 1}`. Those that are not arguments of this
            function can also be given as keywords.

    Returns:
        A `Posterior`, which holds the draws, their summary, and the posterior predictive check.

    Example:
        This estimates the growth rate from filaments that went from 20 cells to 23 ± 1 in three hours.

        >>> import pandas as pd
        >>> counts = pd.DataFrame({"time_h": [3], "quantity": "cells", "value": 23, "standard_error": 1})
        >>> posterior = hc.infer(observations=counts, parameters={"rho": [0.01, 0.2]}, simulations=256, cells=20)
        >>> list(posterior.summary)
        ['parameter', 'median', 'lowest', 'highest', 'status', 'width', 'coverage', 'usual_width']
        >>> posterior.samples.shape
        (2000, 1)
    """
    with study_from("infer", locals()) as study:
        return execution.run(study, *execution.POSTERIOR, out, threads)


def choose(posteriors: Mapping[str, Posterior | str | Path]) -> pd.DataFrame:
    """Ranks models by how well their posteriors predict counts that were left out.

    Args:
        posteriors: Two or more models by name. Each is what `infer` returned with `leave_out=True`, or the folder
            that it wrote. All must rest on the same observations.

    Returns:
        A table with a row for each `model`, the best first. `score` is the mean energy score of its predictions, and
        `distance` is the mean distance from the counts to its mean prediction. Lower is better for both. `behind` is
        the amount by which its score exceeds the best, with a `standard_error`. `verdict` is `best`, or `worse` or
        `not told apart` by a paired t test at the 5% level. `baseline` is the mean distance that copying the nearest
        other time gives, with no model, if every sample has one.

    Example:
        These two folders stand in for those that `infer(..., leave_out=True, out=name)` would write.

        >>> from pathlib import Path
        >>> import pandas as pd
        >>> for name, scores in {"full": [1.0, 1.2, 0.9], "reduced": [2.0, 2.3, 1.8]}.items():
        ...     Path(name).mkdir()
        ...     left_out = {"time_h": [24, 48, 72], "counts": ["a", "b", "c"], "distance": scores, "score": scores}
        ...     pd.DataFrame(left_out).to_csv(f"{name}/left_out.csv")
        >>> hc.choose({"full": "full", "reduced": "reduced"})[["model", "behind", "verdict"]]
             model  behind verdict
        0     full     0.0    best
        1  reduced     1.0   worse
    """
    return rank_models({str(name): _left_out_table(name, posterior) for name, posterior in posteriors.items()})


def _left_out_table(name: str, posterior: Posterior | str | Path) -> pd.DataFrame:
    if isinstance(posterior, Posterior):
        source, table = name, posterior.left_out
    else:
        file = Path(posterior) / "left_out.csv"
        source, table = str(file), pd.read_csv(file) if file.is_file() else None
    if table is None or not REQUIRED_COLUMNS.issubset(table):
        raise HeterocystError(f"{source}: no predictions. Run `infer` with `leave_out: true`.")
    return table
