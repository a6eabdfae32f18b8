"""libRoadRunner, whose options are global."""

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
    "ROADRUNNER_DISABLE_PYTHON_DYNAMIC_PROPERTIES": True,  # or it would add our ids to its class
}


@contextlib.contextmanager
def libroadrunner() -> Iterator[Any]:
    """The library with our options, for one thread at a time. The caller's own are put back."""
    import roadrunner
    from roadrunner import Config, Logger

    with _loading:
        ours = {getattr(Config, name): value for name, value in _OPTIONS.items()}
        theirs, level = {key: Config.getValue(key) for key in ours}, Logger.getLevel()
        try:
            Logger.setLevel(Logger.LOG_FATAL)  # its errors reach us as exceptions
            for key, value in ours.items():
                Config.setValue(key, value)
            yield roadrunner
        finally:
            Logger.setLevel(level)
            for key, earlier in theirs.items():
                Config.setValue(key, earlier)
