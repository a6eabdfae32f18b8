"""Runs a long computation in a process of its own, so that it can be stopped at once and does not hold up the page."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from heterocyst.common.errors import HeterocystError
from heterocyst.common.progress import without_bars
from heterocyst.common.warnings import HeterocystWarning

_NICENESS = 10  # so that the sliders get the processor first


class Job:
    """Calls `work(progress)`, which must be picklable. `state` is "running", "done", "cancelled" or "failed"."""

    def __init__(self, work: Callable[[Callable[[float, str], None]], Any]) -> None:
        self.state, self.fraction, self.stage = "running", 0.0, "Starting"
        self.error: str | None = None
        self.value: Any = None
        context = multiprocessing.get_context("spawn")  # forking is not safe with threads
        ours, theirs = context.Pipe()
        self._process = context.Process(target=_run, args=(work, theirs), daemon=True)
        self._process.start()
        theirs.close()
        self._ending = threading.Lock()
        self._listener = threading.Thread(target=self._listen, args=[ours], daemon=True)
        self._listener.start()

    def cancel(self) -> None:
        """Returns once the process has ended."""
        with self._ending:
            if self.state == "running":
                self.state = "cancelled"
                self._process.kill()
        self._listener.join()

    def _listen(self, connection: Connection) -> None:
        with connection:
            try:
                while (message := connection.recv())[0] == "running":
                    self.fraction, self.stage = message[1]
            except (EOFError, OSError):
                message = "failed", "The computation stopped unexpectedly. The terminal may say why."
        with self._ending:
            if self.state == "running":
                if message[0] == "done":
                    self.fraction, self.value = 1.0, message[1]
                else:
                    self.error = message[1]
                self.state = message[0]
        self._process.join()


def _run(work: Callable[..., Any], connection: Connection) -> None:
    def end_with_server() -> None:
        connection.poll(None)  # the server sends nothing, so this waits until its end is closed
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(_NICENESS)
    threading.Thread(target=end_with_server, daemon=True).start()
    warnings.simplefilter("ignore", HeterocystWarning)  # the result carries them
    sending = threading.Lock()

    def send(state: str, content: Any) -> None:
        with sending:
            connection.send((state, content))

    try:
        with without_bars():
            send("done", work(lambda fraction, stage: send("running", (float(fraction), stage))))
    except HeterocystError as error:
        send("failed", str(error))
