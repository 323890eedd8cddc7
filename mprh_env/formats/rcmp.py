"""Ghent University's `.rcmp` format: several projects, with no names and no costs."""

import re
from typing import Any

from mprh_env.formats.draft import Draft
from mprh_env.formats.source import Source
from mprh_env.formats.words import Words, read_activities, read_capacities
from mprh_env.problem.instance import Instance


def read(source: Source, **known: Any) -> Instance:
    """Read a portfolio. `known` holds what the format lacks, such as `costs`."""
    words, draft = Words(source), Draft(source)
    n_projects = words.whole("the number of projects")
    source.check_limits(words.line(), projects=n_projects)
    read_capacities(words, draft, words.whole("the number of resources"))
    for project in range(1, n_projects + 1):
        _read_project(words, draft, project)
    words.finish(f"the last project has ended. Is the project count, {n_projects}, too low?")
    return draft.build(**known)


def _read_project(words: Words, draft: Draft, project: int) -> None:
    count = words.whole(f"the number of activities of project {project}")
    draft.check_limits(words.line(), more_activities=count)
    draft.project_lines.append(words.line())
    draft.releases += words.numbers(1, f"the release date of project {project}")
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
