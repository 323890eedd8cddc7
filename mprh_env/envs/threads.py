"""Running one kernel on several threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

# Below this a share takes less time than waking a thread for it.
_FEWEST_ENVS_PER_THREAD = 32


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Shares:
    """Splits a range of environments between the calling thread and a pool."""

    def __init__(self, count: int, workers: int | None) -> None:
        if workers is None:
            workers = min(available_cores(), count // _FEWEST_ENVS_PER_THREAD)
        workers = max(min(workers, count), 1)
        self._ranges = list(pairwise(count * share // workers for share in range(workers + 1)))
        self._pool: ThreadPoolExecutor | None = None
        self._process = 0

    def run(self, function: Callable[[Any, int, int], None], batch: Any) -> None:
        own, *others = self._ranges
        futures = [self._threads().submit(function, batch, *share) for share in others]
        try:
            function(batch, *own)
        finally:
            for future in futures:
                future.result()

    def close(self) -> None:
        if self._pool is not None and self._process == os.getpid():
            self._pool.shutdown()
        self._pool = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_pool": None}

    def _threads(self) -> ThreadPoolExecutor:
        # A forked child inherits the pool but not its threads.
        if self._pool is None or self._process != os.getpid():
            self._pool, self._process = ThreadPoolExecutor(len(self._ranges) - 1), os.getpid()
        return self._pool
