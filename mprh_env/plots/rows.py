"""Where projects and activities lie on a Gantt chart's vertical axis, which points down."""

from typing import NamedTuple

import numpy as np

from mprh_env.arrays import Bools, Floats, Ints
from mprh_env.plots.snapshot import Snapshot

_FEWEST_LANES = 4
_BAND_GAP = 0.07


class Heading(NamedTuple):
    name: str
    position: float
    is_project: bool


class Rows(NamedTuple):
    """What is not shown lies at NaN."""

    band_top: Floats  # (projects,)
    band_bottom: Floats
    bar_top: Floats  # (activities,)
    bar_bottom: Floats
    headings: list[Heading]
    height: int  # in rows

    @property
    def shown(self) -> Bools:
        """Of each activity."""
        return ~np.isnan(self.bar_top)


def row_per_activity(snapshot: Snapshot, projects: Ints) -> Rows:
    """Each project's name, and under it its activities in the order of their starts.

    A lag has no row of its own, and lies on that of an activity next to it.
    """
    instance = snapshot.instance
    order = np.lexsort((snapshot.start, instance.project_of))
    order = order[~instance.is_lag[order] & np.isin(instance.project_of[order], projects)]
    place = np.searchsorted(projects, instance.project_of[order])
    row = np.full(instance.n_activities, np.nan)
    row[order] = np.arange(len(order)) + place + 1.0
    edges = np.cumsum(np.r_[0.0, np.bincount(place, minlength=len(projects)) + 1])
    top, bottom = np.full((2, instance.n_projects), np.nan)
    top[projects], bottom[projects] = edges[:-1], edges[1:]
    headings = [
        *(Heading(instance.project_names[i], top[i] + 0.6, True) for i in projects),
        *(Heading(instance.activity_names[j], row[j] + 0.5, False) for j in np.sort(order)),
    ]
    for lag, neighbour in (instance.arcs[:, ::-1].T, instance.arcs.T):
        beside = instance.is_lag[lag] & ~instance.is_lag[neighbour]
        row[lag[beside]] = row[neighbour[beside]]
    return Rows(top + 0.3, bottom, row + 0.12, row + 0.88, headings, int(edges[-1]))


def row_per_project(snapshot: Snapshot) -> Rows:
    """A band per project, with as many lanes as it has had activities under way at once."""
    instance, lane = snapshot.instance, _lanes(snapshot)
    lanes = np.maximum(np.maximum.reduceat(lane, instance.first_activity[:-1]) + 1, _FEWEST_LANES)
    height = ((1 - 2 * _BAND_GAP) / lanes)[instance.project_of]
    top = instance.project_of + _BAND_GAP + lane * height
    bands = np.arange(instance.n_projects, dtype=np.float64)
    headings = [Heading(name, i + 0.5, True) for i, name in enumerate(instance.project_names)]
    return Rows(bands + _BAND_GAP, bands + 1 - _BAND_GAP, top, top + height, headings, len(bands))


def _lanes(snapshot: Snapshot) -> Ints:
    """Each activity takes its project's first lane that is free when it starts."""
    instance = snapshot.instance
    lane = np.zeros(instance.n_activities, np.int64)
    busy_until: list[list[float]] = [[] for _ in range(instance.n_projects)]
    starts, ends = snapshot.start.tolist(), np.nan_to_num(snapshot.finish, nan=np.inf).tolist()
    order = np.argsort(snapshot.start, kind="stable")
    work = snapshot.started & (instance.durations > 0) & ~instance.is_lag
    for activity in order[work[order]].tolist():
        busy = busy_until[instance.project_of[activity]]
        free = next((i for i, until in enumerate(busy) if until <= starts[activity]), len(busy))
        busy[free : free + 1], lane[activity] = [ends[activity]], free
    return lane
