"""From a project's outline and links to plain activities and arcs."""

from collections import Counter
from collections.abc import Iterable
from math import isnan

from mprh_env.formats.parsing.names import listed
from mprh_env.formats.parsing.source import Source
from mprh_env.formats.plan.parts import Link, Task

# Links to a summary of more tasks go through a milestone, or arcs would multiply.
_DIRECT_LINKS = 30


class Network:
    """Summaries vanish, and their links pass to their tasks. A lag becomes an activity."""

    def __init__(self, source: Source, tasks: list[Task], unit: str | None) -> None:
        self._source, self._unit = source, unit
        self._leaves: list[Task] = []
        self._spans: dict[Task, range] = {}  # of each task's leaves
        self._walk(tasks)
        self.summaries = [task for task in tasks if self._leaves[self._spans[task][0]] is not task]
        self.activities = list(filter(set(self._leaves).__contains__, tasks))
        self._tell_apart(self.activities)
        self._names = {task.name for task in self.activities}
        self._added: dict[tuple[Task, object], Task] = {}
        self.arcs: list[tuple[Task, Task]] = []
        for task in tasks:
            for link in task.links:
                self._connect(link, task)

    def _walk(self, tasks: list[Task]) -> None:
        children: dict[Task | None, list[Task]] = {}
        for task in reversed(tasks):
            children.setdefault(task.parent, []).append(task)
        stack: list[tuple[Task, int | None]] = [(task, None) for task in children.get(None, [])]
        while stack:
            task, first = stack.pop()
            if first is None:
                stack.append((task, len(self._leaves)))
                stack += [(child, None) for child in children.get(task, [])]
                continue
            if task not in children:
                self._leaves.append(task)
            self._spans[task] = range(first, len(self._leaves))
        for task in tasks:
            if task not in self._spans:
                raise self._source.error(f"The parents of {task.name!r} form a cycle.", task.line)

    @staticmethod
    def _tell_apart(tasks: list[Task]) -> None:
        counts = Counter(task.name for task in tasks)
        for task in tasks:
            label = task.label or (task.parent.name if task.parent else "")
            if counts[task.name] > 1 and label:
                task.name += f" ({label})"

    def _connect(self, link: Link, task: Task) -> None:
        earlier, later = self._spans[link.before], self._spans[task]
        if link.before is not task and (earlier[0] in later or later[0] in earlier):
            raise self._source.error(
                f"{task.name!r} cannot follow {link.before.name!r}: one is the other's summary.",
                link.line,
            )
        ends = self._boundary(link.before, "end")
        if link.lag:
            ends = [self._wait(link, ends)]
        self._join(ends, self._boundary(task, "start"), link.line)

    def _boundary(self, task: Task, side: str) -> list[Task]:
        """The activities that a link to a task's start, or from its end, is attached to."""
        span = self._spans[task]
        if len(span) <= _DIRECT_LINKS:
            return self._leaves[span.start : span.stop]
        if (task, side) not in self._added:
            leaves = self._leaves[span.start : span.stop]
            gate = [self._add((task, side), Task(f"{task.name} ({side})", task.line, duration=0))]
            self._join(*((leaves, gate) if side == "end" else (gate, leaves)), task.line)
        return [self._added[task, side]]

    def _wait(self, link: Link, ends: list[Task]) -> Task:
        key = (link.before, link.lag)
        if key not in self._added:
            unit = f" {self._unit}{'s' * (link.lag != 1)}" if self._unit else ""
            name = f"wait {link.lag:.4g}{unit} after {link.before.name}"
            wait = self._add(key, Task(name, link.line, duration=link.lag, is_lag=True))
            self._join(ends, [wait], link.line)
        return self._added[key]

    def _add(self, key: tuple[Task, object], task: Task) -> Task:
        if task.name in self._names:
            task.name += f" ({len(self.activities) + 1})"
        self._names.add(task.name)
        self.activities.append(task)
        self._added[key] = task
        return task

    def _join(self, earlier: list[Task], later: list[Task], line: int) -> None:
        self.arcs += [(before, after) for before in earlier for after in later]
        self._source.check_limits(line, precedences=len(self.arcs))


def note_summaries(source: Source, summaries: Iterable[Task]) -> None:
    """Say what the summaries' own cells held, since none of it counts."""
    ordered = sorted(summaries, key=lambda task: task.line)
    if timed := [task for task in ordered if not isnan(task.duration)]:
        names = listed(task.name for task in timed)
        source.warn(f"A summary is no work, so its own duration is unused: {names}.", timed[0].line)
    if staffed := [task for task in ordered if task.demands]:
        names = listed(task.name for task in staffed)
        source.warn(
            f"A summary holds no resource, so its own are unused: {names}.", staffed[0].line
        )
