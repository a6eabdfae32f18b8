"""Messages and progress bars. Both go to standard error, which leaves standard output to data."""

import contextlib
import sys
from collections.abc import Callable, Iterator


def say(*messages: str) -> None:
    for message in messages:
        print(message, file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress_bar(label: str, total: float, transient: bool = False) -> Iterator[Callable[[float], None]]:
    """Gives a function to advance it by. There is a bar only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), redirect_stdout=False, transient=transient) as bar:
        task = bar.add_task(label, total=total)
        yield lambda amount: bar.advance(task, amount)
        bar.update(task, completed=total)
