"""Opens the ensemble that a public function was given, which may be named by its folder."""

import os
from pathlib import Path

from heterocyst.common.errors import HeterocystError
from heterocyst.storage.reader import Ensemble, open_folders

Stored = Ensemble | str | Path


def as_ensemble(given: Stored, function: str) -> Ensemble:
    """Returns the ensemble itself, or the one in a folder. An error for anything else names the `function`."""
    if isinstance(given, Ensemble):
        return given
    if isinstance(given, str | os.PathLike):
        return open_folders([Path(given)])
    raise HeterocystError(
        f"{function}: needs an ensemble, and was given a value of type {type(given).__name__}. "
        "Give what `simulate` or `open_ensemble` returned, or the folder of one ensemble."
    )
