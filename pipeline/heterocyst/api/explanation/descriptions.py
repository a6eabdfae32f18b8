"""Describes a change in a parameter in words, which it takes from the model's files."""

import collections
import math
import re
from collections.abc import Iterator, Sequence

from heterocyst.common.yamlfile import Keys
from heterocyst.model.formulas.tree import Call, Formula, names_in
from heterocyst.model.model import Model
from heterocyst.model.network.network import Reaction
from heterocyst.model.sbml.parameter_notes import parameter_notes

_FRACTIONS = {
    3 / 4: "three quarters",
    2 / 3: "two thirds",
    1 / 2: "half",
    2 / 5: "two fifths",
    1 / 3: "a third",
    1 / 4: "a quarter",
    1 / 5: "a fifth",
    1 / 6: "a sixth",
    1 / 8: "an eighth",
    1 / 10: "a tenth",
}
_SMALL_FALL, _SMALL_RISE, _LARGE_FALL = 0.8, 1.8, 0.09  # factors beyond which a change is told as a percentage
_MAX_NAME_WORDS, _MAX_ROLES = 14, 2
_SENTENCE = re.compile(r"[.;:!?] |\b(is|are|was|were)\b.*\.$|^(this|it)\b", re.IGNORECASE)
# What each key of a description sets
_ROLES = {
    "transport.rate": "the transport of {} between cells",
    "transport.end_leak": "the leak from the ends of the filament",
    "noise.strength": "the strength of the noise in reactions",
    "initial_sd": "the spread of {} at the start",
    "traits": "the mean of {}",
    "growth.rate": "the growth rate",
    "growth.noise": "the noise in growth",
    "growth.initial_size": "the size of a cell at the start",
    "growth.division_size": "the size at which a cell divides",
    "growth.daughter_share": "the share of one daughter at division",
    "differentiation.reset_level": "the threshold of {} for commitment",
    "differentiation.integral": "the integral of {} that commits a cell",
    "differentiation.integral_per_reset_level": "the integral of {} that commits a cell, over its threshold,",
    "differentiation.unbroken_hours": "the time above the threshold that commitment needs",
    "differentiation.chance": "the rate of random commitment",
    "death.chance": "the death rate",
}


class Descriptions:
    """The words for each parameter of a model: its name there, or else its role, or else its id."""

    def __init__(self, model: Model) -> None:
        self._notes = parameter_notes(model.network.sbml)
        formulas = [*_formulas(model)]
        found = {
            name: _named(self._notes.get(name, ("", ""))[0]) or _by_role(formulas, name) for name in model.parameters
        }
        uses = collections.Counter(found.values())
        self._subjects = {name: f"{words} ({name})" if uses[words] > 1 else words for name, words in found.items()}

    def subject(self, parameter: str) -> str:
        """Returns the words for a parameter, and its id."""
        return f"{self._subjects[parameter].removesuffix(f' ({parameter})').rstrip(',')} ({parameter})"

    def of(self, parameter: str, old: float, new: float, interval: tuple[float, float] | None = None) -> str:
        """Returns a clause such as "PatS production falls to about a fifth".

        If the interval of the new value is open, the estimate says little, so the clause gives the bound instead.
        """
        unit = self._notes.get(parameter, ("", ""))[1]
        change = (interval and _bound(old, new, interval, unit)) or _change(old, new, unit)
        return f"{self._subjects.get(parameter, parameter)} {change}"


def rounded(number: float, digits: int = 2) -> str:
    """Returns the number to so many significant digits, with an exponent only if it is very large or small."""
    return f"{float(f'{number:.{digits}g}'):,g}"


def _bound(old: float, new: float, interval: tuple[float, float], unit: str) -> str:
    """Returns words for an interval that reaches infinity, or that reaches 0 although the estimate is not 0."""
    near, far = sorted(interval, key=abs)
    if math.isinf(far):
        if abs(near) <= abs(old):
            return "changes by an unknown amount"
        if old > 0 and near < _SMALL_RISE * old:
            return f"rises by at least {rounded(100 * (near / old - 1))}%"
        if old > 0:
            return f"rises at least {rounded(near / old)}-fold"
        way = "rises from {} to at least" if far > 0 else "falls from {} to at most"
        return f"{way.format(rounded(old))} {rounded(near)} {unit}".strip()
    if near == 0 and new and 0 < far < old:
        return f"falls to at most {rounded(100 * far / old)}%"
    return ""


def _change(old: float, new: float, unit: str) -> str:
    if new == old:
        return "stays the same"
    verb = "rises" if new > old else "falls"
    if new == 0:
        return f"{verb} to zero"
    if old <= 0 or new < 0:
        return f"{verb} from {rounded(old)} to about {rounded(new)} {unit}".strip()
    factor = new / old
    if factor >= _SMALL_RISE:
        fold = rounded(round(factor))
        return "about doubles" if fold == "2" else f"rises about {fold}-fold"
    if factor > _SMALL_FALL:
        return f"{verb} by about {rounded(100 * abs(factor - 1), 1)}%"
    if factor < _LARGE_FALL:
        return f"falls to about {rounded(100 * factor, 1)}%"
    return f"falls to about {_FRACTIONS[min(_FRACTIONS, key=lambda each: abs(math.log(each / factor)))]}"


def _named(meaning: str) -> str:
    """Returns a display name or a note as the subject of a sentence, or nothing if it cannot be one."""
    words = meaning.rstrip(".").split()
    if not words or len(words) > _MAX_NAME_WORDS or _SENTENCE.search(meaning):
        return ""
    if words[1:2] in (["of"], ["for"]) and words[0].istitle():
        words[0] = words[0].lower()
    is_definite = len(words) > 1 and words[0].islower()
    text = " ".join(words)
    return "the " * (is_definite and words[0] not in ("the", "a", "an")) + text + "," * (text.count(", ") == 1)


def _by_role(formulas: Sequence[tuple[str, Formula]], name: str) -> str:
    """Returns words for the reactions, equations and keys of the description in which a parameter appears."""
    uses = [(role, formula) for role, formula in formulas if name in names_in(formula)]
    roles = [*dict.fromkeys(role for role, _ in uses)]
    if len(roles) == 1 and _is_factor(name, uses[0][1]):
        return roles[0]
    return f"the parameter {name}" + f" in {' and in '.join(roles)}" * (0 < len(roles) <= _MAX_ROLES)


def _formulas(model: Model) -> Iterator[tuple[str, Formula]]:
    """Yields each formula of the model, after the words for what it gives."""
    network = model.network
    processes = [*map(_process, network.reactions)]
    uses = collections.Counter(processes)
    for process, reaction in zip(processes, network.reactions, strict=True):
        yield process + f" by the reaction {reaction.id}" * (uses[process] > 1), reaction.rate
    yield from ((f"the rate of change of {name}", rate) for name, rate in network.rate_rules.items())
    yield from ((f"the level of {name} at the start", network.initial.get(name, 0.0)) for name in network.variables)
    for keys, value in model.description.values():
        if isinstance(value, str) and (role := _role(model, keys)):
            yield role, network.rules.get(value, value)


def _role(model: Model, keys: Keys) -> str:
    section, entry = keys[:2]
    if section == "transport":
        key, about = f"transport.{keys[2]}", model.description.transport[int(entry)].species
    elif section in _ROLES:
        key, about = str(section), str(entry)
    else:
        key, about = f"{section}.{entry}", model.description.signal or ""
    role = _ROLES.get(key, "").format(about)
    return f"the spread of {role.replace('the mean of ', '')}" if role and keys[2:] == ("sd",) else role


def _process(reaction: Reaction) -> str:
    numbers = {name: change for name, change in reaction.changes.items() if isinstance(change, float)}
    made, used = (" and ".join(name for name, change in numbers.items() if sign * change > 0) for sign in (1, -1))
    if made and used:
        return f"the conversion of {used} to {made}"
    return f"the production of {made}" if made else f"the removal of {used}" if used else f"the reaction {reaction.id}"


def _is_factor(name: str, formula: Formula) -> bool:
    """Returns whether the formula is proportional to the name."""
    if not isinstance(formula, Call):
        return formula == name
    holding = [at for at, part in enumerate(formula.arguments) if name in names_in(part)]
    is_linear = (formula.operator == "times" and len(holding) == 1) or (formula.operator == "divide" and holding == [0])
    return is_linear and _is_factor(name, formula.arguments[holding[0]])
