"""Options as people type them."""

from typing import TYPE_CHECKING, Any

from heterocyst.common.errors import HeterocystError

if TYPE_CHECKING:
    from heterocyst.common.yamlfile import Document


def as_document(**options: Any) -> "Document":
    """In which an error names the flag."""
    from heterocyst.common.yamlfile import Document

    given = {key: value for key, value in options.items() if value is not None}
    return Document("options", given, {(key,): f"--{key.replace('_', '-')}" for key in given})


def pairs(option: str, entries: list[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for entry in entries or ():
        name, equals, value = (part.strip() for part in entry.partition("="))
        if not equals or not name:
            raise HeterocystError(f"{option} {entry}: write it as NAME=VALUE.")
        if name in found:
            raise HeterocystError(f"{option}: {name} is given twice. Keep one.")
        found[name] = value
    return found
