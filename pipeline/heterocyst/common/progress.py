"""Shows messages and progress bars. Both go to standard error, which leaves standard output to data."""

import contextlib
import contextvars
import datetime
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, Self

_hidden = threading.Event()
_is_quiet = contextvars.ContextVar("is_quiet", default=False)


def say(*messages: str) -> None:
    """Prints each message on a line of standard error."""
    for message in () if _is_quiet.get() else messages:
        print(message, file=sys.stderr, flush=True)


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Silences `say` in this thread during the block."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


@contextlib.contextmanager
def progress_bar(label: str, total: float, transient: bool = False) -> Iterator[Callable[[float], None]]:
    """Yields a function that advances a progress bar by an amount. The bar is shown only on a terminal."""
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
def staged_progress() -> Iterator[Callable[[float, str], None]]:
    """Yields a function that shows a fraction and a stage: as a bar on a terminal, or as a line for each tenth."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    on_terminal, tenths = sys.stderr.isatty(), -1
    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=Console(stderr=True), redirect_stdout=False, transient=True)
    task = bar.add_task("", total=1)

    def show(fraction: float, stage: str) -> None:
        nonlocal tenths
        bar.update(task, completed=fraction, description=stage)
        if not on_terminal and int(10 * fraction) > tenths:
            tenths = int(10 * fraction)
            say(f"{fraction:4.0%} {stage}")

    with bar if on_terminal else contextlib.nullcontext():
        yield show


@contextlib.contextmanager
def without_bars() -> Iterator[None]:
    """Hides the progress bars that any thread starts during the block."""
    _hidden.set()
    try:
        yield
    finally:
        _hidden.clear()


class Countdown:
    """Shows the jobs done and the time left: as a bar on a terminal, and elsewhere as a line for each tenth.

    `weights` gives the expected work of each job. No line is printed in the first `patience` seconds.
    """

    def __init__(self, weights: Mapping[Any, float], noun: str = "jobs", patience: float = 0) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress

        self._waiting = dict(weights)
        self._jobs = len(weights)
        self._total = sum(weights.values())
        self._noun = noun
        self._patience = patience
        self._began = time.monotonic()
        self._tenths = 0  # of the work, when the last line was printed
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
        """Counts a job as done. A job that is unknown or already done is ignored."""
        if self._waiting.pop(job, None) is None:
            return
        fraction = 1 - sum(self._waiting.values()) / self._total
        elapsed = time.monotonic() - self._began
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
