"""Reduces a case for as long as it keeps failing."""

import re


def shrink(case, fails):
    """Simplifies a case greedily, until `fails(case)` holds for no further simplification."""
    tried, position = set(), 0
    while fresh := [(k, each) for k, each in enumerate(_simpler(case)) if repr(each) not in tried]:
        # Going on from the last success spares most retries of what has just been found necessary.
        position, simpler = next(((k, each) for k, each in fresh if k >= position), fresh[0])
        tried.add(repr(simpler))
        if fails(simpler):
            case = simpler
    return case


def _simpler(case):
    return (_tidy(each) for each in _candidates(case) if each != case and _is_complete(each))


def _candidates(case):
    cells, hours = case.settings["cells"], case.settings["hours"]
    yield from (case.using(cells=fewer) for fewer in (1, 2, 4, 17) if fewer < cells)
    yield from (case.using(hours=fewer) for fewer in (0.5, 1, 2) if fewer < hours)
    yield case.but(protocol=[])
    yield case.but(condition={})
    yield from (case.but(description=_without(case.description, key)) for key in case.description)
    yield from (_without_name(case, name) for name in reversed(_defined(case)) if name[0] != "k")
    yield from (case.but(protocol=_without(case.protocol, k)) for k in range(len(case.protocol)))
    for key in "integrator", "step", "keep_every":
        yield case.but(settings=_without(case.settings, key))
    for k, line in enumerate(case.network):
        if not re.fullmatch(r"(.*species|compartment|var) .*|\w+ = [\d.e+]+", line):
            for rest in _plainer_lines(line):
                yield case.but(network=[*case.network[:k], *rest, *case.network[k + 1 :]])
    for part in "description", "condition", "protocol":
        yield from (case.but(**{part: smaller}) for smaller in _pruned(getattr(case, part)))


def _plainer_lines(line):
    assigned = re.match(r"(\w+) :?= ", line)
    yield [f"{assigned[1]} = 1"] if assigned else []
    for part in r", \w+ = false", r"(?<=^at )\(.*\) after ":
        if (plain := re.sub(part, "", line)) != line:
            yield [plain]


def _without(parts, key):
    if isinstance(parts, list):
        return parts[:key] + parts[key + 1 :]
    return {other: value for other, value in parts.items() if other != key}


def _pruned(tree):
    """Yields the tree without one entry, for each entry at any depth."""
    for key in tree if isinstance(tree, dict) else range(len(tree)) if isinstance(tree, list) else ():
        if key not in ("at", "set"):
            yield _without(tree, key)
        for smaller in _pruned(tree[key]):
            copy = tree.copy()
            copy[key] = smaller
            yield copy


def _names(text):
    return set(re.findall(r"\b(?:[A-Za-z]\d+(?:__k)?|het)\b", str(text).replace(".k", "__k")))


def _defined(case):
    return [found[1] for line in case.network if (found := re.match(r"(?:var |compartment )?(\w+) :?= ", line))]


def _without_name(case, name):
    """Returns the case without a name and all that mentions it. Whatever was computed from it becomes 1."""

    def kept(tree):
        if isinstance(tree, list):
            return [each for each in tree if name not in _names(each)]
        return {key: value for key, value in tree.items() if name not in _names([key, value])}

    network = []
    for line in case.network:
        assigned = re.match(r"(\w+) :?= ", line)
        if name not in _names(line):
            network.append(line)
        elif assigned and assigned[1] != name:
            network.append(f"{assigned[1]} = 1")
    listed = ("transport", "readings", "traits", "initial_sd")
    description = kept({key: kept(value) if key in listed else value for key, value in case.description.items()})
    return case.but(
        network=network,
        description={key: value for key, value in description.items() if value},
        condition=kept(case.condition),
        protocol=[step | {"set": kept(step["set"])} for step in case.protocol],
    )


def _is_complete(case):
    """Returns whether each name has a value. Otherwise the case might fail for that reason alone."""
    used = _names([case.network, case.description, case.condition, case.protocol])
    return all(name in _defined(case) or re.fullmatch(r"J\d+|t0", name) for name in used)


def _tidy(case):
    """Returns the case without the constants that nothing mentions."""

    def is_unused(k, line):
        found = re.fullmatch(r"(\w+) = [\d.e+]+", line)
        rest = [_without(case.network, k), case.description, case.condition, case.protocol]
        return found and found[1] not in _names(rest)

    return case.but(network=[line for k, line in enumerate(case.network) if not is_unused(k, line)])
