"""Derives how often a reaction fires in either direction, which is what its noise depends on."""

from heterocyst.common.errors import UnsupportedError
from heterocyst.model.formulas.tree import Call, Formula, add, call, multiply, names_in
from heterocyst.model.network.network import Network, Reaction

_SIGN_FOLLOWS_ARGUMENTS = {"plus", "times", "divide", "root", "min", "tanh"}
_NEVER_NEGATIVE = {"exp", "abs", "cosh", "eq", "neq", "lt", "leq", "gt", "geq", "and", "or", "xor", "not"}


def turnover(network: Network, reaction: Reaction, flag: str | None) -> Formula:
    """Returns the forward plus the backward rate of a reaction whose rate law is forward minus backward."""
    if not reaction.reversible:
        return call("abs", reaction.rate)
    unclear = UnsupportedError(
        f"{network.source}: the two directions of the reversible reaction {reaction.id} cannot be told apart "
        "in its rate law, and its noise needs both. Write it as two irreversible reactions, or as one if it "
        "only runs forward (`=>` in Antimony; `->` is reversible)."
    )

    def is_difference(formula: Formula) -> bool:
        # A factor like (1 - heterocyst) or (1 - efficiency) scales both directions alike.
        scales = not network.varies(formula) and (network.varies(reaction.rate) or flag in names_in(formula))
        return may_be_negative(formula) and not scales

    def gross(formula: Formula) -> Formula:
        if not isinstance(formula, Call) or not is_difference(formula):
            return call("abs", formula)
        parts = formula.arguments
        differences = list(filter(is_difference, parts))
        match formula.operator:
            case "minus":
                return gross(parts[0])
            case "plus" if not any(map(_is_subtracted, parts)) or names_in(formula) & reaction.participants:
                return add(*map(gross, parts))
            case "times" if len(differences) <= 1:
                return multiply(*map(gross, parts))
            case "divide" if not is_difference(parts[1]):
                return call("divide", *map(gross, parts))
            case "piecewise":
                return call("piecewise", *(part if i % 2 else gross(part) for i, part in enumerate(parts)))
        raise unclear

    return gross(reaction.rate)


def _is_subtracted(term: Formula) -> bool:
    if isinstance(term, Call):
        return term.operator == "minus" or (
            term.operator in ("times", "divide") and any(map(_is_subtracted, term.arguments))
        )
    return isinstance(term, float) and term < 0


def may_be_negative(formula: Formula) -> bool:
    """Returns whether a formula can be negative although species and parameters are not."""
    if not isinstance(formula, Call):
        return isinstance(formula, float) and formula < 0
    operator, parts = formula.operator, formula.arguments
    if operator == "max":
        return all(map(may_be_negative, parts))
    if operator == "power":
        return may_be_negative(parts[0])
    if operator == "piecewise":
        return any(map(may_be_negative, parts[::2]))
    if operator in _SIGN_FOLLOWS_ARGUMENTS:
        return any(map(may_be_negative, parts))
    return operator not in _NEVER_NEGATIVE
