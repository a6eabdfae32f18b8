"""Remembers the latest results of a function of immutable objects that cannot be hashed, or only slowly."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

_REMEMBERED = 16

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Identity:
    """Equal only for the very same object. It keeps that object alive, so that no other can get its id."""

    __slots__ = ("value",)

    def __init__(self, value: object) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and other.value is self.value


def cached_by_identity(function: _Function) -> _Function:
    """Like `functools.lru_cache`, but positional arguments are compared by identity, and only keywords by value."""

    @functools.lru_cache(_REMEMBERED)
    def remembered(*identities: _Identity, **keywords: Any) -> Any:
        return function(*(each.value for each in identities), **keywords)

    @functools.wraps(function)
    def call(*arguments: object, **keywords: Any) -> Any:
        return remembered(*map(_Identity, arguments), **keywords)

    return cast(_Function, call)
