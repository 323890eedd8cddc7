"""`evaluate`: run policies on instances, on threads or on any executor."""

import contextlib
import itertools
import os
from collections.abc import Callable, Generator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue

import pandas as pd

from mprh_env.envs.settings import Costs, DistributionsLike, InstancesLike
from mprh_env.errors import InputError, whole_number
from mprh_env.evaluation.experiment import Experiment, Key
from mprh_env.evaluation.jobs import Finished, Job, Measures, plays_in_engine, run_job
from mprh_env.evaluation.journal import Journal
from mprh_env.evaluation.results import COLUMNS, FORMAT_VERSION
from mprh_env.policies import PolicyLike
from mprh_env.progress import progress_bar
from mprh_env.version import __version__

# Enough to keep a cluster busy, without sending it the whole study at once.
_JOBS_IN_FLIGHT = 512


class PolicyError(InputError):
    """A policy raised an exception. `results` holds the rows that were finished."""

    results: pd.DataFrame


def evaluate(
    policies: PolicyLike,
    instances: InstancesLike = None,
    distribution: DistributionsLike = "U1",
    runs: int = 10,
    seed: int = 0,
    workers: int = 1,
    *,
    costs: Costs = "instance",
    local_resources: bool = False,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    executor: Executor | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Run every policy on every instance, and return a row per episode.

    The durations of a run depend only on seed, instance, distribution and run number, so all
    policies meet the same ones, and the rows do not depend on `workers` or `executor`.

    Args:
        policies: what `load_policy` takes, a list of these, or a dict from names to them.
        instances: as for `gym.make`. A generator stands for its first 50 portfolios; the default
            is 50 from projects that no shipped agent has seen.
        distribution: one or a list; each gets `runs` runs.
        workers: threads for the policies that run in the engine.
        out: a CSV file to which rows are added as they finish.
        resume: keep the rows already in `out`, and run only the others.
        overwrite: replace `out`.
        executor: runs the jobs in place of threads, such as Dask's `client.get_executor()`.
        progress: show a progress bar.

    Returns:
        The columns `instance, subset, policy, distribution, run, ttc, total_delay, makespan,
        steps`. The settings are in `attrs`.
    """
    workers = whole_number(workers, "workers", 1)
    if out is None and resume:
        raise InputError("Resuming needs the results file: give --out.")
    experiment = Experiment.parse(
        policies, instances, distribution, runs, seed, costs, local_resources
    )
    with contextlib.ExitStack() as stack:
        journal = None
        if out is not None:
            journal = stack.enter_context(
                Journal(Path(out).expanduser(), experiment, resume, overwrite)
            )
        rows = {} if journal is None else journal.done
        jobs = list(experiment.jobs(rows))
        total = len(rows) + sum(len(keys) for keys, _ in jobs)
        advance = stack.enter_context(progress_bar("Episodes", total, len(rows), progress))

        def keep(keys: list[Key], finished: Finished) -> None:
            new = {keys[place]: measures for place, measures in finished.measures.items()}
            if journal is not None:
                journal.append(new)
            rows.update(new)
            advance(len(new))

        failed = _run(jobs, keep, executor, workers)
        if failed is not None:
            kept = "" if out is None else f" The finished rows are in {out}; --resume goes on."
            error = PolicyError(f"{str(failed.failure).rstrip('.')}.{kept}")
            error.results = _frame(experiment, rows)
            raise error from failed.cause
        if journal is not None:
            journal.finish(rows)
    return _frame(experiment, rows)


def _run(
    jobs: list[tuple[list[Key], Job]],
    keep: Callable[[list[Key], Finished], None],
    executor: Executor | None,
    workers: int,
) -> Finished | None:
    """Run the jobs, and return the first that failed."""
    with contextlib.ExitStack() as stack:
        sent, own = jobs, []
        if executor is None:
            # Python policies hold the GIL, so threads would gain them nothing.
            threaded = [workers > 1 and plays_in_engine(job.policy) for _, job in jobs]
            sent = list(itertools.compress(jobs, threaded))
            own = [job for job, away in zip(jobs, threaded, strict=True) if not away]
            executor = stack.enter_context(ThreadPoolExecutor(workers))
        results = stack.enter_context(contextlib.closing(_completed(sent, executor)))
        for keys, finished in itertools.chain(results, ((k, run_job(job)) for k, job in own)):
            keep(keys, finished)
            if finished.failure is not None:
                return finished
    return None


def _completed(
    jobs: list[tuple[list[Key], Job]], executor: Executor
) -> Generator[tuple[list[Key], Finished], None, None]:
    waiting, pending = iter(jobs), dict[Future[Finished], list[Key]]()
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


def _frame(experiment: Experiment, rows: dict[Key, Measures]) -> pd.DataFrame:
    ordered = [experiment.row(key, rows[key]) for key in experiment.row_keys() if key in rows]
    frame = pd.DataFrame(ordered, columns=list(COLUMNS))
    frame.attrs = {
        "seed": experiment.seed,
        "costs": experiment.costs,
        "local_resources": experiment.local_resources,
        "version": __version__,
        "format_version": FORMAT_VERSION,
    }
    return frame
