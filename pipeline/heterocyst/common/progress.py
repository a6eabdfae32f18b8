"""Messages and progress bars. Both go to standard error, which leaves standard output to data."""

import contextlib
import datetime
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, Self

_hidden = threading.Event()


def say(*messages: str) -> None:
    for message in messages:
        print(message, file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress_bar(label: str, total: float, transient: bool = False) -> Iterator[Callable[[float], None]]:
    """Gives a function to advance it by. There is a bar only on a terminal."""
    if _hidden.is_set() or not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), redirect_stdout=False, transient=transient) as bar:
        task = bar.add_task(label, total=total)
        yield lambda amount: bar.advance(task, amount)
        bar.update(task, completed=total)


@contextlib.contextmanager
def without_bars() -> Iterator[None]:
    _hidden.set()
    try:
        yield
    finally:
        _hidden.clear()


class Countdown:
    """Jobs done and the time left: a bar on a terminal, and elsewhere a line at each tenth of the work.

    It prints no line in its first `patience` seconds.
    """

    def __init__(self, weights: Mapping[Any, float], noun: str = "jobs", patience: float = 0) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress

        self._waiting, self._jobs, self._total = dict(weights), len(weights), sum(weights.values())
        self._began, self._tenths, self._noun, self._patience = time.monotonic(), 0, noun, patience
        self._bar = Progress(BarColumn(), "{task.description}", console=Console(file=sys.stderr), redirect_stdout=False)
        self._task = self._bar.add_task(f"0 of {self._jobs} {noun}", total=self._total)
        self._on_terminal = sys.stderr.isatty()
        if self._on_terminal:
            self._bar.start()
        elif not patience:
            say(f"{self._jobs} {noun} to run")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def finish(self, job: Hashable) -> None:
        if self._waiting.pop(job, None) is None:
            return
        fraction, elapsed = 1 - sum(self._waiting.values()) / self._total, time.monotonic() - self._began
        clock = f"about {_duration(elapsed * (1 / fraction - 1))} left" if self._waiting else f"in {_duration(elapsed)}"
        line = f"{self._jobs - len(self._waiting)} of {self._jobs} {self._noun}, {clock}"
        self._bar.update(self._task, completed=fraction * self._total, description=line)
        if not self._on_terminal and int(10 * fraction) > self._tenths and elapsed >= self._patience:
            self._tenths = int(10 * fraction)
            say(line)
        if not self._waiting:
            self.close()

    def close(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()


def _duration(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(seconds))).removeprefix("0:")
