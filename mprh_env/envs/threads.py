"""Running one kernel on several threads."""

import os
import threading
import weakref
from collections.abc import Callable
from itertools import pairwise
from queue import SimpleQueue
from typing import Any

# Below this a share takes less time than waking a thread for it.
_FEWEST_ENVS_PER_THREAD = 32
# The caller takes one env more after a step in which it had to wait, and otherwise this many
# fewer. So it mostly finishes last, which spares it the time of being woken.
_RETREAT = 0.3


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Shares:
    """Splits a range of environments between the calling thread and helper threads.

    A step takes well under a millisecond, and an executor's futures would add a tenth to it.
    """

    def __init__(self, count: int, workers: int | None) -> None:
        if workers is None:
            workers = min(available_cores(), count // _FEWEST_ENVS_PER_THREAD)
        self._count, self.workers = count, max(min(workers, count), 1)
        self._own = count / self.workers
        self._helpers: list[_Helper] = []
        self._process = 0

    def run(self, function: Callable[..., None], arguments: tuple[Any, ...], rows: int) -> None:
        """Call `function(*arguments, thread, first, end)` over the rows; on one thread if few."""
        if self.workers == 1 or rows < self._count:
            return function(*arguments, 0, 0, rows)
        own, helpers = int(self._own), self.workers - 1
        bounds = [own + (self._count - own) * share // helpers for share in range(helpers + 1)]
        # A forked child inherits the helpers but not their threads.
        if self._process != os.getpid():
            self._helpers, self._process = [_Helper() for _ in range(helpers)], os.getpid()
        outcomes: SimpleQueue[BaseException | None] = SimpleQueue()
        for index, share in enumerate(pairwise(bounds)):
            self._helpers[index].jobs.put((outcomes, function, *arguments, index + 1, *share))
        try:
            function(*arguments, 0, 0, own)
            change = 1 if outcomes.qsize() < helpers else -_RETREAT
            self._own = min(max(self._own + change, 1), self._count - helpers)
        finally:
            for error in [outcomes.get() for _ in self._helpers]:
                if error is not None:
                    raise error

    def close(self) -> None:
        self._helpers, self._process = [], 0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_helpers": [], "_process": 0}


class _Helper:
    """A thread that runs jobs until this object is dropped."""

    def __init__(self) -> None:
        self.jobs: SimpleQueue[Any] = SimpleQueue()
        threading.Thread(target=_serve, args=(self.jobs,), daemon=True).start()
        weakref.finalize(self, self.jobs.put, None)


def _serve(jobs: SimpleQueue[Any]) -> None:
    for outcomes, function, *arguments in iter(jobs.get, None):
        try:
            function(*arguments)
        except BaseException as error:
            outcomes.put(error)
        else:
            outcomes.put(None)
