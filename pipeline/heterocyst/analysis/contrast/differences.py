"""Tests the difference between each strain and its control, in each statistic."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heterocyst.analysis.contrast.design import Culture, Design, Strain, replicate_values
from heterocyst.analysis.contrast.messages import Messages, listed
from heterocyst.analysis.contrast.student import ROUNDING, Estimate, holm, mean_of, welch_difference
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import MEAN, PERCENT, QUANTITIES

WELCH, PAIRED = "Welch", "paired"
_LENGTH = "cells"  # is not tested, because it depends on the field of view and on how the filaments were handled
_ENOUGH_PAIRS = 3  # with fewer, a paired test that leaves out replicates of both strains has too little power
_UNLIKE_LENGTHS, _SHORT_FILAMENT = 2, 5  # a ratio of two filaments' lengths, and a length in mean intervals
_MAX_STATED_CULTURES = 12  # a larger n beside a mean probably counts filaments or intervals


class _Plan(NamedTuple):
    """The cultures that enter a comparison, and whether replicates of the same name are pairs."""

    strain: list[Culture]
    control: list[Culture]
    is_paired: bool = False


def differences(design: Design, paired: bool | None, messages: Messages) -> pd.DataFrame:
    """Returns a row for each strain but the control, each group, time and statistic. `paired` overrides the design."""
    rows: list[dict[str, Any]] = []
    for strains in design.sets:
        control = strains[0] if strains[0].name == design.control else None
        for strain in strains[bool(control) :]:
            if control is None:
                messages.warn("There is no control with the same time and labels as {}.", strain.title)
            else:
                _check_lengths(strain, control, messages)
            plan = _plan(strain, control, paired, messages) if control else _Plan(strain.cultures, [])
            measured = dict.fromkeys(name for each in plan.strain + plan.control for name in each.values)
            quantities = [name for name in QUANTITIES | measured if name in measured and name != _LENGTH]
            rows += [strain.key | _compare(plan, name, strain.title, messages) for name in quantities]
    if not any(math.isfinite(row["difference"]) for row in rows):
        labels = listed(map(repr, design.sets[0][0].labels))
        remedy = f" If {labels} names the cultures, give --columns replicate=HEADER. To ignore it, use --by."
        raise HeterocystError(
            f"contrast: no strain has a statistic at the same time{f' and with the same {labels}' * bool(labels)} "
            f"as {design.control!r}.{remedy * bool(labels)}"
        )
    table = pd.DataFrame(rows)
    table["p_adjusted"] = holm(table["p_value"].to_numpy())
    return table


def _plan(strain: Strain, control: Strain, paired: bool | None, messages: Messages) -> _Plan:
    """Chooses the test from the labels alone. A choice that looked at the values would bias the p-value."""
    plan, title = _Plan(strain.cultures, control.cultures), strain.title
    ours, theirs = ({each.experiment for each in cultures} for cultures in plan[:2])
    shared, fewest = (ours & theirs) - {""}, min(len(ours), len(theirs))
    if paired is not None and not paired:
        return plan
    if len(shared) >= (2 if paired else min(fewest, _ENOUGH_PAIRS)) and shared:
        if ours != theirs:
            say = messages.note if ours == shared else messages.warn
            say("For {}, only experiments shared with the control are compared; --unpaired uses all.", title)
        own, others = ([each for each in cultures if each.experiment in shared] for cultures in plan[:2])
        if len(shared) == 1 and min(len(own), len(others)) > 1:
            messages.note("The cultures of {} are from one experiment, so the test holds for that one only.", title)
        elif len(shared) > 1:
            sentence = "The replicates of {} are paired with the control's by experiment, batch or date."
            messages.note(sentence, strain.name)
        return _Plan(own, others, len(shared) > 1)
    names = ({each.name for each in strain.cultures} & {each.name for each in control.cultures}) - {""}
    if paired and not names:
        messages.warn("No replicate of {} has the name of one of the control, so they cannot be paired.", title)
    elif paired:
        return plan._replace(is_paired=True)
    elif shared:
        messages.note("Too few experiments of {} are shared with the control for a paired test.", title)
    elif fewest == 1 and "" not in ours | theirs:
        messages.warn("The control is from another experiment than {}, which may be the cause of a difference.", title)
    elif len(names) > 1:
        messages.note(
            "The replicates of {} are taken as independent of the control's. "
            "If those with the same name were grown side by side, give --paired.",
            strain.name,
        )
    return plan


def _check_lengths(strain: Strain, control: Strain, messages: Messages) -> None:
    """Warns if one side has much shorter filaments, since a long interval seldom fits into a short filament."""
    (short, interval), (long, _) = sorted(
        [mean_of([*replicate_values(each.cultures, name).values()]).value for name in (_LENGTH, MEAN)]
        for each in (strain, control)
    )
    if short * _UNLIKE_LENGTHS < long and short < _SHORT_FILAMENT * interval:
        messages.warn(
            "The filaments of {} and of the control differ much in length. Short filaments hold too few long "
            "intervals, which lowers their mean and variance.",
            strain.title,
        )


def _compare(plan: _Plan, quantity: str, title: str, messages: Messages) -> dict[str, Any]:
    ours, theirs = replicate_values(plan.strain, quantity), replicate_values(plan.control, quantity)
    pairs = [name for name in ours if name in theirs] if plan.is_paired else []
    paired = mean_of([ours[name] - theirs[name] for name in pairs])
    if paired.is_testable:
        if len(pairs) < len(ours):
            messages.warn("Replicates of {} that have no partner are left out; --unpaired uses all.", title)
        ours, theirs = ({name: values[name] for name in pairs} for values in (ours, theirs))
    mean, replicates = _mean(plan.strain, ours, quantity, messages)
    control_mean, control_replicates = _mean(plan.control, theirs, quantity, messages)
    difference = paired if paired.is_testable else welch_difference(mean, control_mean)
    if plan.is_paired and difference.is_testable and not paired.is_testable:
        messages.note("Welch's test is used for {}, where the pairs are too few or differ alike.", quantity)
    if plan.control:
        _explain_gaps(plan, quantity, difference, min(replicates, control_replicates), title, messages)
    lower, upper = difference.interval
    return {
        "quantity": quantity,
        "difference": difference.value,
        "lower": lower,
        "upper": upper,
        "p_value": difference.p_value,
        "p_adjusted": np.nan,
        "replicates": replicates,
        "control_replicates": control_replicates,
        "mean": mean.value,
        "control_mean": control_mean.value,
        "test": PAIRED if paired.is_testable else WELCH if difference.is_testable else "",
    }


def _mean(cultures: list[Culture], values: dict[str, float], quantity: str, messages: Messages) -> tuple[Estimate, int]:
    """Returns the mean over replicates and their number. A source may state both, with a standard deviation."""
    if list(values) == [""]:
        sample = cultures[0].sample
        error, size = sample.errors.get(quantity), sample.sizes.get(quantity, math.nan)
        if error is not None and 2 <= size <= _MAX_STATED_CULTURES:
            messages.warn(
                "The n beside each {} is taken as the number of cultures. If it counts filaments or fields, "
                "the p-values are too small; give a row for each culture instead.",
                quantity,
            )
            return Estimate(values[""], error, size - 1), round(size)
    return mean_of(list(values.values())), len(values)


def _explain_gaps(
    plan: _Plan, quantity: str, difference: Estimate, replicates: int, title: str, messages: Messages
) -> None:
    """Says why a row has no test, or rests on fewer cultures than were counted."""
    is_main = quantity in (MEAN, PERCENT)
    say = messages.warn if is_main else messages.note
    if not replicates:
        say(
            "There is no {} to compare, because the strain or the control lacks that statistic.",
            f"{quantity} of {title}",
        )
    elif any(quantity not in each.values for each in plan.strain + plan.control):
        say("Replicates that lack the statistic are left out in comparing {}.", f"{quantity} of {title}")
    if replicates == 1 and (is_main or min(len(plan.strain), len(plan.control)) == 1):
        messages.warn(
            "No test between cultures is possible for {}, because it or the control has "
            "only one replicate, or names none. "
            "If a column names the cultures, give --columns replicate=HEADER.",
            title,
        )
    elif difference.error == 0:
        say = say if abs(difference.value) > ROUNDING else messages.note
        say("There is no test of {}, because the replicates do not vary.", f"{quantity} of {title}")
