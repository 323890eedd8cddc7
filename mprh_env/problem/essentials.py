"""The fields that every instance has, checked. Each step may use the fields of those above it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mprh_env.arrays import Floats, Ints
from mprh_env.problem import validation
from mprh_env.problem.validation import InstanceError, check_range, first_repeat, numbers

if TYPE_CHECKING:
    from mprh_env.problem.instance import Instance


def projects(project_sizes: ArrayLike, durations: ArrayLike) -> dict[str, object]:
    sizes = numbers(project_sizes, (np.size(project_sizes),), "project_sizes")
    if len(sizes) == 0:
        raise InstanceError("A portfolio needs at least one project.")
    for project in np.flatnonzero(~(np.isfinite(sizes) & (sizes >= 1) & (sizes == sizes // 1))):
        raise InstanceError(
            f"Project number {project + 1} needs at least one activity.", project=int(project)
        )
    lengths = numbers(durations, (int(sizes.sum()),), "durations")
    counts = sizes.astype(np.int64)
    return {
        "durations": lengths,
        "project_sizes": counts,
        "first_activity": np.concatenate([[0], np.cumsum(counts)]),
        "project_of": np.repeat(np.arange(len(counts)), counts),
    }


def names(
    instance: "Instance",
    projects: Sequence[str] | None,
    activities: Sequence[str] | None,
    resources: Sequence[str] | None,
    n_resources: int,
) -> dict[str, tuple[str, ...]]:
    places = np.arange(instance.n_activities) - instance.first_activity[instance.project_of] + 1
    return {
        "project_names": _names(projects, [f"P{i + 1}" for i in range(instance.n_projects)]),
        "activity_names": _names(activities, places.tolist()),
        "resource_names": _names(resources, [f"R{i + 1}" for i in range(n_resources)]),
    }


def check_repeats(instance: "Instance") -> None:
    if (index := first_repeat(instance.project_names)) is not None:
        name = instance.project_names[index]
        raise InstanceError(f"Project {name!r} is listed twice.", project=index)
    if (index := first_repeat(instance.resource_names)) is not None:
        name = instance.resource_names[index]
        raise InstanceError(f"Resource {name!r} is listed twice.", resource=index)
    qualified = list(zip(instance.project_of.tolist(), instance.activity_names, strict=True))
    if (index := first_repeat(qualified)) is not None:
        raise InstanceError(f"Duplicate {instance.describe_activity(index)}.", activity=index)


def times(
    instance: "Instance", releases: ArrayLike | None, costs: ArrayLike | None
) -> dict[str, Floats]:
    shape, names = (instance.n_projects,), instance.project_names
    releases = np.zeros(shape) if releases is None else releases
    costs = np.ones(shape) if costs is None else costs
    starts = numbers(releases, shape, "releases (one per project)")
    rates = numbers(costs, shape, "costs (one per project)")
    describe = instance.describe_activity
    check_range(instance.durations, lambda j: f"The duration of {describe(j)}", "activity")
    check_range(starts, lambda i: f"The release date of project {names[i]!r}", "project")
    check_range(rates, lambda i: f"The cost of project {names[i]!r}", "project")
    return {"releases": starts, "costs": rates}


def resources(
    instance: "Instance", demands: ArrayLike, capacities: ArrayLike, is_global: ArrayLike | None
) -> dict[str, object]:
    names, shape = instance.resource_names, (instance.n_resources,)
    needs = numbers(demands, (instance.n_activities, *shape), "demands")
    limits = numbers(capacities, shape, "capacities")

    def demand(activity: int, resource: int) -> str:
        return f"The demand of {instance.describe_activity(activity)} for {names[resource]!r}"

    for check in (check_range, validation.check_decimals):
        check(limits, lambda resource: f"The capacity of {names[resource]!r}", "resource")
        check(needs, demand, "activity", "resource")
    needs, limits = (np.round(x, validation.RESOURCE_DECIMALS) for x in (needs, limits))
    held = (needs > 0) & (instance.durations > 0)[:, None]
    for activity, resource in np.argwhere(held & (needs > limits))[:1].tolist():
        raise InstanceError(
            f"{demand(activity, resource)} is {needs[activity, resource]:g}, "
            f"above its capacity of {limits[resource]:g}.",
            activity=activity,
            resource=resource,
        )
    if is_global is None:
        is_global = np.logical_or.reduceat(held, instance.first_activity[:-1]).sum(axis=0) > 1
    shared = (numbers(is_global, shape, "is_global") != 0) | (instance.n_projects == 1)
    return {"demands": needs, "capacities": limits, "is_global": shared}


def network(instance: "Instance", arcs: ArrayLike) -> dict[str, object]:
    pairs = _checked_arcs(instance, arcs)
    successors: list[list[int]] = [[] for _ in range(instance.n_activities)]
    for before, after in pairs.tolist():
        successors[before].append(after)
    order = validation.topological_order(successors, instance.describe_activity)
    tails = instance.durations.tolist()
    for activity in order[::-1].tolist():
        tails[activity] += max([tails[after] for after in successors[activity]], default=0.0)
    paths = np.maximum.reduceat(tails, instance.first_activity[:-1])
    return {
        "arcs": pairs,
        "topological_order": order,
        "tails": np.array(tails),
        "critical_paths": paths,
        "due_dates": instance.releases + paths,
    }


def _checked_arcs(instance: "Instance", arcs: ArrayLike) -> Ints:
    ends = numbers(arcs, (len(arcs), 2), "arcs")  # type: ignore[arg-type]
    count, describe = instance.n_activities, instance.describe_activity
    for end in ends[~((ends >= 0) & (ends < count) & (ends == np.floor(ends)))]:
        raise InstanceError(f"An arc names activity {end:g}; they run from 0 to {count - 1}.")
    pairs = ends.astype(np.int64)
    owners = instance.project_of[pairs]
    for before, after in pairs[owners[:, 0] != owners[:, 1]][:1].tolist():
        raise InstanceError(
            f"Precedence between projects is not supported: {describe(before)} "
            f"precedes {describe(after)}.",
            activity=before,
        )
    return np.stack(np.divmod(np.unique(pairs[:, 0] * count + pairs[:, 1]), count), axis=1)


def _names(given: Sequence[str] | None, default: Sequence[object]) -> tuple[str, ...]:
    if given is not None and len(given) != len(default):
        raise InstanceError(f"Expected {len(default)} names, not {len(given)}.")
    return tuple(map(str, default if given is None else given))
