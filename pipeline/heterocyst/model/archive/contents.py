"""Chooses the network in an archive, and the description and the protocol if `export` wrote it."""

import re
from pathlib import Path
from urllib.parse import unquote

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.yamlfile import Document, parse_yaml
from heterocyst.model.archive.members import Members
from heterocyst.model.archive.sedml import model_sources, unapplied_changes

ARCHIVE_SUFFIXES = (".omex", ".sedx", ".sbex", ".zip")
_MANIFEST = "manifest.xml"
_CELL, _FILAMENT, _DESCRIPTION, _PROTOCOL = "cell.xml", "filament.xml", "cell.yaml", "protocol.yaml"  # of `export`
_FIRST_TAG = re.compile(r"<(?:\w+:)?(\w+)")
_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_NETWORK_KEY = re.compile(r"^network *:", re.MULTILINE)
_MAX_LISTED = 10  # An error lists no more models than this.


def is_archive(path: Path) -> bool:
    return path.suffix.lower() in ARCHIVE_SUFFIXES


class Archive:
    """The one model of an archive. Creating it raises an error if there are several, or none."""

    def __init__(self, path: Path) -> None:
        self._members = members = Members(path)
        self._formats: dict[str, str] = {}
        self._masters: set[str] = set()
        self._read_manifest()
        self._experiments = self._of_format("sedml")
        self.description: Document | None = None
        self.protocol: Document | None = None
        if descriptions := [name for name in self._names() if self._is_description(name)]:
            name = self._only(descriptions)
            self.description = self._yaml(name)
            network = self.description.data.get("network") if isinstance(self.description.data, dict) else None
            if not isinstance(network, str):
                raise HeterocystError(f"{path / name}: it names no `network`, so it is no description of a model.")
            self._network = members.resolve(network, name)
            if (protocol := members.resolve(_PROTOCOL, name)) in self._names():
                self.protocol = self._yaml(protocol)
        else:
            self._network = self._only(self._networks())
        self.network_path = path / self._network  # for messages
        self.network_text = members.text(self._network)

    @property
    def warnings(self) -> list[str]:
        """Messages about the changes that the archive's experiments make to its model."""
        changes = (each for name in self._experiments for each in unapplied_changes(self._members, name))
        return [f"{self.network_path}: {each}" for each in changes]

    def _read_manifest(self) -> None:
        for content in self._members.xml(_MANIFEST).iterfind("{*}content") if _MANIFEST in self._members else ():
            location = content.get("location", "").lstrip("/")  # Some tools start each with a slash.
            name = self._members.resolve(location)
            name = name if name in self._members else self._members.resolve(unquote(location))
            self._formats[name] = content.get("format", "").lower().replace("-", "")
            if content.get("master", "").strip() in ("true", "1"):
                self._masters.add(name)

    def _names(self) -> list[str]:
        """Includes what only the manifest lists, so that a lost file is an error, and no other takes its place."""
        return list(dict.fromkeys([*self._members, *self._formats]))

    def _of_format(self, wanted: str) -> list[str]:
        """Returns the files of an XML format. Manifests are often wrong about it, so the root element decides."""

        def has_format(name: str) -> bool:
            tag = name in self._members and _FIRST_TAG.search(_COMMENT.sub("", self._members.head(name)))
            return tag[1].lower() == wanted if tag else wanted in self._formats.get(name, "").rpartition("/")[2]

        return [name for name in self._names() if has_format(name)]

    def _is_description(self, name: str) -> bool:
        if name == _DESCRIPTION:
            return True
        is_yaml = name.lower().endswith((".yaml", ".yml")) and name in self._members
        return is_yaml and bool(_NETWORK_KEY.search(self._members.head(name)))

    def _networks(self) -> list[str]:
        """Returns the master files, or else what the SED-ML simulates, or else all models."""
        sbml = self._of_format("sbml")
        if {*sbml} == {_CELL, _FILAMENT}:
            return [_CELL]
        if masters := [name for name in sbml if name in self._masters]:
            return masters
        if len(sbml) > 1:
            experiments = [name for name in self._experiments if name in self._masters] or self._experiments
            sources = {source for name in experiments for source in model_sources(self._members, name)}
            sbml = [name for name in sbml if name in sources] or sbml
        return sbml or [name for name in self._members if name.lower().endswith(".ant")]

    def _only(self, names: list[str]) -> str:
        path = self._members.path
        if not names:
            raise HeterocystError(f"{path}: holds no model in SBML or Antimony. Export it again, with the SBML.")
        if len(names) > 1:
            listed = ", ".join(names[:_MAX_LISTED]) + ", ..." * (len(names) > _MAX_LISTED)
            raise HeterocystError(
                f"{path}: holds several models: {listed}. It is a ZIP file, so unpack it and name the one you want."
            )
        return names[0]

    def _yaml(self, name: str) -> Document:
        return parse_yaml(self._members.text(name, limits.SETTINGS_BYTES), str(self._members.path / name))
