"""Turns the options of a command into settings."""

from typing import TYPE_CHECKING, Any

from heterocyst.common.errors import HeterocystError

if TYPE_CHECKING:
    from heterocyst.common.yamlfile import Document


def as_document(**options: Any) -> "Document":
    """Returns the options that are not None as a Document, whose errors name the flag, such as `--hours`."""
    from heterocyst.common.yamlfile import Document

    given = {key: value for key, value in options.items() if value is not None}
    return Document("options", given, {(key,): f"--{key.replace('_', '-')}" for key in given})


def pairs(option: str, entries: list[str] | None) -> dict[str, str]:
    """Parses the entries of a repeated option of the form NAME=VALUE. Errors name `option`."""
    found: dict[str, str] = {}
    for entry in entries or ():
        name, equals, value = (part.strip() for part in entry.partition("="))
        if not equals or not name:
            raise HeterocystError(f"{option} {entry}: write it as NAME=VALUE.")
        if name in found:
            raise HeterocystError(f"{option}: {name} is given twice. Keep one.")
        found[name] = value
    return found
