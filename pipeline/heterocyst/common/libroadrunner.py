"""Gives access to libRoadRunner without depending on its global options, or changing them for other users."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

_loading = threading.RLock()
# The global options that change what a model is compiled to
_OPTIONS = {
    "LOADSBMLOPTIONS_CONSERVED_MOIETIES": False,
    "LOADSBMLOPTIONS_READ_ONLY": False,
    "LOADSBMLOPTIONS_MUTABLE_INITIAL_CONDITIONS": True,
    "LLVM_SYMBOL_CACHE": True,
    "ROADRUNNER_DISABLE_PYTHON_DYNAMIC_PROPERTIES": True,  # Otherwise it adds the model's ids to its class.
}


@contextlib.contextmanager
def libroadrunner() -> Iterator[Any]:
    """Yields the library with our options, to one thread at a time, and then restores the caller's."""
    import roadrunner
    from roadrunner import Config, Logger

    with _loading:
        ours = {getattr(Config, name): value for name, value in _OPTIONS.items()}
        previous = {key: Config.getValue(key) for key in ours}
        level = Logger.getLevel()
        try:
            Logger.setLevel(Logger.LOG_FATAL)  # Its errors reach us as exceptions.
            for key, value in ours.items():
                Config.setValue(key, value)
            yield roadrunner
        finally:
            Logger.setLevel(level)
            for key, earlier in previous.items():
                Config.setValue(key, earlier)
