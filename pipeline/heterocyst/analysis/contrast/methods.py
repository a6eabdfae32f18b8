"""Writes the methods paragraph of a contrast: the sample sizes, and those tests that were used."""

import importlib.metadata

import pandas as pd

from heterocyst.analysis.contrast.design import Design, Strain, by_replicate
from heterocyst.analysis.contrast.differences import PAIRED, WELCH
from heterocyst.analysis.contrast.messages import counted, listed
from heterocyst.analysis.contrast.regularity import GEOMETRIC, MIN_INTERVALS, MONTE_CARLO, SHUFFLED, T_TEST
from heterocyst.analysis.contrast.student import LEVEL
from heterocyst.common.quantities import QUANTITIES

_TESTS = {PAIRED: "a two-sided paired t test on the replicates that they shared", WELCH: "Welch's two-sided t test"}
_NULLS = {
    SHUFFLED: "the cells of each filament are shuffled",
    GEOMETRIC: "the intervals are drawn from a geometric distribution with the same mean and limits",
}
_REGULARITY_TESTS = {
    MONTE_CARLO: "a one-sided Monte Carlo test",
    T_TEST: "a one-sided t test over the replicates",
}


def methods_paragraph(design: Design, table: pd.DataFrame, regularity: pd.DataFrame) -> str:
    sizes = "; ".join(f"{strain.title}, {_sizes(strain)}" for strain in design.strains)
    version = importlib.metadata.version("heterocyst")
    sentences = [
        f"Counts were analysed with heterocyst {version}. The samples were: {sizes}.",
        *_on_intervals(design),
        *_on_differences(design, table),
        *_on_regularity(regularity),
    ]
    return " ".join(sentences)


def _sizes(strain: Strain) -> str:
    samples = [each.sample for each in strain.cultures]
    experiments = len({each.experiment for each in strain.cultures} - {""})
    if stated := [n for sample in samples for n in sample.sizes.values() if not strain.cultures[0].name]:
        return f"n = {listed(f'{n:g}' for n in stated)} as stated"
    unit = "replicate" if strain.are_filaments else "culture"
    cultures = counted(len(samples), unit) if strain.cultures[0].name else "no replicates named"
    sizes = [cultures + f" in {counted(experiments, 'experiment')}" * bool(experiments)]
    if all(sample.patterns for sample in samples):
        patterns = [pattern for sample in samples for pattern in sample.patterns]
        cells = sum(len(pattern) - pattern.count("|") for pattern in patterns)
        sizes += [counted(len(patterns), "filament"), counted(cells, "cell")]
    elif all(sample.cells for sample in samples):
        sizes.append(counted(sum(sample.cells or 0 for sample in samples), "cell"))
    if all(sample.size is not None for sample in samples):
        sizes.append(counted(sum(sample.size or 0 for sample in samples), "interval"))
    return ", ".join(sizes)


def _on_intervals(design: Design) -> list[str]:
    samples = [each.sample for strain in design.strains for each in strain.cultures if len(each.sample.weights)]
    if not samples:
        return []
    sentences = ["An interval is the number of vegetative cells between two heterocysts."]
    if shortest := max(sample.shortest for sample in samples):
        sentences.append(f"Intervals of fewer than {counted(shortest, 'cell')} were not analysed.")
    else:
        use = "included in" if design.include_zeros else "left out of"
        sentences.append(f"Adjacent heterocysts are intervals of 0, which were {use} the mean, variance and skewness.")
    if longest := [str(sample.longest) for sample in samples if sample.longest is not None]:
        sentences.append(f"Intervals of more than {listed(longest)} cells were not analysed.")
    if pooled := [str(sample.pooled_from) for sample in samples if sample.pooled_from is not None]:
        sentences.append(f"Intervals of {listed(pooled)} cells or more were counted at that length.")
    return sentences


def _on_differences(design: Design, table: pd.DataFrame) -> list[str]:
    tested = table[table.test != ""]
    if tested.empty:
        return [f"Differences from {design.control} are descriptive, because no test between cultures was possible."]
    nested = any(len(each) > 1 for strain in design.strains for each in by_replicate(strain.cultures).values())
    sentences = [
        "The unit of analysis was the experiment, whose cultures were averaged, wherever a strain had several."
        if nested
        else "The unit of analysis was the filament, which gave one value of each statistic."
        if all(strain.are_filaments for strain in design.strains)
        else "The unit of analysis was the biological replicate, which gave one value of each statistic."
    ]
    uses = [
        f"{words} ({_replicates(rows)}{f'; {listed(rows.condition)}' * (len(rows) < len(tested))})"
        for test, words in _TESTS.items()
        if not (rows := tested[tested.test == test]).empty
    ]
    sentences.append(
        f"Each strain was compared with {design.control} by {' or '.join(uses)}, with unadjusted {1 - LEVEL:.0%} "
        f"confidence intervals. The statistics were {listed(map(_in_words, tested.quantity))}."
    )
    if len(tested) > 1:
        sentences.append(f"P-values were adjusted for all {len(tested)} tests by Holm's method.")
    if untested := len(table) - len(tested):
        sentences.append(f"No test was possible for {counted(untested, 'further comparison')}.")
    return sentences


def _in_words(quantity: str) -> str:
    return QUANTITIES[quantity].label.lower() if quantity in QUANTITIES else quantity


def _replicates(rows: pd.DataFrame) -> str:
    numbers = [*rows.replicates, *rows.control_replicates]
    return f"n = {min(numbers)}" + f" to {max(numbers)}" * (max(numbers) > min(numbers))


def _on_regularity(regularity: pd.DataFrame) -> list[str]:
    if regularity.empty:
        return []
    nulls = [words for null, words in _NULLS.items() if any(null in each for each in regularity.null)]
    tests = [words for test, words in _REGULARITY_TESTS.items() if any(test in each for each in regularity.test)]
    how = ", taking the larger p-value where both applied" * (len(tests) > 1)
    return [
        f"In each culture with at least {MIN_INTERVALS} intervals, regularity was measured as their coefficient of "
        f"variation divided by its mean when {' or '.join(nulls)}.",
        *[f"This index was compared with 1, without adjustment, by {' and '.join(tests)}{how}."] * bool(tests),
    ]
