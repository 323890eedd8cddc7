"""Ghent University's `.rcmp` format: several projects, with no names and no costs."""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from mprh_env.formats.parsing.draft import Draft
from mprh_env.formats.parsing.numerals import plain_number
from mprh_env.formats.parsing.source import FormatError, Source
from mprh_env.formats.parsing.words import Words, read_activities, read_capacities
from mprh_env.problem.instance import Instance


def read(source: Source, **known: Any) -> Instance:
    """Read a portfolio. `known` holds what the format lacks, such as `costs`."""
    try:
        return _read(source).build(**known)
    except FormatError:
        for extra in (1, 2):  # a due date, and perhaps its cost
            with suppress(FormatError):
                line = _read(source, extra).project_lines[0]
                break
        else:
            raise
    raise source.error(
        "This is a due-date file, which is not supported: here a project is due at its release "
        "plus its critical path. Delete what follows each release date, or write a task table "
        "(.csv) with a 'deadline' column.",
        line,
    )


def _read(source: Source, extra: int = 0) -> Draft:
    """`extra` numbers are skipped after each release date."""
    words, draft = Words(source), Draft(source)
    n_projects = words.whole("the number of projects")
    source.check_limits(words.line(), projects=n_projects)
    read_capacities(words, draft, words.whole("the number of resources"))
    for project in range(1, n_projects + 1):
        _read_project(words, draft, project, extra)
    words.finish(f"the last project has ended. Is the project count, {n_projects}, too low?")
    return draft


def _read_project(words: Words, draft: Draft, project: int, extra: int) -> None:
    count = words.whole(f"the number of activities of project {project}")
    draft.check_limits(words.line(), more_activities=count)
    draft.project_lines.append(words.line())
    draft.releases += words.numbers(1 + extra, f"the release date of project {project}")[:1]
    flags = words.numbers(len(draft.capacities), f"the resource flags of project {project}")
    if not set(flags) <= {0, 1}:
        raise words.error(f"Expected a 0 or 1 for each resource of project {project}.")

    def explain(successor: str) -> str:
        if re.fullmatch(r"\d+:\d+", successor) and not successor.startswith(f"{project}:"):
            return "Precedence between projects is not supported."
        return f"That is unknown: the project runs from {project}:1 to {project}:{count}."

    first = len(draft.durations)
    read_activities(words, draft, count, f"{project}:", explain)
    _check_flags(draft, first, flags)


def _check_flags(draft: Draft, first: int, flags: list[float]) -> None:
    for resource, demands in enumerate(zip(*draft.demands[first:], strict=True)):
        if not flags[resource] and any(demands):
            activity = first + next(index for index, demand in enumerate(demands) if demand)
            raise draft.source.error(
                f"This activity needs resource {resource + 1}, for which its project's flag is 0.",
                draft.activity_lines[activity],
            )


def read_trusted(data: bytes, **known: Any) -> Instance:
    """`read` without its checks and several times faster, for a file with a known checksum."""
    numbers = np.fromstring(data.replace(b":", b" "), dtype=np.int64, sep=" ")
    values: list[int] = numbers.tolist()
    n_projects, n_resources = values[:2]
    at = 2 + n_resources
    sizes, releases, arcs = [], [], []
    records: list[int] = []  # where each activity's numbers begin
    for _ in range(n_projects):
        first = len(records)
        sizes.append(values[at])
        releases.append(values[at + 1])
        at += 2 + n_resources
        for activity in range(first, first + sizes[-1]):
            records.append(at)
            successors = at + 2 + n_resources
            at = successors + 2 * values[successors - 1]
            for number in values[successors + 1 : at : 2]:
                arcs += [activity, first + number - 1]
    rows = numbers[np.add.outer(records, np.arange(1 + n_resources))]
    return Instance.from_arrays(
        project_sizes=sizes,
        releases=releases,
        durations=rows[:, 0],
        demands=rows[:, 1:],
        arcs=np.reshape(arcs, (-1, 2)),
        capacities=values[2 : 2 + n_resources],
        **known,
    )


def write(instance: Instance) -> bytes:
    lines = [_row([instance.n_projects]), _row([instance.n_resources]), _row(instance.capacities)]
    successors: list[list[str]] = [[] for _ in range(instance.n_activities)]
    for before, after in instance.arcs.tolist():
        project = instance.project_of[after]
        successors[before].append(f"{project + 1}:{after - instance.first_activity[project] + 1}")
    for project, (first, end) in enumerate(pairwise(instance.first_activity.tolist())):
        demands = instance.demands[first:end]
        flags = demands.sum(axis=0) > 0
        lines += ["", _row([end - first, instance.releases[project]]), _row(flags), ""]
        for activity, needs in enumerate(demands.tolist(), first):
            numbers = [instance.durations[activity], *needs, len(successors[activity])]
            lines.append(" ".join([_row(numbers), *successors[activity]]))
    return "\n".join([*lines, ""]).encode()


def _row(numbers: Iterable[Any]) -> str:
    return "".join(f" {plain_number(number):3}" for number in numbers)
