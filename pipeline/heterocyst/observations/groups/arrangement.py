"""Decides which groups make one sample, and which labels name its biological replicates."""

import collections
import math
import re
import shlex
from collections.abc import Iterable
from dataclasses import replace

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.quantities import PERCENT
from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import FROM_HEADINGS, SHEET, GroupKey
from heterocyst.observations.groups.records import Group, Replicated, pool
from heterocyst.observations.groups.replicate_names import is_replicate_name, split_numbers, split_replicate
from heterocyst.observations.messages import listed
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import names_replicate, normalise_header, role_of
from heterocyst.observations.parsing.labels import normalise_label
from heterocyst.observations.parsing.units import hours_per_unit
from heterocyst.observations.parsing.vocabulary import ROLE_NAMES

_REPLICATE_ROLES = ROLE_NAMES["replicate"]  # in the option `columns`
_TECHNICAL = re.compile(r"tech(nical)? ?(rep(l|licate)?|repeat)\b.*")
_PLAIN_REPLICATE = re.compile(r"(replicate|rep)\b.*")  # this word alone may also mean a technical replicate
_CULTURE = re.compile(r"(independent )?(culture|flask|bio).*")


def arrange(collector: GroupCollector, source: str, combine_replicates: bool, is_tidy: bool) -> list[Replicated]:
    """Returns the records of each sample that the options ask for.

    Replicates that a layout has kept apart are combined only if the options or `combine_replicates` say so.
    """
    options = collector.options
    headers = [header for each in _REPLICATE_ROLES for header in options.columns.get(each, ())]
    if combine_replicates or headers or (options.by is not None and SHEET not in options.by):
        _separate_replicates(collector, () if combine_replicates else options.by or (), headers)
    groups = _selected(_merged(collector, source, keep_sheets=is_tidy), source, options)
    combined = groups[0].key.combined
    chosen = [name for header in headers for name in _named(header, groups, options)] or [*combined] * is_tidy
    guessed = [name for name in groups[0].key.labels if name in combined or _is_replicate(name, groups)]
    replicates = list(dict.fromkeys(chosen)) or guessed

    if options.by is None:
        shown = [name for name in groups[0].key.labels if name not in (*combined, *chosen, *guessed * bool(headers))]
    else:
        unasked = [name for name in guessed if name not in FROM_HEADINGS]  # the others were left whole on request
        shown = _asked_labels(groups, source, options, is_tidy, [*chosen, *unasked])
    if combine_replicates:
        shown = [name for name in shown if name not in (*chosen, *guessed)]
    hidden = [name for name in replicates if name not in shown]
    if options.by is None and (combine_replicates or headers):
        shown = [name for name in shown if not _TECHNICAL.fullmatch(normalise_header(name))]
    if not chosen:
        hidden = _without_technical(hidden, groups, shown, collector, combine_replicates)

    samples = [
        Replicated(key, [pool(*each) for each in _split(members, [*shown, *hidden], tuple(hidden))])
        for key, members in _split(groups, shown)
    ]
    _report_replicates(samples, [name for name in shown if name in replicates], collector)
    return samples


def _separate_replicates(collector: GroupCollector, by: tuple[str, ...], headers: list[str]) -> None:
    """Moves the replicate in a header, title or sheet's name, as in `WT rep 1`, to a label of its own.

    A label stays whole where an option refers to it as it stands.
    """
    keys, where = [group.key for group in collector.groups], collector.options.where
    parts: dict[str, dict[str, tuple[str, str]]] = {}
    for name in FROM_HEADINGS:
        labels = dict.fromkeys(key.labels[name] for key in keys if name in key.labels)
        own = {label: split_replicate(label) for label in labels}
        is_asked = name in by or (name == "condition" and "series" in by)
        if (is_asked or name in headers) and not any(group for group, _ in own.values()):
            continue
        if not is_asked and not any(replicate for _, replicate in own.values()) and (numbered := split_numbers(labels)):
            own = numbered
            if collector.options.layout is None and name not in headers:
                collector.warnings.append(
                    f"the numbers in names such as {next(iter(own))!r} are taken to number biological replicates; "
                    "name the --layout to confirm this, or write them without a separator if they are different strains"
                )
        if normalise_label(where.get(name, "")) not in map(normalise_label, filter(lambda each: own[each][1], own)):
            parts[name] = own
    for group in collector.groups:
        found = {name: parts[name][label] for name, label in group.key.labels.items() if name in parts}
        if replicates := dict.fromkeys(replicate for _, replicate in found.values() if replicate):
            rest = group.key.labels | {name: label for name, (label, _) in found.items() if name != SHEET}
            key = replace(group.key, labels={name: label for name, label in rest.items() if label or name not in found})
            group.key = key.with_replicate(" ".join(replicates), is_combined=bool(found.keys() & set(headers)))


def _split(
    groups: Iterable[Group], names: list[str], combined: tuple[str, ...] = ()
) -> list[tuple[GroupKey, list[Group]]]:
    """Returns the sets of groups that agree in their time and in these labels, each with its key."""
    found: dict[tuple[str, ...], tuple[GroupKey, list[Group]]] = {}
    for group in groups:
        labels = {name: group.key.labels[name] for name in names}
        key = GroupKey(labels, group.key.hours, combined)
        found.setdefault((*labels.values(), repr(key.hours)), (key, []))[1].append(group)
    return list(found.values())


def _merged(collector: GroupCollector, source: str, keep_sheets: bool) -> list[Group]:
    """Gives all groups the same labels, and merges those whose labels differ only in spelling."""
    names = list(dict.fromkeys(name for group in collector.groups for name in group.key.labels))
    if SHEET in names and not keep_sheets and not _sheets_matter(collector.groups, names, collector.options):
        names.remove(SHEET)
    combined = tuple(name for name in names if any(name in group.key.combined for group in collector.groups))
    spellings = {name: _spellings([group.key.labels.get(name, "") for group in collector.groups]) for name in names}
    for each in spellings.values():
        collector.notes += [f"{given!r} is taken as {chosen!r}" for given, chosen in each.items() if given != chosen]
    for group in collector.groups:
        labels = {name: spellings[name][group.key.labels.get(name, "")] for name in names}
        group.key = GroupKey(labels, group.key.hours)
    merged = _split(collector.groups, names, combined)
    for key, same in merged:
        counted = [group for group in same if group.bins or group.patterns]
        stated = [quantity for group in same for quantity in group.statistics]
        stated += [PERCENT] * any(group.totals for group in same)
        if len(set(stated)) < len(stated) or (len(counted) > 1 and any(group.is_relative for group in counted)):
            raise HeterocystError(
                f"{source}: a group ({' '.join(key.labels.values()) or 'the only one'}) is given twice, as fractions "
                "or statistics, which cannot be added. Keep one, or label them apart."
            )
    return [pool(*each) for each in merged]


def _spellings(labels: list[str]) -> dict[str, str]:
    """Maps each label to the first spelling of its name that has no stray full stop, or else to the first."""
    chosen: dict[str, str] = {}
    distinct = dict.fromkeys(labels)
    for label in sorted(distinct, key=lambda label: label.endswith(".")):
        chosen.setdefault(normalise_label(label), label)
    return {label: chosen[normalise_label(label)] for label in distinct}


def _sheets_matter(groups: list[Group], names: list[str], options: Options) -> bool:
    """Whether a sheet's name is a label. By default, it is one only if nothing else tells two groups apart."""
    sheets = collections.defaultdict(set)
    for group in groups:
        others = tuple(normalise_label(group.key.labels.get(name, "")) for name in names if name != SHEET)
        sheets[others, repr(group.key.hours), group.has_intervals].add(group.key.labels.get(SHEET))
    needed = any(len(each) > 1 for each in sheets.values())
    if options.by:
        needed = SHEET in options.by
    return needed or SHEET in options.where or any(SHEET in headers for headers in options.columns.values())


def _is_replicate(name: str, groups: list[Group]) -> bool:
    """Whether a label names the biological replicate, by its header or by values such as `Rep 1` and `Rep 2`."""
    if names_replicate(name) or _TECHNICAL.fullmatch(normalise_header(name)):
        return names_replicate(name)
    labels = {group.key.labels.get(name, "") for group in groups} - {""}
    return bool(labels) and all(map(is_replicate_name, labels))


def _named(header: str, groups: list[Group], options: Options) -> list[str]:
    """Returns the labels that a name in an option means. `strain` and `replicate` also stand for their synonyms."""
    names = list(groups[0].key.labels)
    for word in _synonyms(header, options):
        if exact := [name for name in names if normalise_header(name) == normalise_header(word)]:
            return exact
    for word in _synonyms(header, options):
        if role_of(word) == "replicate" or (word in _REPLICATE_ROLES and word in options.columns):
            return [name for name in names if name in groups[0].key.combined or _is_replicate(name, groups)]
        if role_of(word) == "condition":
            return [name for name in names if role_of(name) == "condition"]
    return []


def _synonyms(header: str, options: Options) -> list[str]:
    """Returns a header, followed by the role that the option `columns` gives it."""
    return [header, *(role for role, named in options.columns.items() if header.casefold() in map(str.casefold, named))]


def _asked_labels(
    groups: list[Group], source: str, options: Options, is_tidy: bool, replicates: list[str]
) -> list[str]:
    """Returns the labels that the option `by` keeps. Those that come from a table's columns were chosen already."""
    names, asked = list(groups[0].key.labels), []
    for header in filter(None, options.by or ()):
        found = _named(header, groups, options)
        must_exist = role_of(header) != "time" if is_tidy else role_of(header) == "condition" or names_replicate(header)
        if not found and must_exist and header not in FROM_HEADINGS:
            raise HeterocystError(f"{source}: no column {header!r}. {suggest(header, names)}")
        asked += found
    if not is_tidy:
        # The names above columns stay apart, unless `by` chooses among them.
        optional = FROM_HEADINGS if any(name in FROM_HEADINGS and name != SHEET for name in asked) else ()
        asked += [name for name in names if name not in (*optional, *replicates)]
    return [name for name in names if name in asked]


def _selected(groups: list[Group], source: str, options: Options) -> list[Group]:
    """Keeps the groups that the option `where` asks for."""
    for header, wanted in options.where.items():
        if names := _named(header, groups, options):
            labels = [group.key.labels[names[0]] for group in groups]
            kept = [normalise_label(label) == normalise_label(wanted) for label in labels]
        elif "time" in map(role_of, _synonyms(header, options)) or header == options.time_column:
            hours = _hours(wanted, header, source)
            labels = [f"{group.key.hours:g} h" for group in groups if not math.isnan(group.key.hours)]
            kept = [math.isclose(group.key.hours, hours) for group in groups]
        else:
            raise HeterocystError(f"{source}: no grouping column {header!r}. {suggest(header, groups[0].key.labels)}")
        if not any(kept):
            raise HeterocystError(
                f"{source}: no group has {header} = {wanted}. {suggest(wanted, dict.fromkeys(labels))}"
            )
        groups = [group for group, keep in zip(groups, kept, strict=True) if keep]
    return groups


def _hours(text: str, header: str, source: str) -> float:
    try:
        return values.hours(text, hours_per_unit(header) or 1.0)
    except values.CellError:
        raise HeterocystError(f"{source}: --where {header}={text}: give a time, such as 24 or 2d.") from None


def _without_technical(
    names: list[str], groups: list[Group], shown: list[str], collector: GroupCollector, for_tests: bool
) -> list[str]:
    """Returns the labels of the biological replicate, where a `replicate` lies within a culture or an experiment.

    Tests between strains average within each experiment, so `for_tests` makes no assumption about those.
    """
    plain = [name for name in names if _PLAIN_REPLICATE.fullmatch(normalise_header(name))]
    outer = [name for name in names if name not in plain]
    sizes = [(len(_split(each, outer)), len(_split(each, names))) for _, each in _split(groups, shown)] if plain else []
    if not any(1 < coarse < fine for coarse, fine in sizes):
        return names
    if any(normalise_header(name).startswith("bio") for name in outer):
        return outer
    if any(_CULTURE.fullmatch(normalise_header(name)) for name in outer):
        collector.warnings.append(
            f"each {plain[0]!r} is taken as a technical replicate within its {outer[-1]!r}; --columns "
            f"replicate={outer[-1]} confirms this, and naming both columns so makes each a biological replicate"
        )
        return outer
    if not for_tests:
        collector.warnings.append(
            f"each {plain[0]!r} of each {outer[-1]!r} is taken as a biological replicate; if they are technical, give "
            f"--columns replicate={outer[-1]}, and if not, name both columns so"
        )
    return names


def _report_replicates(samples: list[Replicated], apart: list[str], collector: GroupCollector) -> None:
    """Says what the error bars describe. `apart` are the labels of replicates that have rows of their own."""
    names = samples[0].replicate_labels
    single = [sample.key.title for sample in samples if len(sample.replicates) == 1]
    labels = samples[0].key.labels
    within = [name for name in FROM_HEADINGS if all(split_replicate(labels.get(name, "")))]
    if (apart or within) and not names:
        others = ",".join(dict.fromkeys("strain" if n in within else n for n in labels if n not in apart)) or "time"
        collector.notes.append(
            f"each {(apart or within)[0]!r} has rows of its own, whose error bars describe one culture only; "
            f"--by {shlex.quote(others)} combines them as biological replicates"
        )
    elif not names:
        collector.notes.append(
            "no biological replicates are named, so the error bars that are computed describe one culture only "
            "(--columns replicate=HEADER names them)"
        )
    elif single:
        collector.notes.append(f"with one replicate, the error bars describe one culture only ({listed(single)})")
    if len(single) < len(samples):
        headers = ", ".join(repr(collector.options.columns.get(name, (name,))[0]) for name in names)
        collector.notes.append(f"standard errors are between biological replicates ({headers})")
    unnamed = [
        sample.key.title
        for sample in samples
        if len(sample.replicates) > 1 and not all(group.key.replicate for group in sample.replicates)
    ]
    if unnamed:
        collector.warnings.append(
            f"the counts with no {names[0]!r} are taken as one more replicate ({listed(unnamed)}); "
            f"fill it in, or give --columns ignore={names[0]}"
        )
