"""This package's own JSON format, which holds everything that an instance does."""

import json
from datetime import date
from math import isnan, nan
from typing import Any

from mprh_env.errors import InputError
from mprh_env.formats.parsing import json_tree
from mprh_env.formats.parsing.draft import Draft
from mprh_env.formats.parsing.json_tree import Record
from mprh_env.formats.parsing.numerals import plain_number
from mprh_env.formats.parsing.source import Source
from mprh_env.problem.calendar import Calendar
from mprh_env.problem.instance import Instance

FORMAT = "mprh-portfolio"
VERSION = 2  # a file that needs none of its keys is written as version 1
_KEYS = {
    "file": ["format", "version", "name", "subset", "resources", "projects"],
    "project": ["name", "release", "cost", "activities"],
    "activity": ["name", "duration", "demands", "after"],
}
_KEYS_OF_VERSION_2 = {
    "file": ["calendar"],
    "project": ["deadline"],
    "activity": ["estimates", "lag", "actual_start", "actual_finish"],
}


def read(source: Source) -> Instance:
    document = json_tree.parse(source)
    version = _version(document)
    _allow(document, "file", version)
    resources, projects = document.items("resources", Record), document.items("projects", Record)
    draft = Draft(source)
    resource_names = [_read_resource(resource, draft) for resource in resources]
    activities = [
        each
        for project in projects
        for each in _read_project(project, draft, resource_names, version)
    ]
    return draft.build(
        name=document.get("name", str, source.stem),
        subset=document.get("subset", str, None),
        project_names=[project.get("name", str) for project in projects],
        costs=[project.get("cost", float, 1.0) for project in projects],
        activity_names=[activity.get("name", str) for activity in activities],
        resource_names=resource_names,
        is_global=_global_flags(resources),
        estimates=[_estimates(activity) for activity in activities],
        is_lag=[activity.get("lag", bool, False) for activity in activities],
        deadlines=[project.get("deadline", float, nan) for project in projects],
        actual_starts=[activity.get("actual_start", float, nan) for activity in activities],
        actual_finishes=[activity.get("actual_finish", float, nan) for activity in activities],
        calendar=_calendar(document.get("calendar", Record, None)),
    )


def _version(document: Record) -> int:
    if document.fields.get("format") != FORMAT:
        raise document.error(f'This is not a portfolio: it lacks "format": "{FORMAT}".')
    version = document.get("version", float)
    if version not in (1, VERSION):
        advice = " Upgrade mprh-env to read it." if version > VERSION else ""
        raise document.error(f"The file has version {version:g}, not 1 or {VERSION}.{advice}")
    return int(version)


def _allow(record: Record, kind: str, version: int) -> None:
    newer = _KEYS_OF_VERSION_2[kind]
    if version == 1 and (early := [key for key in newer if key in record.fields]):
        raise record.error(f'The key {early[0]!r} needs "version": 2.')
    record.allow(_KEYS[kind] + newer)


def _calendar(record: Record | None) -> Calendar | None:
    if record is None:
        return None
    record.allow(["unit", "start", "hours_per_day"])
    unit, start = record.get("unit", str, "day"), record.get("start", str, None)
    hours = record.get("hours_per_day", float, Calendar().hours_per_day)
    try:
        return Calendar(unit, None if start is None else date.fromisoformat(start), hours)
    except InputError as error:
        raise record.error(error) from None
    except ValueError:
        raise record.error(f"'start' must be a date such as 2027-01-04, not {start!r}.") from None


def _estimates(activity: Record) -> list[float]:
    estimates = activity.items("estimates", float, [nan] * 3)
    if len(estimates) != 3:
        raise activity.error("'estimates' must be three: optimistic, most likely and pessimistic.")
    return estimates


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


def _read_project(
    project: Record, draft: Draft, resources: list[str], version: int
) -> list[Record]:
    """Add the project to the draft, and return its activities."""
    _allow(project, "project", version)
    activities = project.items("activities", Record)
    draft.project_sizes.append(len(activities))
    draft.check_limits(project.line, more_activities=len(activities))
    draft.releases.append(project.get("release", float, 0.0))
    draft.project_lines.append(project.line)
    for activity in activities:
        _allow(activity, "activity", version)
    names = [activity.get("name", str) for activity in activities]
    index_of = {name: index for index, name in enumerate(names, len(draft.durations))}
    for activity in activities:
        _read_activity(activity, draft, index_of, resources)
    return activities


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
    default = [nan] if "estimates" in activity.fields else []
    draft.durations.append(activity.get("duration", float, *default))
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
    optional = ("estimates", "is_lag", "deadlines", "actual_starts")
    version = VERSION if instance.calendar or any(map(instance.has, optional)) else 1
    head: dict[str, object] = {
        "format": FORMAT,
        "version": version,
        "name": instance.name,
        "subset": instance.subset,
    }
    if calendar := instance.calendar:
        start = {"start": calendar.start.isoformat()} if calendar.start else {}
        head["calendar"] = {
            "unit": calendar.unit,
            **start,
            **_given(hours_per_day=calendar.hours_per_day),
        }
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
    for activity, record in enumerate(records):
        if not isnan(instance.estimates[activity, 0]):
            record["estimates"] = list(map(plain_number, instance.estimates[activity]))
        if instance.is_lag[activity]:
            record["lag"] = True
        start, finish = instance.actual_starts[activity], instance.actual_finishes[activity]
        record |= _given(actual_start=start, actual_finish=finish)
    return records


def _given(**values: float) -> dict[str, float]:
    return {key: plain_number(value) for key, value in values.items() if not isnan(value)}


def _project(instance: Instance, project: int, activities: list[str]) -> str:
    first, end = instance.first_activity[project : project + 2]
    head = {
        "name": instance.project_names[project],
        "release": plain_number(instance.releases[project]),
        "cost": plain_number(instance.costs[project]),
        **_given(deadline=instance.deadlines[project]),
    }
    return f'{_json(head)[:-1]}, "activities": [{_block(activities[first:end], 3)}]}}'


def _block(items: list[str], depth: int) -> str:
    return ",".join(f"\n{'  ' * depth}{item}" for item in items) + "\n" + "  " * (depth - 1)


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
