"""Reads YAML files, and remembers the line of each value for messages.

Every scalar is read as text, so `no`, `1` and `1e-3` mean what the schema says they mean.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import read_text

Keys = tuple[str | int, ...]  # the path to a value, as keys of mappings and indices of lists


@dataclass
class Document:
    """Settings, with the place where each was written."""

    source: str
    data: dict[str, Any] = field(default_factory=dict)
    places: dict[Keys, str] = field(default_factory=dict)

    def place(self, *keys: str | int) -> str:
        """Returns where a value was written, with its keys, such as `config.yaml, line 7 (conditions.patS)`."""
        where = self.line(*keys)
        is_option = keys and where == f"--{keys[0]}".replace("_", "-")
        return f"{where} ({'.'.join(map(str, keys))})" if keys and not is_option else where

    def line(self, *keys: str | int) -> str:
        """Returns where a value, or else the nearest section around it, was written."""
        known = (keys[:length] for length in range(len(keys), 0, -1))
        return next((self.places[prefix] for prefix in known if prefix in self.places), self.source)

    def override(self, other: "Document") -> None:
        """Replaces whole top-level keys by those of another document."""
        self.data.update(other.data)
        kept = {keys: place for keys, place in self.places.items() if keys[0] not in other.data}
        self.places = kept | {(key,): other.source for key in other.data} | other.places


def read_document(path: str | Path) -> Document:
    """Reads a YAML file, whatever it holds."""
    return parse_yaml(read_text(Path(path), limits.SETTINGS_BYTES), str(path))


def read_yaml(path: Path) -> Document:
    """Reads a YAML file that must hold a mapping."""
    document = read_document(path)
    if not isinstance(document.data, dict):
        raise HeterocystError(f"{path}, line 1: expected settings of the form 'key: value'.")
    return document


def parse_yaml(text: str, path: str) -> Document:
    """Parses YAML text, whose data may be of any shape. Errors name `path`."""
    document = Document(path)
    try:
        root = yaml.compose(text, Loader=yaml.BaseLoader)
        document.data = {} if root is None else _convert(root, (), document)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        tab = "\\t" in str(error.problem)
        cause = "YAML does not allow a tab here. Use spaces" if tab else f"not valid YAML: {error.problem}"
        raise HeterocystError(f"{path}, line {line}: {cause}.") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise HeterocystError(f"{path}: not valid YAML: {str(error).splitlines()[0]}.") from None
    except RecursionError:
        raise HeterocystError(f"{path}: nested too deeply, or an anchor contains itself.") from None
    return document


def _convert(node: yaml.Node, keys: Keys, document: Document) -> Any:
    """Returns the plain data of a node, and records the places of its parts in the document."""
    if len(document.places) > limits.SETTINGS_VALUES:
        raise HeterocystError(f"{document.source}: more than the limit of {limits.SETTINGS_VALUES:,} values.")
    if isinstance(node, yaml.ScalarNode):
        return None if node.style is None and node.value in ("", "~", "null") else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_child(item, item, (*keys, index), document) for index, item in enumerate(node.value)]
    mapping: dict[str, Any] = {}
    for key, value in node.value:
        where = f"{document.source}, line {key.start_mark.line + 1}"
        if not isinstance(key, yaml.ScalarNode):
            raise HeterocystError(f"{where}: a key must be plain text.")
        if key.value in mapping:
            raise HeterocystError(f"{where}: the key {key.value!r} appears twice. Keep one.")
        mapping[key.value] = _child(key, value, (*keys, key.value), document)
    # `<<` is YAML's merge key, whose entries give way to the mapping's own.
    merged = mapping.pop("<<") if isinstance(mapping.get("<<"), dict) else {}
    return merged | mapping


def _child(label: yaml.Node, node: yaml.Node, keys: Keys, document: Document) -> Any:
    document.places[keys] = f"{document.source}, line {label.start_mark.line + 1}"
    return _convert(node, keys, document)
