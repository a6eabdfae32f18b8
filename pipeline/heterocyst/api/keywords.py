"""Checks the keywords of a call to the Python interface, so that a misspelt one gets a suggestion."""

import functools
import inspect
from collections.abc import Callable, Collection
from typing import Any, ParamSpec, TypeVar

from heterocyst.common.errors import HeterocystError, suggest

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def checked_keywords(
    overrides: Collection[str] = (),
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Makes a function raise HeterocystError, and not TypeError, for a keyword that it does not have.

    Any keyword in `overrides` that the function does not name is accepted too, and is added to the mapping that
    the function takes as its argument `overrides`.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        named = inspect.signature(function).parameters

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Result:
            others = {key: keywords.pop(key) for key in [*keywords] if key not in named}
            if unknown := [key for key in others if key not in overrides]:
                raise HeterocystError(
                    *(f"{function.__name__} ({key}): unknown key {key!r}. {suggest(key, named)}" for key in unknown)
                )
            if others:
                keywords["overrides"] = {**(keywords.get("overrides") or {}), **others}
            return function(*arguments, **keywords)

        return checked

    return decorate
