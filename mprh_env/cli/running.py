"""What surrounds a long evaluation in the terminal: a Dask cluster, and Ctrl-C."""

import contextlib
import logging
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Any

from mprh_env.cli.terminal import errors, plain
from mprh_env.errors import InputError, import_extra

_CONNECT_SECONDS = 20
_WATCH_SECONDS = 3
# Dask logs a traceback for each job that a lost scheduler held. One message says it all.
_NOISY_LOGGERS = ("distributed", "tornado", "asyncio")


@contextlib.contextmanager
def running(scheduler: str | None) -> Iterator[Executor | None]:
    """Yields the `executor` for `evaluate`. After Ctrl-C, it says which rows are kept."""
    try:
        with contextlib.nullcontext() if scheduler is None else _cluster(scheduler) as executor:
            yield executor
    except KeyboardInterrupt as interrupt:
        message = " ".join(["Interrupted.", *getattr(interrupt, "__notes__", ())])
        errors.print(plain(message), soft_wrap=True)
        raise


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    distributed = import_extra("distributed", "cluster")
    for name in [*_NOISY_LOGGERS, *logging.root.manager.loggerDict]:
        if name.partition(".")[0] in _NOISY_LOGGERS:
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        cause = f"Cannot reach a Dask scheduler at {address}: {str(error).rstrip('.')}."
        raise InputError(f"{cause} Nothing was run.") from None
    ended = threading.Event()
    threading.Thread(target=_watch, args=(client, ended), daemon=True).start()
    try:
        yield client.get_executor(pure=False)
    finally:
        ended.set()
        with contextlib.suppress(OSError):
            client.close(timeout=_WATCH_SECONDS)


def _watch(client: Any, ended: threading.Event) -> None:
    """A scheduler without workers waits in silence, so say when it has none."""
    had_some = True
    # If the scheduler is lost, the evaluation says so.
    with contextlib.suppress(Exception):
        while not ended.is_set():
            has_some = bool(client.nthreads())
            if had_some and not has_some:
                errors.print("The scheduler has no workers; waiting for some. Ctrl-C stops.")
            had_some = has_some
            ended.wait(_WATCH_SECONDS)
