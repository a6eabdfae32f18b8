"""Offers `scan` and `sobol`, which show how the statistics of a model depend on its parameters."""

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
    Steps,
    chosen_name,
    study_from,
)
from heterocyst.common.yamlfile import Document
from heterocyst.config.config import Config
from heterocyst.config.parameter_studies import Sobol
from heterocyst.config.study import Study
from heterocyst.filament.settings import EngineName
from heterocyst.model.model import Model

Scale = Literal["linear", "log"]


@checked_keywords(overrides=Config.model_fields)
def scan(
    config: ConfigOrModel = None,
    parameters: Mapping[str, Any] | None = None,
    *,
    points: Sequence[Mapping[str, float]] | None = None,
    condition: str | None = None,
    quantity: str | None = None,
    time: float | None = None,
    replicates: int | None = None,
    name: str | None = None,
    model: Model | str | Path | None = None,
    observables: Mapping[str, str] | None = None,
    conditions: Conditions | None = None,
    protocol: Steps | str | Path | None = None,
    cells: int | None = None,
    hours: float | None = None,
    every: float | None = None,
    seed: int | None = None,
    step: float | None = None,
    integrator: Literal["auto", "euler", "rosenbrock"] | None = None,
    engine: EngineName | None = None,
    figure_style: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    threads: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Simulates a condition at many parameter values, and returns its statistics at each.

    All points use the same random numbers. A point that cannot be simulated gets NaN and a warning.

    An argument that is left out takes its value from the config, or else its default.

    The arguments `parameters`, `points`, `condition`, `quantity`, `time` and `replicates` are an exception, because
    they form the config's section `scans`. If you give one of them, that whole section is ignored, so give all that you
    need.

    Args:
        config: The path of a config, a mapping of its keys, or a model or its file. By default it is the 2016 model.
        parameters: The values of each parameter, of which every combination is simulated. Each is a list, or a range
            such as `{"from": 1, "to": 100, "points": 5, "log": True}`. In a protocol, the name `step2.at` is the time
            of the second step, and `step2.NAME` is a value that it sets.
        points: A list of the sets of values to simulate, in place of `parameters`.
        condition: The condition to vary. By default it is the first.
        quantity: Which of the quantities of `statistics` the figure in `out` shows. By default it is `interval_mean`,
            or the first observable of a model without heterocysts.
        time: The time that the figure in `out` shows, in hours. By default it shows the end, and for one parameter also
            some earlier times.
        replicates: The number of filaments at each point. By default it is the config's, or 192.
        name: Which of the config's `scans` to run, if it has several. It also names the files in `out`, by default
            `scan`.
        model: The model or its file, in place of the config's own. A config file can be combined only with a file.
        observables: Further quantities, as `{name: formula}`, such as `{"HetR_mean": "mean(HetR)"}`. They are added to
            those of the model and the config, and replace any of the same name.
        conditions: The conditions by name, each as changes to parameters or as a list of timed steps. By default there
            is one, `wild_type`, which changes nothing.
        protocol: A list of timed steps or the path of a YAML file with one, in place of `conditions`.
        cells: The number of cells in each filament at the start, by default 150.
        hours: The time at which the simulations end, in hours, by default 96.
        every: The time between stored patterns, in hours, by default 1.
        seed: The seed of the random numbers, by default 2016.
        step: The longest time step, in hours, by default 0.025.
        integrator: `auto` (the default), `euler` or `rosenbrock`, as in `simulate`.
        engine: `vector`, `roadrunner` or `reference`. By default it is the config's `sweep_engine`, or `vector`.
        figure_style: The `dpi`, `vector_format` and `font_size` of the figures in `out`.
        out: A folder for the table and its figure. An interrupted run resumes from it. By default nothing is written.
        threads: The number of threads, by default one for each core. It does not change the result.
        overrides: Any further keys of a config, such as `{"keep_every": 1}`. Those that are not arguments of this
            function can also be given as keywords.

    Returns:
        A table with a column for each parameter, followed by `time_h`, `quantity`, `value` and `standard_error`, as in
        `statistics`.

    Example:
        >>> table = hc.scan(parameters={"d_p": [2, 10, 50]}, replicates=2, cells=30, hours=12, every=12)
        >>> list(table)
        ['d_p', 'time_h', 'quantity', 'value', 'standard_error']
        >>> table.query("quantity == 'interval_mean'")["d_p"].tolist()
        [2.0, 10.0, 50.0]
    """
    with study_from("scan", locals()) as study:
        return execution.run(study, "scans", chosen_name(study, "scans", name), out, threads)


@checked_keywords(overrides=Config.model_fields)
def sobol(
    config: ConfigOrModel = None,
    parameters: Bounds | None = None,
    *,
    scale: Scale | Mapping[str, Scale] | None = None,
    condition: str | None = None,
    quantity: str | None = None,
    time: float | None = None,
    samples: int | None = None,
    replicates: int | None = None,
    name: str | None = None,
    model: Model | str | Path | None = None,
    observables: Mapping[str, str] | None = None,
    conditions: Conditions | None = None,
    protocol: Steps | str | Path | None = None,
    cells: int | None = None,
    hours: float | None = None,
    every: float | None = None,
    seed: int | None = None,
    step: float | None = None,
    integrator: Literal["auto", "euler", "rosenbrock"] | None = None,
    engine: EngineName | None = None,
    figure_style: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    threads: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Estimates the fraction of a statistic's variance that each parameter causes between its bounds.

    These are the indices of Sobol (2001), corrected for the noise of the simulations.

    An argument that is left out takes its value from the config, or else its default.

    The arguments `parameters`, `condition`, `quantity`, `time`, `samples` and `replicates` are an exception, because
    they form the config's section `sobol`. If you give one of them, that whole section is ignored, so give all that you
    need.

    Args:
        config: The path of a config, a mapping of its keys, or a model or its file. By default it is the 2016 model.
        parameters: The bounds of each parameter, such as `{"d_p": [2, 50]}`.
        scale: Whether a parameter is sampled uniformly (`linear`) or its logarithm is (`log`). Give one for all, or
            one for each parameter, such as `{"d_p": "linear"}`. By default it is the config's, or else `log` if both
            bounds are positive, and `linear` otherwise. The indices depend on this choice.
        condition: The condition to vary. By default it is the first.
        quantity: One of the quantities of `statistics`, which include the observables. By default it is
            `interval_mean`, or the first observable of a model without heterocysts.
        time: The time at which the statistic is taken, in hours. By default it is `hours`.
        samples: The number of base samples, which is a power of 2 from 16 up, by default 256. Each takes two
            simulations, and one more for each parameter.
        replicates: The number of filaments in each simulation, which is at least 2, by default 4.
        name: Which of the config's `sobol` analyses to run, if it has several. It also names the files in `out`, by
            default `sobol`.
        model: The model or its file, in place of the config's own. A config file can be combined only with a file.
        observables: Further quantities, as `{name: formula}`, such as `{"HetR_mean": "mean(HetR)"}`. They are added to
            those of the model and the config, and replace any of the same name.
        conditions: The conditions by name, each as changes to parameters or as a list of timed steps. By default there
            is one, `wild_type`, which changes nothing.
        protocol: A list of timed steps or the path of a YAML file with one, in place of `conditions`.
        cells: The number of cells in each filament at the start, by default 150.
        hours: The time at which the simulations end, in hours, by default 96.
        every: The time between stored patterns, in hours, by default 1.
        seed: The seed of the random numbers, by default 2016.
        step: The longest time step, in hours, by default 0.025.
        integrator: `auto` (the default), `euler` or `rosenbrock`, as in `simulate`.
        engine: `vector`, `roadrunner` or `reference`. By default it is the config's `sweep_engine`, or `vector`.
        figure_style: The `dpi`, `vector_format` and `font_size` of the figures in `out`.
        out: A folder for the table and its figure. An interrupted run resumes from it. By default nothing is written.
        threads: The number of threads, by default one for each core. It does not change the result.
        overrides: Any further keys of a config, such as `{"keep_every": 1}`. Those that are not arguments of this
            function can also be given as keywords.

    Returns:
        A table with a row for each `parameter`, and a last row `(noise)` for the simulations' own noise. `first_order`
        is the fraction that the parameter causes alone, and `total` includes its interactions. `first_order_margin` and
        `total_margin` are half of their 95% confidence intervals. `scale` is that on which the parameter was sampled.

    Example:
        >>> table = hc.sobol(parameters={"rho": [0.03, 0.1]}, quantity="cells", samples=16, cells=10, hours=6)
        >>> list(table)
        ['parameter', 'first_order', 'first_order_margin', 'total', 'total_margin', 'scale']
        >>> table["parameter"].tolist()
        ['rho', '(noise)']
    """
    with study_from("sobol", locals()) as study:
        name = chosen_name(study, "sobol", name)
        if scale is not None:
            _rescale(study, name, scale)
        return execution.run(study, "sobol", name, out, threads)


def _rescale(study: Study, name: str, scale: Scale | Mapping[str, Scale]) -> None:
    """Changes the scales of one of the study's Sobol analyses, and keeps its other keys."""
    section = study.config.sobol[name]
    keys = section.model_dump() | {"scale": section.scales | dict(scale) if isinstance(scale, Mapping) else scale}
    study.config.sobol[name] = Sobol.parse(Document(study.place("sobol", name), keys))
