"""Imports the libraries that are installed only with an extra."""

import importlib
from types import ModuleType

from heterocyst.common.errors import HeterocystError


def optional_library(module: str, purpose: str) -> ModuleType:
    """Returns the module, or raises an error that says how to install it. Each extra has the name of its library."""
    library = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise HeterocystError(
            f"{purpose} needs the library {library}, which cannot be imported ({error}). "
            f"Install it with `pip install {library}`."
        ) from None
