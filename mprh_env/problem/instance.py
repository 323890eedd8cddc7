"""A portfolio of projects that share resources."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mprh_env.arrays import Bools, Floats, Ints
from mprh_env.errors import match_name
from mprh_env.problem import actuals, validation
from mprh_env.problem.calendar import Calendar
from mprh_env.problem.project import Project, flatten
from mprh_env.problem.validation import InstanceError

_FIELDS = (
    *("project_sizes", "durations", "demands", "arcs", "capacities", "releases", "costs"),
    *("is_global", "project_names", "activity_names", "resource_names", "name", "subset"),
)
_OPTIONAL_ARRAYS = ("estimates", "is_lag", "deadlines", "actual_starts", "actual_finishes")


class Origin(NamedTuple):
    """The file that an instance was read from."""

    label: str
    lines: tuple[int, ...]  # of each activity
    columns: tuple[tuple[str, str], ...] = ()  # a table's headings, and how each was understood
    notes: tuple[str, ...] = ()  # what was guessed or left out


class Instance:
    """An immutable, validated portfolio.

    Write one with `Project` and `Activity`, or use `from_arrays`. Activities are numbered from 0
    across the whole portfolio, project by project, in the order given.

    A resource is global if two or more projects use it, unless `global_resources` names them.
    With a single project all are global.
    """

    name: str
    subset: str  # the group it is summarised with; its own name unless given
    project_names: tuple[str, ...]
    activity_names: tuple[str, ...]  # unique within a project
    resource_names: tuple[str, ...]
    project_sizes: Ints  # (projects,)
    releases: Floats  # (projects,)
    costs: Floats  # (projects,) cost of one unit of delay
    durations: Floats  # (activities,) expected
    demands: Floats  # (activities, resources)
    arcs: Ints  # (arcs, 2) predecessor and successor, sorted
    capacities: Floats  # (resources,)
    is_global: Bools  # (resources,)
    project_of: Ints  # (activities,)
    first_activity: Ints  # (projects + 1,) where each project's activities begin
    topological_order: Ints  # (activities,)
    tails: Floats  # (activities,) longest path from the activity's start to its project's end
    critical_paths: Floats  # (projects,)
    due_dates: Floats  # (projects,)
    estimates: Floats  # (activities, 3) optimistic, most likely, pessimistic; NaN for none
    is_lag: Bools  # (activities,) a fixed wait, which no distribution stretches
    deadlines: Floats  # (projects,) NaN for none; they change no cost
    actual_starts: Floats  # (activities,) NaN for none
    actual_finishes: Floats  # (activities,) NaN for none
    calendar: Calendar | None  # the unit of time, and the date of time 0
    origin: Origin | None  # no part of ==
    now: float | None = None  # if set, episodes go on from the progress at this time; not saved

    def __init__(
        self,
        projects: Sequence[Project],
        capacities: Mapping[str, float],
        *,
        name: str = "portfolio",
        global_resources: Sequence[str] | None = None,
        calendar: Calendar | None = None,
    ) -> None:
        fields = flatten(list(projects), capacities)
        if isinstance(global_resources, str):
            global_resources = [global_resources]
        if global_resources is not None:
            for unknown in set(global_resources) - capacities.keys():
                raise InstanceError(f"Global resource {unknown!r} has no capacity.")
            fields["is_global"] = [resource in global_resources for resource in capacities]
        self.__dict__.update(vars(Instance.from_arrays(name=name, calendar=calendar, **fields)))

    @classmethod
    def from_arrays(
        cls,
        *,
        project_sizes: ArrayLike,
        durations: ArrayLike,
        demands: ArrayLike,
        arcs: ArrayLike,
        capacities: ArrayLike,
        releases: ArrayLike | None = None,
        costs: ArrayLike | None = None,
        is_global: ArrayLike | None = None,
        project_names: Sequence[str] | None = None,
        activity_names: Sequence[str] | None = None,
        resource_names: Sequence[str] | None = None,
        name: str = "portfolio",
        subset: str | None = None,
        estimates: ArrayLike | None = None,
        is_lag: ArrayLike | None = None,
        deadlines: ArrayLike | None = None,
        actual_starts: ArrayLike | None = None,
        actual_finishes: ArrayLike | None = None,
        calendar: Calendar | None = None,
        origin: Origin | None = None,
        now: float | None = None,
    ) -> "Instance":
        """Make an instance from flat arrays, shaped like the attributes of the same names.

        An activity with estimates a, m and b lasts (a + 4m + b) / 6. Give that or NaN as its
        duration.
        """
        self = object.__new__(cls)
        self._set(name=str(name), subset=str(name if subset is None else subset))
        self._set_projects(project_sizes, durations)
        self._set_names(project_names, activity_names, resource_names, np.size(capacities))
        self._set_estimates(estimates)
        self._set_times(releases, costs)
        self._set_resources(demands, capacities, is_global)
        self._set_network(arcs)
        self._set_lags(is_lag)
        self._set_dates(deadlines, actual_starts, actual_finishes, calendar)
        self._set(origin=origin if origin and len(origin.lines) == self.n_activities else None)
        if now is not None:
            validation.check_range(validation.numbers(now, (), "now"), lambda: "now")
            self._set(now=float(now))
        return self

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some arguments of `from_arrays` changed.

        New estimates set their activities' durations, and a new duration drops its estimates.
        """
        if "name" in changes and self.subset == self.name:
            changes.setdefault("subset", None)
        fields, shape = self._fields(), self.estimates.shape
        if changes.get("estimates") is not None and "durations" not in changes:
            estimated = ~np.isnan(
                validation.numbers(changes["estimates"], shape, "estimates")[:, 0]
            )
            fields["durations"] = np.where(estimated, np.nan, self.durations)
        elif "estimates" in fields and "durations" in changes and "estimates" not in changes:
            changed = (
                validation.numbers(changes["durations"], shape[:1], "durations") != self.durations
            )
            fields["estimates"] = np.where(changed[:, None], np.nan, self.estimates)
        return Instance.from_arrays(**(fields | changes))

    def with_costs(self, costs: "str | ArrayLike") -> "Instance":
        """The instance with its own costs (`"instance"`), costs of 1 (`"unit"`) or those given."""
        if costs is not None and not isinstance(costs, str):
            return self.replace(costs=costs)
        own = match_name(costs, ("instance", "unit"), "costs") == "instance"
        return self if own else self.replace(costs=None)

    @property
    def n_projects(self) -> int:
        return len(self.project_sizes)

    @property
    def n_activities(self) -> int:
        """How many activities there are, dummies included."""
        return len(self.durations)

    @property
    def n_resources(self) -> int:
        return len(self.resource_names)

    def binding(self, local_resources: bool = False) -> Bools:
        """Which resources limit the schedule."""
        return self.is_global | bool(local_resources)

    @property
    def utilization(self) -> float:
        """The largest, over global resources, of work over capacity times the last due date."""
        work = self.durations @ self.demands
        used = self.is_global & (work > 0)
        if not used.any():
            return 0.0
        return float((work[used] / self.capacities[used]).max() / self.due_dates.max())

    @cached_property
    def fingerprint(self) -> str:
        """Identifies the portfolio for seeding. Names, costs and resource order play no part."""
        parts = (self.project_sizes, self.durations, self.arcs, self.releases)
        digest = hashlib.sha256(np.sort(self.capacities[self.is_global]).astype("<f8").tobytes())
        for part in parts:
            digest.update(part.astype("<f8").tobytes())
        for field in ("estimates", "is_lag"):
            if self.has(field):
                digest.update(np.nan_to_num(getattr(self, field), nan=-1).astype("<f8").tobytes())
        return digest.hexdigest()[:32]

    def has(self, field: str) -> bool:
        """Whether an optional array, such as `"deadlines"`, holds anything."""
        values = getattr(self, field)
        return bool(values.any() if field == "is_lag" else not np.isnan(values).all())

    def progress(self) -> tuple[Floats, Floats]:
        """Each activity's start and finish, as far as the actual ones fix them; otherwise NaN.

        Lags and activities that take no time follow their predecessors at once, so their times
        may lie in the future.
        """
        return actuals.implied(self)

    def where(self, activity: int) -> str:
        """The file and line that an activity came from, or else the instance's name."""
        return (
            f"{self.origin.label}, line {self.origin.lines[activity]}" if self.origin else self.name
        )

    def describe_activity(self, activity: int) -> str:
        project = self.project_names[self.project_of[activity]]
        return f"activity {self.activity_names[activity]!r} of project {project!r}"

    def __eq__(self, other: object) -> bool:
        if self is other:
            return True
        if not isinstance(other, Instance):
            return False
        # A unit with no date is only a label: `Duration (days)` and `Duration` read the same.
        dated = any(each.calendar and each.calendar.start for each in (self, other))
        fields = (*_FIELDS, *_OPTIONAL_ARRAYS, "now", *["calendar"] * dated)
        return not any(self.differs(other, field) for field in fields)

    def differs(self, other: "Instance", field: str) -> bool:
        """Whether two instances differ in one attribute. NaN equals NaN."""
        ours, theirs = getattr(self, field), getattr(other, field)
        if isinstance(ours, np.ndarray):
            return not np.array_equal(ours, theirs, equal_nan=field in _OPTIONAL_ARRAYS)
        return bool(ours != theirs)

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        return (
            f"Instance({self.name!r}, projects={self.n_projects}, "
            f"activities={self.n_activities}, resources={self.n_resources})"
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("An Instance cannot be changed; use instance.replace(...).")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)
        if "estimates" not in state:  # pickled by version 1.0
            self._set_estimates(None)
            self._set_lags(None)
            self._set_dates(None, None, None, None)
            self._set(origin=None)

    def __deepcopy__(self, memo: object) -> "Instance":
        return self

    def _fields(self) -> dict[str, Any]:
        given = (*_FIELDS, *filter(self.has, _OPTIONAL_ARRAYS), "calendar", "origin", "now")
        return {field: getattr(self, field) for field in given}

    def _set(self, **values: object) -> None:
        for value in values.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.__dict__.update(values)

    def _set_projects(self, project_sizes: ArrayLike, durations: ArrayLike) -> None:
        sizes = validation.numbers(project_sizes, (np.size(project_sizes),), "project_sizes")
        if len(sizes) == 0:
            raise InstanceError("A portfolio needs at least one project.")
        for project in np.flatnonzero(~(np.isfinite(sizes) & (sizes >= 1) & (sizes == sizes // 1))):
            raise InstanceError(
                f"Project number {project + 1} needs at least one activity.", project=int(project)
            )
        self._set(durations=validation.numbers(durations, (int(sizes.sum()),), "durations"))
        counts = sizes.astype(np.int64)
        self._set(
            project_sizes=counts,
            first_activity=np.concatenate([[0], np.cumsum(counts)]),
            project_of=np.repeat(np.arange(len(counts)), counts),
        )

    def _set_names(
        self,
        projects: Sequence[str] | None,
        activities: Sequence[str] | None,
        resources: Sequence[str] | None,
        n_resources: int,
    ) -> None:
        numbers = np.arange(self.n_activities) - self.first_activity[self.project_of] + 1
        self._set(
            project_names=_names(projects, [f"P{i + 1}" for i in range(self.n_projects)]),
            activity_names=_names(activities, numbers.tolist()),
            resource_names=_names(resources, [f"R{i + 1}" for i in range(n_resources)]),
        )
        if (index := validation.first_repeat(self.project_names)) is not None:
            raise InstanceError(
                f"Project {self.project_names[index]!r} is listed twice.", None, index
            )
        if (index := validation.first_repeat(self.resource_names)) is not None:
            name = self.resource_names[index]
            raise InstanceError(f"Resource {name!r} is listed twice.", resource=index)
        qualified = list(zip(self.project_of.tolist(), self.activity_names, strict=True))
        if (index := validation.first_repeat(qualified)) is not None:
            raise InstanceError(f"Duplicate {self.describe_activity(index)}.", activity=index)

    def _set_estimates(self, estimates: ArrayLike | None) -> None:
        points = validation.optional_numbers(estimates, (self.n_activities, 3), "estimates")
        self._set(estimates=points)
        if estimates is not None:
            means = validation.estimated_durations(points, self.durations, self.describe_activity)
            self._set(durations=means)

    def _set_lags(self, is_lag: ArrayLike | None) -> None:
        if is_lag is None:
            self._set(is_lag=np.zeros(self.n_activities, dtype=np.bool_))
            return
        self._set(is_lag=validation.numbers(is_lag, (self.n_activities,), "is_lag") != 0)
        busy = self.demands.any(axis=1) | ~np.isnan(self.estimates[:, 0])
        for lag in np.flatnonzero(self.is_lag & busy).tolist():
            raise InstanceError(
                f"The {self.describe_activity(lag)} is a lag, so it can have neither demands nor "
                "estimates.",
                activity=lag,
            )

    def _set_dates(
        self,
        deadlines: ArrayLike | None,
        starts: ArrayLike | None,
        finishes: ArrayLike | None,
        calendar: Calendar | None,
    ) -> None:
        if not isinstance(calendar, Calendar | None):
            raise InstanceError(f"calendar must be a Calendar or None, not {calendar!r}.")
        optional, check = validation.optional_numbers, validation.check_optional_range
        self._set(
            deadlines=optional(deadlines, (self.n_projects,), "deadlines (one per project)"),
            actual_starts=optional(starts, (self.n_activities,), "actual_starts"),
            actual_finishes=optional(finishes, (self.n_activities,), "actual_finishes"),
            calendar=calendar,
        )
        names, who = self.project_names, self.describe_activity
        if deadlines is not None:
            check(self.deadlines, lambda i: f"The deadline of project {names[i]!r}", "project")
        if starts is not None or finishes is not None:
            check(self.actual_starts, lambda j: f"The actual start of {who(j)}", "activity")
            check(self.actual_finishes, lambda j: f"The actual finish of {who(j)}", "activity")
            actuals.check(self)

    def _set_times(self, releases: ArrayLike | None, costs: ArrayLike | None) -> None:
        shape = (self.n_projects,)
        releases = np.zeros(shape) if releases is None else releases
        costs = np.ones(shape) if costs is None else costs
        self._set(
            releases=validation.numbers(releases, shape, "releases (one per project)"),
            costs=validation.numbers(costs, shape, "costs (one per project)"),
        )
        names, check = self.project_names, validation.check_range
        check(self.durations, lambda j: f"The duration of {self.describe_activity(j)}", "activity")
        check(self.releases, lambda i: f"The release date of project {names[i]!r}", "project")
        check(self.costs, lambda i: f"The cost of project {names[i]!r}", "project")

    def _set_resources(
        self, demands: ArrayLike, capacities: ArrayLike, is_global: ArrayLike | None
    ) -> None:
        names, shape = self.resource_names, (self.n_resources,)
        needs = validation.numbers(demands, (self.n_activities, *shape), "demands")
        limits = validation.numbers(capacities, shape, "capacities")

        def demand(activity: int, resource: int) -> str:
            return f"The demand of {self.describe_activity(activity)} for {names[resource]!r}"

        for check in (validation.check_range, validation.check_decimals):
            check(limits, lambda resource: f"The capacity of {names[resource]!r}", "resource")
            check(needs, demand, "activity", "resource")
        needs, limits = (np.round(x, validation.RESOURCE_DECIMALS) for x in (needs, limits))
        held = (needs > 0) & (self.durations > 0)[:, None]
        for activity, resource in np.argwhere(held & (needs > limits))[:1].tolist():
            raise InstanceError(
                f"{demand(activity, resource)} is {needs[activity, resource]:g}, "
                f"above its capacity of {limits[resource]:g}.",
                activity=activity,
                resource=resource,
            )
        if is_global is None:
            is_global = np.logical_or.reduceat(held, self.first_activity[:-1]).sum(axis=0) > 1
        shared = (validation.numbers(is_global, shape, "is_global") != 0) | (self.n_projects == 1)
        self._set(demands=needs, capacities=limits, is_global=shared)

    def _set_network(self, arcs: ArrayLike) -> None:
        self._set(arcs=self._checked_arcs(arcs))
        successors: list[list[int]] = [[] for _ in range(self.n_activities)]
        for before, after in self.arcs.tolist():
            successors[before].append(after)
        order = validation.topological_order(successors, self.describe_activity)
        tails = self.durations.tolist()
        for activity in order[::-1].tolist():
            tails[activity] += max([tails[after] for after in successors[activity]], default=0.0)
        paths = np.maximum.reduceat(tails, self.first_activity[:-1])
        self._set(topological_order=order, tails=np.array(tails), critical_paths=paths)
        self._set(due_dates=self.releases + paths)

    def _checked_arcs(self, arcs: ArrayLike) -> Ints:
        ends = validation.numbers(arcs, (len(arcs), 2), "arcs")  # type: ignore[arg-type]
        count = self.n_activities
        for end in ends[~((ends >= 0) & (ends < count) & (ends == np.floor(ends)))]:
            raise InstanceError(f"An arc names activity {end:g}; they run from 0 to {count - 1}.")
        pairs = ends.astype(np.int64)
        projects = self.project_of[pairs]
        for before, after in pairs[projects[:, 0] != projects[:, 1]][:1].tolist():
            raise InstanceError(
                f"Precedence between projects is not supported: {self.describe_activity(before)} "
                f"precedes {self.describe_activity(after)}.",
                activity=before,
            )
        return np.stack(np.divmod(np.unique(pairs[:, 0] * count + pairs[:, 1]), count), axis=1)


def _names(given: Sequence[str] | None, default: Sequence[object]) -> tuple[str, ...]:
    if given is not None and len(given) != len(default):
        raise InstanceError(f"Expected {len(default)} names, not {len(given)}.")
    return tuple(map(str, default if given is None else given))
