"""Chooses the quantities that are shown where the user names none, and checks those that the user names."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.quantities import MEAN, QUANTITIES
from heterocyst.model.model import Model

if TYPE_CHECKING:
    from heterocyst.storage.reader import Ensemble

_WITHOUT_HETEROCYSTS = "cells"  # The only pattern statistic that says something about a model with no heterocysts


def informative_quantities(source: "Model | Ensemble") -> list[str]:
    """Returns the quantities that say something about a model. Without heterocysts, its observables come first."""
    description = dict(source.description) if isinstance(source, Model) else source.provenance["description"]
    return [*source.quantities] if description.get("differentiation") else [*source.observables, _WITHOUT_HETEROCYSTS]


def by_default(shown: Sequence[str], usual: Sequence[str] = (MEAN,)) -> list[str]:
    """Returns the `usual` statistics or, if they are not among those `shown`, up to as many observables."""
    observables = [name for name in shown if name not in QUANTITIES]
    return observables[: len(usual)] if observables and not set(usual) <= set(shown) else [*usual]


def require_quantity(name: object, known: Collection[str], place: str) -> None:
    """Raises an error unless the name is among the `known` quantities."""
    if not isinstance(name, str) or name not in known:
        raise HeterocystError(
            f"{place}: unknown quantity {name!r}. {suggest(str(name), known)} A quantity is a pattern statistic or one "
            "of the `observables`, which declares the level of a species X as `X_mean: mean(X)`."
        )
