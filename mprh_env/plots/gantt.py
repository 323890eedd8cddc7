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
_PAST, _NOW = 0.07, (0, (4, 1.5))  # the shade before an instance's now, and the line at it
_LEAST_LABEL_INCHES = 0.14
_KEY = (-0.018, -0.008)  # as shares of the axes' width


def draw_projects(axes: Axes, snapshot: Snapshot, rows: Rows, label_inches: float) -> None:
    """What no decision changes: names, colours, and each project's time until it is late."""
    instance, projects = snapshot.instance, np.arange(snapshot.instance.n_projects)
    windows = boxes(instance.releases, snapshot.targets, rows.band_top, rows.band_bottom)
    _fill(axes, windows, facecolors=colours(projects, _WINDOW))
    # A strip beside each name is the key to the resource panels.
    left, right = np.full((instance.n_projects, 2), _KEY).T
    strips, beside = boxes(left, right, rows.band_top, rows.band_bottom), axes.get_yaxis_transform()
    _fill(axes, strips, facecolors=colours(projects), transform=beside, clip_on=False)
    axes.set_ylim(rows.height, 0)
    for name, position, is_project in rows.headings[:: _label_step(axes, rows)]:
        text = label(name, 9, label_inches, bold=is_project)
        place: dict[str, Any] = {"ha": "right", "va": "center", "transform": beside}
        axes.text(_KEY[0] - 0.005, position, color=INK if is_project else MUTED, **place, **text)


def draw_progress(axes: Axes, snapshot: Snapshot, rows: Rows) -> Iterator[Artist]:
    """What has happened so far, back to front."""
    instance, due = snapshot.instance, snapshot.targets
    reached = np.maximum(np.fmin(snapshot.schedule.project_finishes, snapshot.now), due)
    yield _fill(axes, boxes(due, reached, rows.band_top, rows.band_bottom), facecolors=_OVERDUE)
    yield _bars(axes, snapshot, rows, snapshot.running, snapshot.expected_end, _EXPECTED)
    yield _bars(axes, snapshot, rows, snapshot.started, snapshot.worked_until, 1.0)
    yield axes.vlines(due, rows.band_top, rows.band_bottom, colors=LATE, linewidths=1.6)
    if instance.now is not None:
        yield axes.axvspan(snapshot.origin, instance.now, color=INK, alpha=_PAST, linewidth=0)
        yield axes.axvline(instance.now, color=INK, linewidth=1.2, linestyle=_NOW)
    if not snapshot.complete:
        yield axes.axvline(snapshot.now, color=INK, linewidth=1)
    yield from _statuses(axes, snapshot, rows)


def draw_milestones_and_lags(axes: Axes, snapshot: Snapshot, rows: Rows) -> None:
    lags, middles = snapshot.instance.is_lag, (rows.bar_top + rows.bar_bottom) / 2
    instant = (snapshot.finish == snapshot.start) & ~lags & rows.shown
    place, colour = middles[instant], colours(snapshot.instance.project_of[instant])
    axes.scatter(snapshot.start[instant], place, 22, colour, marker="D", clip_on=False, zorder=3)
    if (shown := lags & snapshot.started & rows.shown).any():
        spans = snapshot.start[shown], snapshot.expected_end[shown]
        axes.hlines(middles[shown], *spans, colors=MUTED, linewidths=1.2, linestyles=":")


def legend_entries(snapshot: Snapshot, under_way: bool, lags: bool, panels: bool) -> list[Artist]:
    target, resumed = snapshot.target_name, snapshot.instance.now is not None
    expected = Patch(color=colours(0, _EXPECTED), label="expected")
    now = Line2D([], [], color=INK, linewidth=1.2, linestyle=_NOW, label="now")
    lag = Line2D([], [], color=MUTED, linewidth=1.2, linestyle=":", label="lag")
    return [
        Patch(color=colours(0), label="work" if resumed else "worked"),
        *[expected] * under_way,
        *[lag] * lags,
        Patch(color=colours(0, _WINDOW), label=f"release to {target}"),
        Line2D([], [], color=LATE, marker="|", mew=1.6, ms=9, linestyle="", label=target),
        Patch(color=_OVERDUE, label="overdue"),
        *[now] * resumed,
        *[Line2D([], [], color=MUTED, linewidth=0.9, linestyle="--", label="capacity")] * panels,
    ]


def _bars(
    axes: Axes, snapshot: Snapshot, rows: Rows, which: Bools, until: Floats, strength: float
) -> Artist:
    shown = which & (until > snapshot.start) & ~snapshot.instance.is_lag & rows.shown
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
        if (status := statuses[project]) and not math.isnan(middles[project]):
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
