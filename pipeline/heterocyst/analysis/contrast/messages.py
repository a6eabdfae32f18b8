"""Collects notes and warnings, so that one cause gives one sentence, however many strains it concerns."""

from collections.abc import Iterable

_MAX_LISTED = 6


class Messages:
    """Sentences that each have a gap, `{}`, for the list of the strains or replicates that they concern."""

    def __init__(self) -> None:
        self._subjects: dict[tuple[bool, str], list[str]] = {}

    def note(self, sentence: str, subject: str) -> None:
        self._subjects.setdefault((False, sentence), []).append(subject)

    def warn(self, sentence: str, subject: str) -> None:
        self._subjects.setdefault((True, sentence), []).append(subject)

    @property
    def notes(self) -> list[str]:
        return self._sentences(False)

    @property
    def warnings(self) -> list[str]:
        return self._sentences(True)

    def _sentences(self, are_warnings: bool) -> list[str]:
        return [
            sentence.format(listed(subjects, _MAX_LISTED))
            for (is_warning, sentence), subjects in self._subjects.items()
            if is_warning == are_warnings
        ]


def listed(items: Iterable[str], most: int | None = None) -> str:
    """Returns the distinct items as in `a, b and c`. Those beyond the first `most` are only counted."""
    names = list(dict.fromkeys(items))
    if most is not None and len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'s' * int(number != 1)}"
