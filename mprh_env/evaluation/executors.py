"""Running jobs on a `concurrent.futures` executor, and saying why one gave up."""

import itertools
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from queue import SimpleQueue

from mprh_env.errors import InputError
from mprh_env.evaluation.experiment import Done, Key, Task
from mprh_env.evaluation.jobs import Finished, run_job

# Enough to keep a cluster busy, without sending it the whole study at once.
_JOBS_IN_FLIGHT = 512


class ExecutorError(Exception):
    """An executor returned no result for a job. The message says why."""


def completed(tasks: Sequence[Task], executor: Executor) -> Generator[Done, None, None]:
    """Yields each task as it ends."""
    waiting, pending = iter(tasks), dict[Future[Finished], list[Key]]()
    ready: SimpleQueue[Future[Finished]] = SimpleQueue()
    try:
        while True:
            for keys, job in itertools.islice(waiting, _JOBS_IN_FLIGHT - len(pending)):
                pending[future := executor.submit(run_job, job)] = keys
                future.add_done_callback(ready.put)
            if not pending:
                return
            future = ready.get()
            yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()


def on_executor(tasks: Sequence[Task], executor: Executor) -> Generator[Done, None, None]:
    """`completed`, for an executor whose workers or scheduler may be lost."""
    try:
        yield from completed(tasks, executor)
    except Exception as error:
        raise ExecutorError(_explain(error)) from error


def _explain(error: Exception) -> str:
    # Dask's exceptions are known by name, since it need not be installed.
    kinds = {kind.__name__ for kind in type(error).__mro__}
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, BrokenExecutor) or "KilledWorker" in kinds:
        return "Workers died while they ran a job, perhaps for lack of memory or by a crash in it"
    if isinstance(error, CancelledError) or kinds & {"CommClosedError", "ClosedClientError"}:
        return "The connection to the scheduler was lost, or it cancelled the jobs"
    return f"The executor could not run a job: {type(error).__name__}: {error}"
