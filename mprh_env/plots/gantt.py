"""The Gantt panel."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mprh_env.arrays import Bools, Floats
from mprh_env.plots.labels import label
from mprh_env.plots.rows import Rows
from mprh_env.plots.snapshot import Snapshot
from mprh_env.plots.style import INK, LATE, MUTED, boxes, colours

_WINDOW, _EXPECTED = 0.13, 0.4  # strengths of a project's colour
_OVERDUE = "#fbe3e4"
_LEAST_LABEL_INCHES = 0.14


def draw_projects(axes: Axes, snapshot: Snapshot, rows: Rows, label_inches: float) -> None:
    """What no decision changes: names, and each project's time from release to due date."""
    instance = snapshot.instance
    windows = boxes(instance.releases, instance.due_dates, rows.band_top, rows.band_bottom)
    _fill(axes, windows, facecolors=colours(np.arange(instance.n_projects), _WINDOW))
    axes.set_ylim(rows.height, 0)
    for name, position, is_project in rows.headings[:: _label_step(axes, rows)]:
        text = label(name, 9, label_inches, bold=is_project)
        place: dict[str, Any] = {
            "ha": "right",
            "va": "center",
            "transform": axes.get_yaxis_transform(),
        }
        axes.text(-0.01, position, color=INK if is_project else MUTED, **place, **text)


def draw_progress(axes: Axes, snapshot: Snapshot, rows: Rows) -> Iterator[Artist]:
    """What has happened so far, back to front."""
    due = snapshot.instance.due_dates
    reached = np.maximum(np.fmin(snapshot.schedule.project_finishes, snapshot.now), due)
    yield _fill(axes, boxes(due, reached, rows.band_top, rows.band_bottom), facecolors=_OVERDUE)
    yield _bars(axes, snapshot, rows, snapshot.running, snapshot.expected_end, _EXPECTED)
    yield _bars(axes, snapshot, rows, snapshot.started, snapshot.worked_until, 1.0)
    yield axes.vlines(due, rows.band_top, rows.band_bottom, colors=LATE, linewidths=1.6)
    if not snapshot.complete:
        yield axes.axvline(snapshot.now, color=INK, linewidth=1)
    yield from _statuses(axes, snapshot, rows)


def draw_milestones(axes: Axes, snapshot: Snapshot, rows: Rows) -> None:
    instant = snapshot.finish == snapshot.start
    middles = (rows.bar_top + rows.bar_bottom)[instant] / 2
    colour = colours(snapshot.instance.project_of[instant])
    axes.scatter(snapshot.start[instant], middles, 22, colour, marker="D", clip_on=False, zorder=3)


def legend_entries(under_way: bool) -> list[Artist]:
    expected = Patch(color=colours(0, _EXPECTED), label="expected")
    return [
        Patch(color=colours(0), label="worked"),
        *([expected] if under_way else []),
        Patch(color=colours(0, _WINDOW), label="release to due date"),
        Line2D([], [], color=LATE, marker="|", mew=1.6, ms=9, linestyle="", label="due date"),
        Patch(color=_OVERDUE, label="overdue"),
        Line2D([], [], color=MUTED, linewidth=0.9, linestyle="--", label="capacity"),
    ]


def _bars(
    axes: Axes, snapshot: Snapshot, rows: Rows, which: Bools, until: Floats, strength: float
) -> Artist:
    shown = which & (until > snapshot.start)
    corners = boxes(snapshot.start, until, rows.bar_top, rows.bar_bottom)[shown]
    # White edges tell bars apart, but must not swallow thin ones.
    lane_inches = _row_inches(axes, rows) * (rows.bar_bottom - rows.bar_top)[shown]
    share = (until - snapshot.start)[shown] / np.ptp(axes.get_xlim())
    edges = np.minimum(np.minimum(6 * lane_inches, 80 * share), 0.8)
    faces = colours(snapshot.instance.project_of[shown], strength)
    return _fill(axes, corners, facecolors=faces, edgecolors="white", linewidths=[*edges] or 0)


def _statuses(axes: Axes, snapshot: Snapshot, rows: Rows) -> Iterator[Artist]:
    middles, statuses = (rows.band_top + rows.band_bottom) / 2, snapshot.statuses()
    for project in range(0, len(statuses), _label_step(axes, rows)):
        if status := statuses[project]:
            colour = LATE if status.endswith("late") else MUTED
            place: dict[str, Any] = {"va": "center", "transform": axes.get_yaxis_transform()}
            yield axes.text(1.01, middles[project], status, color=colour, size=9, **place)


def _fill(axes: Axes, corners: Any, **style: Any) -> Artist:
    return axes.add_collection(PolyCollection(corners, **style), autolim=False)


def _row_inches(axes: Axes, rows: Rows) -> float:
    return float(axes.bbox.height / axes.figure.dpi / rows.height)


def _label_step(axes: Axes, rows: Rows) -> int:
    """With very many projects, only every so many have room for a label."""
    return math.ceil(_LEAST_LABEL_INCHES / _row_inches(axes, rows))
