"""This package's own JSON format, which holds everything that an instance does."""

import json
from typing import Any

from mprh_env.formats.parsing import json_tree
from mprh_env.formats.parsing.draft import Draft
from mprh_env.formats.parsing.json_tree import Record
from mprh_env.formats.parsing.numerals import plain_number
from mprh_env.formats.parsing.source import Source
from mprh_env.problem.instance import Instance

FORMAT = "mprh-portfolio"
VERSION = 1


def read(source: Source) -> Instance:
    document = json_tree.parse(source)
    _check_version(document)
    document.allow(["format", "version", "name", "subset", "resources", "projects"])
    resources, projects = document.items("resources", Record), document.items("projects", Record)
    draft = Draft(source)
    resource_names = [_read_resource(resource, draft) for resource in resources]
    activity_names = [
        name for project in projects for name in _read_project(project, draft, resource_names)
    ]
    return draft.build(
        name=document.get("name", str, source.stem),
        subset=document.get("subset", str, None),
        project_names=[project.get("name", str) for project in projects],
        costs=[project.get("cost", float, 1.0) for project in projects],
        activity_names=activity_names,
        resource_names=resource_names,
        is_global=_global_flags(resources),
    )


def _check_version(document: Record) -> None:
    if document.fields.get("format") != FORMAT:
        raise document.error(f'This is not a portfolio: it lacks "format": "{FORMAT}".')
    version = document.get("version", float)
    if version != VERSION:
        advice = " Upgrade mprh-env to read it." if version > VERSION else ""
        raise document.error(f"The file has version {version:g}, not {VERSION}.{advice}")


def _read_resource(resource: Record, draft: Draft) -> str:
    resource.allow(["name", "capacity", "global"])
    draft.capacities.append(resource.get("capacity", float))
    draft.resource_lines.append(resource.line)
    draft.check_limits(resource.line)
    return str(resource.get("name", str))


def _global_flags(resources: list[Record]) -> list[bool] | None:
    flags = [resource.get("global", bool, None) for resource in resources]
    if all(flag is None for flag in flags):
        return None
    if None in flags:
        raise resources[flags.index(None)].error("Give 'global' for every resource or for none.")
    return flags


def _read_project(project: Record, draft: Draft, resources: list[str]) -> list[str]:
    """Add the project to the draft, and return the names of its activities."""
    project.allow(["name", "release", "cost", "activities"])
    activities = project.items("activities", Record)
    draft.project_sizes.append(len(activities))
    draft.check_limits(project.line, more_activities=len(activities))
    draft.releases.append(project.get("release", float, 0.0))
    draft.project_lines.append(project.line)
    for activity in activities:
        activity.allow(["name", "duration", "demands", "after"])
    names = [activity.get("name", str) for activity in activities]
    index_of = {name: index for index, name in enumerate(names, len(draft.durations))}
    for activity in activities:
        _read_activity(activity, draft, index_of, resources)
    return names


def _read_activity(
    activity: Record, draft: Draft, index_of: dict[str, int], resources: list[str]
) -> None:
    for name in activity.items("after", str, []):
        if name not in index_of:
            raise activity.error(
                f"The predecessor {name!r} is unknown in this project. "
                "Precedence between projects is not supported."
            )
        draft.arcs.append((index_of[name], len(draft.durations)))
    demands = activity.get("demands", Record, Record(draft.source, activity.line, []))
    demands.allow(resources, "resource")
    draft.demands.append([demands.get(resource, float, 0.0) for resource in resources])
    draft.durations.append(activity.get("duration", float))
    draft.activity_lines.append(activity.line)


def write(instance: Instance) -> bytes:
    """The file's content, with one activity on each line."""
    resources = [
        _json({"name": name, "capacity": plain_number(capacity), "global": bool(shared)})
        for name, capacity, shared in zip(
            instance.resource_names, instance.capacities, instance.is_global, strict=True
        )
    ]
    activities = [_json(activity) for activity in _activities(instance)]
    projects = [_project(instance, index, activities) for index in range(instance.n_projects)]
    head = {"format": FORMAT, "version": VERSION, "name": instance.name, "subset": instance.subset}
    lines = [f"{_json(key)}: {_json(value)}" for key, value in head.items()]
    lines += [f'"resources": [{_block(resources, 2)}]', f'"projects": [{_block(projects, 2)}]']
    # A lone surrogate, as in an undecodable file name, becomes its JSON escape.
    return f"{{{_block(lines, 1)}}}\n".encode(errors="backslashreplace")


def _activities(instance: Instance) -> list[dict[str, Any]]:
    names = instance.activity_names
    records: list[dict[str, Any]] = [
        {"name": name, "duration": plain_number(duration), "demands": {}, "after": []}
        for name, duration in zip(names, instance.durations, strict=True)
    ]
    for activity, resource in zip(*instance.demands.nonzero(), strict=True):
        demand = plain_number(instance.demands[activity, resource])
        records[activity]["demands"][instance.resource_names[resource]] = demand
    for before, after in instance.arcs.tolist():
        records[after]["after"].append(names[before])
    return records


def _project(instance: Instance, project: int, activities: list[str]) -> str:
    first, end = instance.first_activity[project : project + 2]
    head = {
        "name": instance.project_names[project],
        "release": plain_number(instance.releases[project]),
        "cost": plain_number(instance.costs[project]),
    }
    return f'{_json(head)[:-1]}, "activities": [{_block(activities[first:end], 3)}]}}'


def _block(items: list[str], depth: int) -> str:
    return ",".join(f"\n{'  ' * depth}{item}" for item in items) + "\n" + "  " * (depth - 1)


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
