"""From an instance to the rows of a task table."""

from mprh_env.formats.parsing.names import natural_key
from mprh_env.formats.parsing.numerals import Cell
from mprh_env.formats.table.rows import REQUIRED
from mprh_env.problem.instance import Instance


def rows(instance: Instance) -> list[list[Cell]]:
    """The header, the activities and the resources. Capacities come last, so a cut shows."""
    header: list[Cell] = [*REQUIRED, "release", "cost", *instance.resource_names]
    blank: list[Cell] = [""] * 5
    tasks = _tasks(instance)
    resources: list[list[Cell]] = [["capacity", *blank, *instance.capacities.tolist()]]
    if instance != instance.replace(is_global=None):
        answers = ["yes" if shared else "no" for shared in instance.is_global]
        resources.insert(0, ["global", *blank, *answers])
    if tasks != sorted(tasks, key=lambda task: [natural_key(str(name)) for name in task[:2]]):
        header.insert(6, "order")
        for order, task in enumerate(tasks, 1):
            task.insert(6, order)
        for row in resources:
            row.insert(6, "")
    return [header, *tasks, *resources]


def _tasks(instance: Instance) -> list[list[Cell]]:
    predecessors: list[list[str]] = [[] for _ in range(instance.n_activities)]
    for before, after in instance.arcs.tolist():
        predecessors[after].append(instance.activity_names[before])
    return [
        [
            instance.project_names[project],
            instance.activity_names[activity],
            float(instance.durations[activity]),
            "; ".join(predecessors[activity]),
            float(instance.releases[project]),
            float(instance.costs[project]),
            *(demand or "" for demand in instance.demands[activity].tolist()),
        ]
        for activity, project in enumerate(instance.project_of.tolist())
    ]
