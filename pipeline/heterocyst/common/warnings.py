"""Issues warnings about results: a UserWarning in Python, and a line that starts with `Warning:` in the shell."""

import contextlib
import itertools
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

from heterocyst.common.progress import say

_issued = ContextVar[set[str]]("issued")


class HeterocystWarning(UserWarning):
    """A warning that a result may be wrong. The message says why, and what to change."""


def warn(*messages: str) -> None:
    """Issues each message as a HeterocystWarning that points at the first caller outside this package."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    ours = itertools.takewhile(lambda frame: str(frame.f_globals.get("__name__")).startswith("heterocyst."), frames)
    depth = len(list(ours)) + 1
    issued = _issued.get(set())
    for message in messages:
        if message not in issued:
            issued.add(message)
            warnings.warn(message, HeterocystWarning, stacklevel=depth)


@contextlib.contextmanager
def without_repeats() -> Iterator[None]:
    """Within the block, `warn` issues each message only once."""
    token = _issued.set(set())
    try:
        yield
    finally:
        _issued.reset(token)


@contextlib.contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Yields a list that collects the distinct HeterocystWarnings shown during the block."""
    messages: list[str] = []
    show = warnings.showwarning

    def record(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is HeterocystWarning and str(message) not in messages:
            messages.append(str(message))
        show(message, category, *place, **more)

    with warnings.catch_warnings():
        warnings.showwarning = record
        yield messages


@contextlib.contextmanager
def warnings_as_lines() -> Iterator[None]:
    """Prints each distinct HeterocystWarning of the block as one line, whatever Python's filters are."""
    shown: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is not HeterocystWarning:
            show_other(message, category, *place, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            say(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", HeterocystWarning)
        warnings.showwarning = show
        yield
