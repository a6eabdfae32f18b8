"""Reads the strain, time and replicate of a field from its path, by a pattern such as `{strain}_{time}_*`."""

import os
import re
from pathlib import Path

from heterocyst.common.errors import HeterocystError
from heterocyst.tracing.folders import field_name

_PLACEHOLDER = re.compile(r"(\{\w+\}|\*)")
_MAX_PLACEHOLDERS = 8
_HOURS = {"": 1, "h": 1, "hr": 1, "hrs": 1, "hours": 1, "min": 1 / 60, "d": 24, "days": 24}
_TIME = rf"(?i:t?(\d+(?:[.,]\d+)?) ?({'|'.join(sorted(_HOURS, key=len, reverse=True))}))"
_MEASURED = re.compile(r"image|filament|position|type|x|y|label|relative|warning|(area|length|width|intensity)(_.*)?")


class NamePattern:
    """A pattern for the end of a path. `{name}` gives a column, and `*` skips text. Neither spans folders."""

    def __init__(self, text: str) -> None:
        self._text = text
        parts = _PLACEHOLDER.split(text.replace("\\", "/").removeprefix("./").replace("{time}", "{time_h}"))
        self._columns = [part[1:-1] for part in parts[1::2] if part != "*"]
        if not self._columns or len(parts) // 2 > _MAX_PLACEHOLDERS or not all(parts[2:-1:2]):
            raise HeterocystError(
                f"--names: {text!r} must have 1 to {_MAX_PLACEHOLDERS} placeholders with text between them, as in "
                "'{strain}_{time}_{replicate}_*'."
            )
        for column in self._columns:
            if _MEASURED.fullmatch(column.casefold()) or self._columns.count(column) > 1 or not column.isidentifier():
                raise HeterocystError(f"--names: {{{column}}} cannot name a further column. Write * in its place.")
        self._shortest, self._longest = (_compile(parts, repeat) for repeat in ("?", ""))

    def labels(self, path: Path) -> dict[str, str | float]:
        """Returns the entry of each column for the field with this mask."""
        whole = Path(os.path.abspath(path))  # noqa: PTH100, since a link keeps its own name
        for name in (field_name(whole), whole.as_posix()):
            if (found := self._shortest.search(name)) and (other := self._longest.search(name)):
                labels = found.groupdict()
                if labels != other.groupdict():
                    raise HeterocystError(
                        f"{path}: --names {self._text!r} fits in two ways, as {labels} and as {other.groupdict()}. "
                        "Put more of the name into the pattern."
                    )
                return {column: hours(text) if column == "time_h" else text for column, text in labels.items()}
        raise HeterocystError(f"{path}: does not fit --names {self._text!r}. Change the pattern or rename the file.")


def _compile(parts: list[str], repeat: str) -> re.Pattern[str]:
    def translate(placeholder: str) -> str:
        if placeholder == "*":
            return f"[^/]*{repeat}"
        return f"(?P<{placeholder[1:-1]}>{_TIME if placeholder == '{time_h}' else f'[^/]+{repeat}'})"

    return re.compile(f"(?:^|/){''.join(translate(p) if i % 2 else re.escape(p) for i, p in enumerate(parts))}$")


def hours(text: str) -> float:
    """Reads a time such as `24`, `24h` or `90min`."""
    if not (found := re.fullmatch(_TIME, text.strip())):
        raise HeterocystError(f"--time: {text!r} is not a time since nitrogen was removed, such as 24, 24h or 90min.")
    number, unit = found.groups()
    return float(number.replace(",", ".")) * _HOURS[unit.lower()]
