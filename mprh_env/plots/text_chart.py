"""A schedule as lines of text."""

import numpy as np
from rich.cells import cell_len, set_cell_size

from mprh_env.plots.labels import shorten
from mprh_env.plots.snapshot import Snapshot, number
from mprh_env.text import printable

_COLUMNS, _LONGEST_NAME, _MOST_RESOURCES = 56, 16, 6
_KEY = "digits: activities under way   ~ expected   . idle   | "


def text_chart(snapshot: Snapshot) -> str:
    """A timeline per project, then how much of each binding resource is in use now."""
    instance = snapshot.instance
    edges = np.linspace(snapshot.origin, snapshot.horizon, _COLUMNS + 1)
    first, last = number(edges[0]), number(edges[-1])
    lines = [("", first + last.rjust(_COLUMNS - len(first)))]
    for project, status in enumerate(snapshot.statuses()):
        timeline = _timeline(snapshot, project, edges.tolist())
        lines.append((instance.project_names[project], f"{timeline} {status}"))
    in_use = instance.demands[snapshot.running].sum(axis=0)
    for resource in snapshot.binding[:_MOST_RESOURCES].tolist():
        use = f"{in_use[resource]:g} of {instance.capacities[resource]:g} in use"
        lines.append((instance.resource_names[resource], use))
    heading = f"{shorten(printable(instance.name), 40)}: {snapshot.headline()}"
    return "\n".join([heading, *_aligned(lines), _KEY + snapshot.target_name, ""])


def _timeline(snapshot: Snapshot, project: int, edges: list[float]) -> str:
    """Each column shows the moment at its left edge."""
    instance, times = snapshot.instance, np.array(edges[:-1])
    own = (instance.project_of == project) & ~instance.is_lag
    begun = snapshot.start[own, None] <= times
    working = (begun & (times < snapshot.worked_until[own, None])).sum(axis=0)
    expected = (begun & (times < snapshot.expected_end[own, None])).any(axis=0)
    reached = np.fmin(snapshot.schedule.project_finishes[project], snapshot.now)
    idle = (instance.releases[project] <= times) & (times < reached)
    digits = np.array(list(" 123456789+"))[np.minimum(working, 10)]
    cells = np.select([working > 0, expected, idle], [digits, "~", "."], " ")
    if edges[0] <= (target := snapshot.targets[project]) <= edges[-1]:
        cells[np.searchsorted(times, target, side="right") - 1] = "|"
    return "".join(cells)


def _aligned(lines: list[tuple[str, str]]) -> list[str]:
    names = [shorten(printable(name), _LONGEST_NAME) for name, _ in lines]
    room = max(map(cell_len, names))
    return [
        f"{set_cell_size(name, room)} {text}".rstrip()
        for name, (_, text) in zip(names, lines, strict=True)
    ]
