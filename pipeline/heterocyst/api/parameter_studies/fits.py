"""Offers `fit`, which fits the parameters of a model to a lab's counts."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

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
from heterocyst.config.config import Config
from heterocyst.inference.fitting.fit import Fitted
from heterocyst.model.model import Model


@checked_keywords(overrides=Config.model_fields)
def fit(
    config: ConfigOrModel = None,
    *,
    observations: Counts | Sequence[Counts] | None = None,
    parameters: Bounds | None = None,
    per_lab: Sequence[str] | None = None,
    leave_out: bool | Sequence[Sequence[float]] | None = None,
    replicates: int | None = None,
    generations: int | None = None,
    population: int | None = None,
    restraint: float | None = None,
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
    out: str | Path | None = None,
    threads: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Fitted:
    """Finds the parameter values, between their bounds, that bring the simulations closest to the observations.

    The optimiser is CMA-ES, and it starts from the model's own values. The loss of a histogram is its Wasserstein-1
    distance in cells. For a statistic such as the percentage of heterocysts, a simulated value that is 10% off
    the measured one has a loss of about 1, and one that is 20% off about 2. A sample's statistics are averaged.

    An argument that is left out takes its value from the config, or else its default.

    The arguments `parameters`, `per_lab`, `leave_out`, `replicates`, `generations`, `population` and `restraint` are an
    exception, because they form the config's section `fit`. If you give one of them, that whole section is ignored, so
    give all that you need.

    Args:
        config: The path of a config, a mapping of its keys, or a model or its file. By default it is the 2016 model.
        observations: The counts, as a file, a DataFrame, or a mapping with one of those under `file` and the other keys
            of an entry of a config's `observations`. A list gives several.
        parameters: The bounds of each parameter, such as `{"d_p": [2, 50]}`. If both bounds are positive, it is varied
            on a logarithmic scale.
        per_lab: The parameters that take a separate value for each lab. By default there are none.
        leave_out: Whether to cross-validate, with a further fit without the samples of each time. By default it is
            False. Groups of times, such as `[[24, 30]]`, are left out together.
        replicates: The number of filaments of each condition, for each candidate set of values, by default 24.
        generations: The number of generations of the optimiser, by default 30.
        population: The number of candidates in a generation. By default it is 4 plus twice the number of fitted values,
            and at least 12.
        restraint: The weight of a quadratic penalty for leaving the starting values, by default 0. It is the loss that
            is added when one parameter moves across its whole range.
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
        out: A folder for `parameters.yaml`, `scores.csv` and `determination.csv`. An interrupted run resumes from it.
            By default nothing is written.
        threads: The number of threads, by default one for each core. It does not change the result.
        overrides: Any further keys of a config, such as `{"keep_every": 1}`. Those that are not arguments of this
            function can also be given as keywords.

    Returns:
        A `Fitted`, which holds the fitted values, the loss of each sample, the identifiability of each parameter,
        and `warnings` if the model does not fit the data or an estimate is at a bound.

    Example:
        >>> import pandas as pd
        >>> counts = pd.DataFrame({"time": 24, "interval": [11, 13, 14, 15, 17]})
        >>> fitted = hc.fit(observations=counts, parameters={"a_f": [500, 4000]}, generations=2, replicates=2, cells=40)
        >>> list(fitted.scores)
        ['sample', 'condition', 'time_h', 'use', 'before', 'after']
        >>> model = hc.load_model().with_parameters(fitted.parameters)
        >>> 500 <= model.parameters["a_f"] <= 4000
        True
    """
    with study_from("fit", locals()) as study:
        return execution.fit(study, out, threads)
