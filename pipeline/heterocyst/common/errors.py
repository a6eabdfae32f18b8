"""Defines the errors that users see. Each message names the file, the place, the cause and the remedy."""

import difflib
from collections.abc import Iterable
from typing import Any

_MAX_LISTED = 40  # A message lists no more names than this.


class HeterocystError(Exception):
    """The error for invalid input, and for a simulation that cannot go on.

    One error reports all the problems that were found together, each on a line of its own. Each names the place, the
    cause and the remedy.

    Args:
        *problems: One message for each problem.

    Attributes:
        problems: The messages, as a tuple of strings.

    Example:
        >>> try:
        ...     hc.load_model().with_parameters(A_P=0, a_h=-1)
        ... except hc.HeterocystError as error:
        ...     for problem in error.problems:
        ...         print(problem.split(": ")[-1])
        unknown parameter 'A_P'. Did you mean 'a_p'?
        a_h is -1, but it must be finite and not negative. Correct it, or list it under `signed` in the description.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems

    def __reduce__(self) -> tuple[Any, ...]:
        # By default, unpickling calls __init__ with the message, which a subclass may not accept.
        return _restored, (type(self), self.args), vars(self)


def _restored(kind: type[HeterocystError], args: tuple[str, ...]) -> HeterocystError:
    return kind.__new__(kind, *args)


class UnsupportedError(HeterocystError):
    """The error for a valid model that uses a feature which heterocyst cannot simulate.

    Examples of such features are delays, algebraic rules and fast reactions. This is a kind of
    :class:`HeterocystError`, so catch it first to tell an unsupported model from a faulty one.

    Args:
        *problems: One message for each unsupported feature, with a way to do without it.

    Attributes:
        problems: The messages, as a tuple of strings.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("delayed.ant").write_text("species X = 1; X => ; delay(X, 1)")
        >>> try:
        ...     hc.cell("delayed.ant")
        ... except hc.UnsupportedError as error:
        ...     print(error.problems[0].split(": ")[-1])
        the function delay is not supported. Replace the delay by a chain of intermediate species.
    """


def suggest(name: str, known: Iterable[str]) -> str:
    """Returns a sentence that offers the known name nearest to a misspelt one, or else lists the known names."""
    names = list(known)
    by_folded = {other.casefold(): other for other in names}
    nearest = [other for other in names if other.endswith(f".{name}")]  # local parameters, such as `reaction.k`
    if not nearest:
        nearest = [by_folded[match] for match in difflib.get_close_matches(name.casefold(), by_folded, n=1)]
    if nearest:
        return f"Did you mean {' or '.join(map(repr, nearest))}?"
    if not names:
        return "There is none to choose from."
    return f"Choose from: {', '.join(names[:_MAX_LISTED])}{', ...' if len(names) > _MAX_LISTED else ''}."
