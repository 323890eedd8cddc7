"""A finished schedule as CSV or JSON. docs/pictures.md defines both."""

import codecs
import json
from collections.abc import Callable, Mapping
from typing import Any

from mprh_env.evaluation.results import encode_rows
from mprh_env.problem.schedule import Schedule

FORMAT = "mprh-schedule"
VERSION = 1
Settings = Mapping[str, object]


def schedule_csv(schedule: Schedule, settings: Settings) -> bytes:
    instance = schedule.instance
    header = ["project", "activity", "start", "finish", "expected_duration"]
    rows = [
        [name, *activity.values(), *settings.values(), VERSION]
        for project, name in enumerate(instance.project_names)
        for activity in _activities(schedule, project)
    ]
    # Without the mark, Excel reads names in the system's code page.
    return codecs.BOM_UTF8 + encode_rows([[*header, *settings, "format_version"], *rows])


def schedule_json(schedule: Schedule, settings: Settings) -> bytes:
    document = {
        "format": FORMAT,
        "version": VERSION,
        "instance": schedule.instance.name,
        **settings,
        "total_tardiness_cost": schedule.total_tardiness_cost,
        "makespan": schedule.makespan,
        "projects": [_project(schedule, each) for each in range(schedule.instance.n_projects)],
    }
    return (json.dumps(document, indent=2, allow_nan=False) + "\n").encode()


WRITERS: dict[str, Callable[[Schedule, Settings], bytes]] = {
    ".csv": schedule_csv,
    ".json": schedule_json,
}


def _project(schedule: Schedule, project: int) -> dict[str, Any]:
    instance = schedule.instance
    return {
        "name": instance.project_names[project],
        "release": float(instance.releases[project]),
        "due": float(instance.due_dates[project]),
        "cost": float(instance.costs[project]),
        "finish": float(schedule.project_finishes[project]),
        "delay": float(schedule.project_delays[project]),
        "activities": _activities(schedule, project),
    }


def _activities(schedule: Schedule, project: int) -> list[dict[str, Any]]:
    instance = schedule.instance
    return [
        {
            "name": instance.activity_names[activity],
            "start": float(schedule.start[activity]),
            "finish": float(schedule.finish[activity]),
            "expected_duration": float(instance.durations[activity]),
        }
        for activity in range(*instance.first_activity[project : project + 2])
    ]
