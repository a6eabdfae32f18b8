"""Reads which models the SED-ML of an archive simulates, and what it changes in them."""

import re
from collections.abc import Iterator
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from heterocyst.model.archive.members import Members

_ID_IN_XPATH = re.compile(r"""@(?:id|name)\s*=\s*["']([^"']*)""")
_MAX_LISTED = 10  # A warning lists no more changes than this.


def model_sources(members: Members, name: str) -> list[str]:
    """Returns the members that are a source of a model. A source may instead be another model, or an address."""
    sources = (model.get("source", "") for model in _models(members, name))
    spellings = (each for source in sources for each in (source, unquote(source)))
    # Some tools write paths from the root of the archive, and not from the SED-ML file.
    found = (members.resolve(each, name if each.startswith("..") else at) for each in spellings for at in (name, ""))
    return [each for each in dict.fromkeys(found) if each in members]


def unapplied_changes(members: Members, name: str) -> Iterator[str]:
    """Yields a warning for each model that the SED-ML changes before it simulates."""
    for model in _models(members, name):
        if changes := [_in_words(change) for change in model.iterfind("{*}listOfChanges/*")]:
            listed = ", ".join(changes[:_MAX_LISTED]) + ", ..." * (len(changes) > _MAX_LISTED)
            yield (
                f"the model {model.get('id')!r} of {name} has changes that are not applied here: "
                f"{listed}. The values are those of the SBML. To change one, use `--set` or `with_parameters`."
            )


def _models(members: Members, name: str) -> list[Element]:
    return members.xml(name).findall("{*}listOfModels/{*}model")


def _in_words(change: Element) -> str:
    target = ".".join(_ID_IN_XPATH.findall(change.get("target", ""))) or "the model"
    value = change.get("newValue")
    return f"{target} = {value}" if value else f"{change.tag.rpartition('}')[2]} of {target}"
