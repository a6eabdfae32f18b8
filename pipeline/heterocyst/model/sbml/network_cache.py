"""Caches translated networks, because importing libSBML and Antimony is a large part of a short job."""

import functools
import pickle
from importlib.metadata import version
from pathlib import Path

from heterocyst.common.cache import cached
from heterocyst.common.files import read_text
from heterocyst.common.shipped import source_digest
from heterocyst.model.network.network import Network

_LIBRARIES = ("antimony", "python-libsbml", "numpy")


def cached_network(path: Path, flag: str | None = None, text: str | None = None) -> Network:
    """Returns the result of `read_network`. That depends on no other file, since imports are refused."""
    text = read_text(path) if text is None else text

    def translate() -> bytes:
        from heterocyst.model.sbml.translation import read_network  # imports libSBML

        return pickle.dumps(read_network(path, flag, text))

    # The cache also holds machine code, so a pickle in it needs no further trust.
    return pickle.loads(cached("network", (text, str(path), flag or "", *_translator()), translate))


@functools.cache
def _translator() -> tuple[str, ...]:
    return source_digest("model", "common"), *map(version, _LIBRARIES)
