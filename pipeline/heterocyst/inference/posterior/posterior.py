"""Defines the result of an inference, and the table that summarises it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from heterocyst.inference.posterior.inference_data import inference_data
from heterocyst.inference.posterior.regression import PRIOR_WIDTH, QUANTILES
from heterocyst.inference.runner.bounds import AT_BOUND, BOUNDED_ABOVE, BOUNDED_BELOW
from heterocyst.inference.runner.parameter_space import ParameterSpace

MIN_COVERAGE = 0.82  # Of a 90% interval. Even the fewest trials fall this low by chance only rarely.
# The width of an interval, as a fraction of the prior's, above which a parameter has these statuses
UNDETERMINED_WIDTH = 0.8
_WEAKLY_DETERMINED_WIDTH = 0.5
# A posterior reaches a bound if its interval ends this near to it, relative to its width. A normal one then has about
# a third of its peak density there. It is at that bound if its median also lies this far from the middle of the range.
_AT_BOUND_MARGIN = 0.1
_AT_BOUND_OFFSET = 0.4


@dataclass(frozen=True)
class Posterior:
    """The result of `infer`: draws from the posterior, their summary, and the checks of both.

    With `out`, each table is also written to a CSV file of the same name. A parameter in `per_lab` has one
    entry for each lab, such as `rho[A]`. The documentation of `infer` has an example.

    Attributes:
        samples: 2,000 draws from the posterior, with a column for each parameter.
        summary: A table with a row for each `parameter`. It has the `median`, the 90% credible interval from
            `lowest` to `highest`, and that interval's `width` as a fraction of the prior's. `status` is `determined`
            up to a width of 0.5, `weakly determined` up to 0.8, and `undetermined` above that. If the posterior reaches
            one bound, it is `bounded below only`, `bounded above only` or `at a bound`. It is `unreliable` if a check
            has failed. There is then no interval, and a warning says why.
            `coverage` is how often the interval holds the true value when simulations stand in for the data, and
            `usual_width` is its mean width in those trials.
        predictive: The posterior predictive check, from 100 new simulations. `number`, `sample`, `condition`
            and `time_h` identify an observed sample. `quantity` is a statistic, or `fraction` for the bin
            `interval` of a histogram. `observed` is its value in the data, and `lowest`, `median` and
            `highest` are the 5%, 50% and 95% quantiles of the predictions.
        left_out: With `leave_out`, a table of how well each sample is predicted by a posterior that has not seen
            it, and otherwise None. It identifies a sample as `predictive` does, and by the checksum `counts`.
            `distance` is that of the mean prediction, and `score` is the energy score. Lower is better for both.
            `baseline` is the distance that copying the same lab's nearest other time gives, with no model. It is
            empty if there is no such sample.
        next_experiment: With `next_experiment`, a ranking of the candidates for each `parameter`, and otherwise
            None. `condition`, `time_h` and `filaments` describe a candidate. `narrowing` is the fraction of
            the parameter's standard deviation that it would remove, with a `standard_error`.
        bounds: The lower and upper bound of each parameter's prior, by name.
        warnings: The warnings of the inference, as text. They name any statistic of the data that lies outside the
            predictions, and any parameter whose posterior reaches a bound.
        left_out_statistics: With `leave_out`, a table with a row for each `statistic` of each left-out sample, and
            otherwise None. `lowest` and `highest` bound its 90% prediction interval around the `median`, which
            includes sampling error and `scatter`. `within` says whether that holds the `observed` value.
        scales: If a source has an unknown `scale` or `background`, a table of their medians over the posterior, with
            a row for each `source` and `signal`, and otherwise None.
    """

    samples: pd.DataFrame
    summary: pd.DataFrame
    predictive: pd.DataFrame
    left_out: pd.DataFrame | None
    next_experiment: pd.DataFrame | None
    bounds: dict[str, tuple[float, float]]
    warnings: list[str]
    left_out_statistics: pd.DataFrame | None = None
    scales: pd.DataFrame | None = None

    def to_arviz(self) -> Any:
        """Converts the posterior to what ArviZ summarises and plots.

        Returns:
            The groups that :func:`heterocyst.to_arviz` describes.

        Example:
            >>> import pandas as pd
            >>> counts = pd.DataFrame({"time_h": [3], "quantity": "cells", "value": 23, "standard_error": 1})
            >>> posterior = hc.infer(observations=counts, parameters={"rho": [0.01, 0.2]}, simulations=256, cells=20)
            >>> list(posterior.to_arviz().posterior.data_vars)
            ['rho']
        """
        return inference_data(self.samples, self.summary, self.predictive, self.warnings)

    def __repr__(self) -> str:
        return "\n".join([self.summary.to_string(index=False), *(f"Warning: {each}" for each in self.warnings)])

    def _repr_html_(self) -> str:
        return self.summary.to_html(index=False)


def widths(draws: np.ndarray) -> np.ndarray:
    """Returns the width of each parameter's credible interval as a fraction of the prior's."""
    return np.ptp(np.quantile(draws, QUANTILES, axis=0), axis=0) / PRIOR_WIDTH


def summary_table(
    space: ParameterSpace, draws: np.ndarray, coverage: np.ndarray, usual_width: np.ndarray, is_misspecified: bool
) -> pd.DataFrame:
    """Returns the table `Posterior.summary`, from draws in the unit cube and the result of the coverage test.

    If the model `is_misspecified`, which means that it cannot produce the counts, no parameter gets an interval.
    """
    quantiles = np.quantile(draws, QUANTILES, axis=0)
    lower, middle, upper = quantiles
    width = widths(draws)
    is_unreliable = is_misspecified | (coverage < MIN_COVERAGE)
    reaches_lower, reaches_upper = np.array([lower, 1 - upper]) < _AT_BOUND_MARGIN * width
    is_one_sided = (reaches_lower != reaches_upper) & (width <= UNDETERMINED_WIDTH) & (coverage >= MIN_COVERAGE)
    statuses = {  # The first one that applies is taken. A bound may be why the model fails, so it comes first.
        AT_BOUND: is_one_sided & (np.abs(middle - 0.5) > _AT_BOUND_OFFSET),
        BOUNDED_BELOW: is_one_sided & reaches_upper,
        BOUNDED_ABOVE: is_one_sided & reaches_lower,
        "unreliable": is_unreliable,
        "undetermined": width > UNDETERMINED_WIDTH,
        "weakly determined": width > _WEAKLY_DETERMINED_WIDTH,
    }
    lowest, median, highest = np.where(is_unreliable, np.nan, space.values(quantiles))
    columns = {
        "parameter": space.names,
        "median": median,
        "lowest": lowest,
        "highest": highest,
        "status": np.select(list(statuses.values()), list(statuses), "determined"),
        "width": np.where(is_unreliable, np.nan, width),
        "coverage": coverage,
        "usual_width": usual_width,
    }
    return pd.DataFrame(columns)
