"""Long work: a progress bar on standard error, and a way to stop threads."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_THIS_THREAD = threading.local()


@contextmanager
def progress_bar(
    label: str, total: int, done: int = 0, shown: bool = True
) -> Iterator[Callable[[int], None]]:
    """Yields a function that moves the bar on by a count."""
    if not shown:
        yield lambda count: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total, completed=done)
        yield lambda count: bar.advance(task, count)


def is_watched() -> bool:
    """Whether standard error goes to a terminal or a notebook."""
    from rich.console import Console

    console = Console(stderr=True)
    return console.is_terminal or console.is_jupyter


def stop_on(event: threading.Event) -> None:
    """Ctrl-C reaches only the main thread. This one is to take `event` for it."""
    _THIS_THREAD.stop = event


def raise_if_stopped() -> None:
    if hasattr(_THIS_THREAD, "stop") and _THIS_THREAD.stop.is_set():
        raise KeyboardInterrupt
