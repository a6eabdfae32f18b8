"""Says in plain sentences how the model was adjusted, what explains each strain, and how that was found."""

import math
from collections.abc import Sequence

from heterocyst.analysis.contrast.messages import counted, listed
from heterocyst.api.explanation.descriptions import Descriptions, rounded
from heterocyst.common.quantities import MEAN
from heterocyst.inference.explanation.axes import FACTORS
from heterocyst.inference.explanation.measurements import RIVALS
from heterocyst.inference.explanation.results import (
    NONE,
    Candidate,
    Explanation,
    Fit,
    Measurement,
    Ranking,
    parameter_of,
)
from heterocyst.inference.explanation.statistics import OF_PATTERNS
from heterocyst.model.model import Model

_MAX_NAMED = 3  # of the tied candidates, or of the adjusted parameters, that are put in words
_NOTABLE_FACTOR = 1.05  # A smaller adjustment is not put in words.
_UNITS = {each.words: "%" for each in OF_PATTERNS.values() if not each.unit} | {OF_PATTERNS[MEAN].words: " cells"}
_MUCH = 0.5  # of the best score
_NOT_TRIED = f"The search did not combine changes, reverse a sign, or raise a value more than {max(FACTORS)}-fold."


def description(candidate: Candidate, words: Descriptions) -> str:
    if candidate.parameter == NONE:
        return "nothing changes"
    interval = candidate.lower, candidate.upper
    return words.of(parameter_of(candidate.parameter), candidate.control_value, candidate.value, interval)


def adjustment(control: str, explanation: Explanation, model: Model, words: Descriptions) -> str:
    """Says which parameters the adjustment to the control changed most, and whether the model then fits."""
    changes = {name: (model.values[name], value) for name, value in explanation.adjusted.items()}
    sizes = {name: abs(math.log(new / old)) if old * new > 0 else math.inf for name, (old, new) in changes.items()}
    notable = sorted((n for n in sizes if sizes[n] > math.log(_NOTABLE_FACTOR)), key=lambda name: -sizes[name])
    clauses = [f"{words.of(name, *changes[name])} ({name})" for name in notable[:_MAX_NAMED]]
    if clauses and (others := len(changes) - len(clauses)):
        clauses.append(f"{counted(others, 'other parameter')} {'changes' if others == 1 else 'change'} less")
    if clauses:
        opening = f"The model was adjusted to {control}: {listed(clauses)}."
    elif changes:
        opening = f"The model was adjusted to {control}, which changed no parameter by over {_NOTABLE_FACTOR - 1:.0%}."
    else:
        opening = f"The model's own values were kept for {control}."
    if explanation.control_fit.is_good:
        return f"{opening} It fits those counts."
    allowance = "The ranking allows for this misfit, but the figure shows the model without that allowance."
    return f"{opening} It does not fit those counts: {_miss(explanation.control_fit)}. {allowance}"


def verdict(strain: str, ranking: Ranking, words: Descriptions) -> list[str]:
    """Says what explains a strain best, which candidates do as well, and what would tell them apart."""
    best, *others = ranking.candidates
    tied = [each for each in others if each.is_tied]
    if not ranking.is_explained:
        return [
            f"No single change fits {strain}.",
            f"The closest candidate is that {_with_numbers(best, words, False)}, but {_miss(best.fit)}.",
            *([f"Nearly as close is {_alternatives(tied, words)}."] if tied else []),
            _NOT_TRIED,
            *_gaps(ranking),
        ]
    if best.parameter == NONE:
        sentences = [f"No change is needed to explain {strain} ({_probability(best)})."]
    else:
        sentences = [f"The best explanation of {strain} is that {_with_numbers(best, words)}."]
    if not best.fit.is_good:
        sentences.append(f"It does not fit all the counts: {_miss(best.fit)}.")
        if fitting := next((each for each in tied if each.fit.is_good), None):
            sentences.append(f"The best candidate that fits is that {_with_numbers(fitting, words)}.")
        else:
            sentences += ["No other likely candidate fits them either.", _NOT_TRIED]
    if tied:
        sentences.append(f"The counts cannot rule out {_alternatives(tied, words)}.")
        sentences += advice(ranking, words)
        separated = {each.rival for each in ranking.measurements}
        alike = [_short(each.parameter) for each in tied[:RIVALS] if each.parameter not in separated]
        if alike and best.parameter != NONE:
            sentences.append(f"No measurement that was tried would tell {best.parameter} from {' or '.join(alike)}.")
    elif others and best.parameter != NONE:
        sentences.append(f"The counts tell it from the next candidate, that {_with_numbers(others[0], words)}.")
    return sentences + _gaps(ranking)


def advice(ranking: Ranking, words: Descriptions) -> list[str]:
    """Says what to measure next, with a sentence for each rival of the best candidate."""
    return [_advice(ranking.candidates[0], each, words) for each in ranking.measurements]


def _gaps(ranking: Ranking) -> list[str]:
    """Names the values that were not simulated, although a candidate that explains much points towards them."""
    sentences, least = [], max(_MUCH * ranking.candidates[0].score, 0)
    for each in ranking.candidates:
        name = parameter_of(each.parameter)
        inside = [gap for gap in ranking.skipped if gap.parameter == name and each.lower <= gap.value <= each.upper]
        gap = min(inside, key=lambda gap: abs(gap.value - each.value), default=None)
        if gap and gap.value and each.score > least:  # Small values stand in for a refused 0.
            sentences.append(
                f"The counts may also allow {name} = {rounded(gap.value, 3)}, which was not simulated: "
                f"{gap.reason.split('. ')[0].rstrip('.')}."
            )
    return sentences


def _alternatives(tied: Sequence[Candidate], words: Descriptions) -> str:
    clauses = [f"that {description(each, words)} ({each.parameter})" for each in tied[:_MAX_NAMED]]
    clauses += [counted(len(tied) - _MAX_NAMED, "further candidate")] * (len(tied) > _MAX_NAMED)
    return ", or ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))


def _advice(best: Candidate, measurement: Measurement, words: Descriptions) -> str:
    first, second = (
        "no change" if name == NONE else f"a change in {words.subject(parameter_of(name))}"
        for name in (best.parameter, measurement.rival)
    )
    values = (
        _amount(each, measurement.statistic, measurement.unit)
        for each in (measurement.best_value, measurement.rival_value)
    )
    treated = f', with the treatment "{measurement.treatment}" from the start' * bool(measurement.treatment)
    return (
        f"To tell {first} from {second}, measure {measurement.statistic} at {measurement.time_h:g} h{treated}: they "
        f"predict {' and '.join(values)}, which are {rounded(measurement.separation)} standard errors apart."
    )


def _amount(value: float, statistic: str, unit: str = "") -> str:
    """Returns a value with its unit. That of a pattern's statistic follows from its words."""
    return rounded(value, 3) + _UNITS.get(statistic, f" {unit}".rstrip())


def _short(parameter: str) -> str:
    return "no change" if parameter == NONE else parameter


def _with_numbers(candidate: Candidate, words: Descriptions, with_probability: bool = True) -> str:
    numbers = [_probability(candidate)] * with_probability
    if candidate.parameter != NONE:
        factor, lower, upper = candidate.factors
        if math.isnan(factor):
            size, lower, upper = f"= {rounded(candidate.value)}", candidate.lower, candidate.upper
        else:
            size = f"× {rounded(factor)}"
        interval = f"{rounded(lower)} {'or more' if math.isinf(upper) else f'to {rounded(upper)}'}"
        numbers.insert(0, f"{candidate.parameter} {size}, 95% interval {interval}")
    return description(candidate, words) + f" ({', '.join(numbers)})" * bool(numbers)


def _probability(candidate: Candidate) -> str:
    text = f"{candidate.probability:.2f}"
    return f"probability {({'0.00': 'below 0.01', '1.00': 'above 0.99'}).get(text, text)}"


def _miss(fit: Fit) -> str:
    predicted = "no value" if math.isnan(fit.predicted) else _amount(fit.predicted, fit.statistic)
    observed = _amount(fit.observed, fit.statistic)
    return f"it gives {predicted} for {fit.statistic} at {fit.time_h:g} h, against {observed} measured"
