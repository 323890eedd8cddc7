"""What happened in an episode, and a feasibility check that shares no code with the engine."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mprh_env.arrays import Floats
from mprh_env.errors import InputError
from mprh_env.problem.instance import Instance
from mprh_env.problem.validation import numbers

# Half the finest resource amount, so that rounding in a sum of decimals is no overload.
_RESOURCE_TOLERANCE = 5e-7


class InfeasibleScheduleError(InputError):
    """A schedule breaks a release date, a precedence or a capacity."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """Start and finish of each activity, in file order. A time not yet known is NaN."""

    instance: Instance
    start: Floats
    finish: Floats
    local_resources: bool = False

    def __post_init__(self) -> None:
        for name in ("start", "finish"):
            times = numbers(getattr(self, name), (self.instance.n_activities,), name)
            times.flags.writeable = False
            object.__setattr__(self, name, times)

    @property
    def project_finishes(self) -> Floats:
        return np.maximum.reduceat(self.finish, self.instance.first_activity[:-1])

    @property
    def project_delays(self) -> Floats:
        """Finish minus due date; negative for a project that ends early."""
        return self.project_finishes - self.instance.releases - self.instance.critical_paths

    @property
    def total_tardiness_cost(self) -> float:
        return float(self.instance.costs @ self.project_delays)

    @property
    def makespan(self) -> float:
        return float(self.finish.max())

    def resource_use(self, resource: int) -> tuple[Floats, Floats]:
        """The times at which a resource's use changes, and its use from each on."""
        demand = self.instance.demands[:, resource]
        holds = (demand > 0) & (self.instance.durations > 0)
        began, ended = holds & ~np.isnan(self.start), holds & ~np.isnan(self.finish)
        moments = np.concatenate([self.start[began], self.finish[ended]])
        times, slot = np.unique(moments, return_inverse=True)
        changes = np.concatenate([demand[began], -demand[ended]])
        return times, np.cumsum(np.bincount(slot, changes, len(times)), dtype=np.float64)

    def violations(self) -> list[str]:
        """Every broken constraint, in words. Empty for a complete, feasible schedule."""
        return [*self._timing_violations(), *self._overloads()]

    def check(self) -> None:
        """Raise `InfeasibleScheduleError` unless the schedule is complete and feasible."""
        if found := self.violations():
            more = f" ({len(found) - 1} more violations)" if len(found) > 1 else ""
            raise InfeasibleScheduleError(f"Infeasible schedule: {found[0]}{more}.")

    def _timing_violations(self) -> Iterator[str]:
        instance, start, finish = self.instance, self.start, self.finish
        name = instance.describe_activity
        faults = {
            "has no start or no finish": ~(np.isfinite(start) & np.isfinite(finish)),
            "ends before it starts": finish < start,
            "takes time though its duration is 0": (instance.durations == 0) & (finish > start),
            "starts before its release": start < instance.releases[instance.project_of],
        }
        for fault, broken in faults.items():
            for activity in np.flatnonzero(broken).tolist():
                yield f"{name(activity)} {fault}"
        early = start[instance.arcs[:, 1]] < finish[instance.arcs[:, 0]]
        for before, after in instance.arcs[early].tolist():
            yield f"{name(after)} starts before {name(before)} ends"

    def _overloads(self) -> Iterator[str]:
        instance = self.instance
        for resource in np.flatnonzero(instance.binding(self.local_resources)).tolist():
            capacity = instance.capacities[resource]
            times, use = self.resource_use(resource)
            for moment in np.flatnonzero(use > capacity * (1 + 1e-12) + _RESOURCE_TOLERANCE):
                yield (
                    f"{instance.resource_names[resource]!r} is used {use[moment]:g} at time "
                    f"{times[moment]:g}, above its capacity of {capacity:g}"
                )
