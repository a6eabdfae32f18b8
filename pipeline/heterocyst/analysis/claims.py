"""Judges a paper's claims by criteria that are declared in a file."""

import math

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from heterocyst.analysis.measures import Measures, NotRun
from heterocyst.analysis.patterns import jackknife
from heterocyst.common.arithmetic import calculate
from heterocyst.common.errors import HeterocystError
from heterocyst.common.yamlfile import Document
from heterocyst.config.claims import Claim, Claims, Criterion

HOLDS, FAILS, UNDECIDED, NOT_RUN = "holds", "fails", "undecided", "not run"
CLAIM_COLUMNS = ["claim", "verdict", "statement", "criteria", "measured"]
CRITERION_COLUMNS = ["claim", "criterion", "measure", "wanted", "value", "standard_error", "outcome", "lacks"]
_UPPER_QUANTILE = 0.975  # Of a two-sided 95% interval


def judge(
    claims: Claims, measures: Measures, model_id: str, document: Document | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns two tables, one with a row for each claim and one with a row for each criterion."""
    summary, details = [], []
    for number, claim in enumerate(claims.claims, 1):
        rows = []
        for index, criterion in enumerate(claim.criteria):
            try:
                rows.append(_test(number, criterion, measures, claims.model, model_id))
            except HeterocystError as error:
                place = (document or Document("the claims")).place("claims", number - 1, "criteria", index, "measure")
                raise HeterocystError(f"{place}: claim {number}, {criterion.that!r}: {error}") from None
        summary.append(_summarise(number, claim, pd.DataFrame(rows, columns=CRITERION_COLUMNS)))
        details += rows
    return pd.DataFrame(summary, columns=CLAIM_COLUMNS), pd.DataFrame(details, columns=CRITERION_COLUMNS)


def outcome(criterion: Criterion, value: float, error: float, units: int) -> str:
    """Returns whether a criterion holds or fails. It is undecided if the 95% t interval spans one of its bounds."""
    margin = error * stdtrit(max(units - 1, 1), _UPPER_QUANTILE)
    low = -math.inf if criterion.above is None else criterion.above
    high = math.inf if criterion.below is None else criterion.below
    if low < value - margin and value + margin < high:
        return HOLDS
    return FAILS if value + margin <= low or high <= value - margin else UNDECIDED


def verdict(outcomes: set[str]) -> str:
    """Returns the verdict on a claim, from the outcomes of its criteria."""
    if NOT_RUN in outcomes:
        return NOT_RUN
    if FAILS in outcomes:
        return "partly" if HOLDS in outcomes else "not reproduced"
    return "inconclusive" if UNDECIDED in outcomes else "reproduced"


def _test(number: int, criterion: Criterion, measures: Measures, wanted_model: str, model_id: str) -> tuple:
    """Returns the row of CRITERION_COLUMNS for one criterion."""
    start = (number, criterion.that, criterion.measure, criterion.wanted)
    measures.fewest_units = measures.units
    try:
        if wanted_model != model_id:
            raise NotRun(f"the model {wanted_model}")
        estimates = calculate(criterion.measure, measures)
        if np.shape(estimates) != (measures.units + 1,):
            raise HeterocystError(f"{criterion.measure!r} measures nothing.")
    except NotRun as lacking:
        return *start, math.nan, math.nan, NOT_RUN, str(lacking)
    value, spread = map(float, jackknife(estimates))
    return *start, value, spread, outcome(criterion, value, spread, measures.fewest_units), ""


def _summarise(number: int, claim: Claim, rows: pd.DataFrame) -> tuple:
    """Returns the row of CLAIM_COLUMNS for one claim, from the rows of its criteria."""
    measured = [
        f"not run: lacks {row.lacks}" if row.lacks else f"{row.value:.3g} ± {row.standard_error:.2g} ({row.outcome})"
        for row in rows.itertuples()
    ]
    criteria = "; ".join(rows["criterion"] + ": " + rows["wanted"])
    return (
        number,
        verdict(set(rows["outcome"])),
        claim.statement,
        criteria,
        "; ".join(measured).replace("nan", "undefined"),
    )
