"""Sharing the jobs of Python policies between this process and worker processes.

This process plays from the first moment, and workers join when they are ready. A job that goes
wrong in a worker is played here, so errors are those of an evaluation without workers.
"""

import dataclasses
import itertools
import threading
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue

from mprh_env.evaluation.experiment import Done, Task
from mprh_env.evaluation.jobs import Job, Measures, run_job
from mprh_env.evaluation.worker import Worker, WorkerError, pack, running_modules_by_value

# About what a process takes to load the engine. Each worker must have this much to do.
START_SECONDS = 2.0


def in_processes(tasks: Sequence[Task], workers: int) -> Generator[Done, None, None]:
    """Run the tasks here and in up to `workers - 1` other processes; yield each as it ends."""
    assistants = [_Assistant() for _ in range(workers - 1)]
    try:
        for _, of_one_policy in itertools.groupby(tasks, lambda task: id(task[1].policy)):
            yield from _Pile(list(of_one_policy)).work_off(assistants)
    finally:
        for assistant in assistants:
            assistant.dismiss()


class _Pile:
    """The tasks of one policy. Only `take` and `report` are for the assistants' threads."""

    def __init__(self, tasks: list[Task]) -> None:
        self._waiting, self._unfinished = deque(tasks), len(tasks)
        self._reports: SimpleQueue[tuple[Task | None, Done | Exception]] = SimpleQueue()
        keys, self._first = tasks[0]
        _, _, self._name, _ = keys[0]
        self._called, self._shared, self.packed_job = 0, True, b""
        self.expected: Measures

    def work_off(self, assistants: Sequence["_Assistant"]) -> Iterator[Done]:
        while self._unfinished:
            if not (self._waiting and self._reports.empty()):
                yield from self._hear(*self._reports.get())
            elif task := self._next():
                (keys, job), began = task, time.perf_counter()
                finished = run_job(job)
                seconds = time.perf_counter() - began
                self._unfinished -= 1
                yield keys, finished
                if job is self._first:
                    self.expected, seconds = finished.measures[0], seconds - START_SECONDS
                left = len(self._waiting)
                worthwhile = left * seconds / START_SECONDS if START_SECONDS else left
                self._call(assistants[self._called : max(int(min(worthwhile, left)), 0)])

    @property
    def open(self) -> bool:
        return self._shared and bool(self._waiting)

    def take(self) -> Task | None:
        return self._next() if self._shared else None

    def report(self, task: Task | None, outcome: Done | Exception) -> None:
        self._reports.put((task, outcome))

    def _next(self) -> Task | None:
        try:
            return self._waiting.popleft()
        except IndexError:
            return None

    def _call(self, assistants: Sequence["_Assistant"]) -> None:
        if not (assistants and self._shared):
            return
        try:
            with running_modules_by_value():
                self.packed_job = self.packed_job or pack(_first_trial_of(self._first))
        except WorkerError as error:
            self.report(None, error)
            return
        self._called += len(assistants)
        for assistant in assistants:
            assistant.join(self)

    def _hear(self, task: Task | None, outcome: Done | Exception) -> Iterator[Done]:
        if not isinstance(outcome, Exception):
            self._unfinished -= 1
            yield outcome
            return
        if not isinstance(outcome, WorkerError):
            warnings.warn(f"A worker process was lost: {outcome}. The others go on.", stacklevel=1)
        elif self._shared:
            self._shared = False
            if task is None:
                note = f"Policy {self._name!r} runs in one process, as {outcome}."
                warnings.warn(note, stacklevel=1)
        if task is not None:
            self._waiting.appendleft(task)


def _first_trial_of(job: Job) -> Job:
    return dataclasses.replace(job, trials=job.trials[:1])


class _Assistant:
    """A thread that feeds one worker process, which it starts when first needed."""

    def __init__(self) -> None:
        self._thread, self._lock = ThreadPoolExecutor(1), threading.Lock()
        self._worker: Worker | None = None
        self._gone = False

    def join(self, pile: _Pile) -> None:
        self._thread.submit(self._assist, pile)

    def dismiss(self) -> None:
        with self._lock:
            self._gone = True
            if self._worker is not None:
                self._worker.kill()
        self._thread.shutdown()
        if self._worker is not None:
            self._worker.close()

    def _assist(self, pile: _Pile) -> None:
        task = None
        try:
            with self._lock:
                if self._gone or not pile.open:
                    return
                worker = self._worker = self._worker or Worker()
            worker.adopt(pile.packed_job, pile.expected)
            while task := pile.take():
                finished = worker.run(task[1].trials)
                if finished.failure is not None:
                    raise WorkerError(finished.failure)
                pile.report(task, (task[0], finished))
        except Exception as error:
            self._gone |= not isinstance(error, WorkerError)
            pile.report(task, error)
