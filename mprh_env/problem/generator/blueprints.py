"""Kernels that draw a portfolio from a library of projects, as MPSPLIB draws on PSPLIB."""

import math

from mprh_env.arrays import Floats, Ints
from mprh_env.compiled.kernels import entry, kernel
from mprh_env.compiled.streams import pick, substream, uniform
from mprh_env.compiled.structs import Struct
from mprh_env.problem.generator.catalog import Blueprint, Catalog
from mprh_env.problem.generator.library import LARGEST_DEMAND, RESOURCE_TYPES

# Shares and limits measured on MPSPLIB.
_IDENTICAL_PROJECTS = 0.2
_RELEASED_TOGETHER = 0.3
_MOST_GLOBAL_RESOURCES = 0.3
_LONGEST_MEAN_GAP = 6.0
_USUAL_LEAST_CAPACITY = 16.0
_CAPACITY_SPREAD = 0.25


class Ranges(Struct):
    """What a generator draws from. Every range includes both ends."""

    catalog: Catalog
    local_capacity: Ints  # (catalog projects, RESOURCE_TYPES)
    n_classes: int
    class_size: int
    projects: Ints  # (2,)
    global_resources: Ints  # (2,)
    utilization: Floats  # (2,)
    unit_costs: bool


@kernel
def _log_scale(low: float, high: float, share: float) -> float:
    return low * math.pow(high / low, share)


@kernel
def _draw_projects(ranges: Ranges, blueprint: Blueprint, stream: int) -> None:
    fewest, most = ranges.projects[0], ranges.projects[1]
    count = min(int(_log_scale(fewest, most + 1.0, uniform(stream, 0)) + 0.25), most)
    first_in_class = pick(stream, 1, ranges.n_classes) * ranges.class_size
    identical = uniform(stream, 2) < _IDENTICAL_PROJECTS
    together = uniform(stream, 3) < _RELEASED_TOGETHER
    gap = 0.0 if together else 1.0 + (_LONGEST_MEAN_GAP - 1.0) * uniform(stream, 4)
    first_activity, release = ranges.catalog.first_activity, 0.0
    blueprint.n_projects = count
    for project in range(count):
        own = substream(stream, 5 if identical else 5 + project)
        chosen = first_in_class + pick(own, 0, ranges.class_size)
        size = first_activity[chosen + 1] - first_activity[chosen] - 2
        blueprint.project[project] = chosen
        # PSPLIB's costs are uniform below the number of activities.
        cost = max(pick(own, 1, size), 1 if project == 0 or identical else 0)
        blueprint.cost[project] = 1.0 if ranges.unit_costs else cost
        blueprint.release[project] = math.floor(release)
        release += 2.0 * gap * uniform(substream(stream, 5 + project), 2)


@kernel
def _assign_resources(ranges: Ranges, blueprint: Blueprint, n_global: int) -> None:
    """The first resource types are shared. Each project has the others to itself."""
    catalog, n_local, filled = ranges.catalog, RESOURCE_TYPES - n_global, 0
    blueprint.n_resources = n_global + n_local * blueprint.n_projects
    for resource in range(blueprint.n_resources):
        blueprint.is_global[resource] = resource < n_global or blueprint.n_projects == 1
    for project in range(blueprint.n_projects):
        chosen = blueprint.project[project]
        for column in range(n_global, RESOURCE_TYPES):
            capacity = ranges.local_capacity[chosen * RESOURCE_TYPES + column]
            blueprint.capacity[column + project * n_local] = capacity
        for slot in range(catalog.first_slot[chosen], catalog.first_slot[chosen + 1]):
            column = catalog.slot_column[slot]
            blueprint.resource_of[filled] = column + (
                project * n_local if column >= n_global else 0
            )
            filled += 1


@kernel
def _mean_use(catalog: Catalog, blueprint: Blueprint, column: int) -> float:
    """A resource type's total work over the last due date."""
    work, last_due = 0.0, 0.0
    for project in range(blueprint.n_projects):
        chosen = blueprint.project[project]
        last_due = max(last_due, blueprint.release[project] + catalog.critical_path[chosen])
        for slot in range(catalog.first_slot[chosen], catalog.first_slot[chosen + 1]):
            if catalog.slot_column[slot] == column:
                work += catalog.slot_work[slot]
    return work / last_due


@kernel
def _draw_global_capacities(
    ranges: Ranges, blueprint: Blueprint, n_global: int, stream: int
) -> None:
    """Size the busiest resource for the drawn utilization, and the others near it."""
    busiest, most_use = 0, 0.0
    for column in range(n_global):
        use = _mean_use(ranges.catalog, blueprint, column)
        if use > most_use:
            busiest, most_use = column, use
    low = ranges.utilization[0]
    high = max(low, min(ranges.utilization[1], most_use / _USUAL_LEAST_CAPACITY))
    # The root makes light loads, which hold few conflicts, as rare as they are in MPSPLIB.
    capacity = most_use / _log_scale(low, high, math.pow(uniform(stream, 0), 0.6))
    for column in range(n_global):
        spare = 0.0 if column == busiest else _CAPACITY_SPREAD * uniform(stream, 1 + column) ** 2
        blueprint.capacity[column] = max(int(capacity * (1.0 + spare) + 0.5), LARGEST_DEMAND)


@kernel
def draw_blueprint(ranges: Ranges, blueprint: Blueprint, stream: int) -> None:
    fewest, most = ranges.global_resources[0], ranges.global_resources[1]
    n_global = fewest + pick(stream, 0, most - fewest + 1)
    if uniform(stream, 1) < _MOST_GLOBAL_RESOURCES:
        n_global = most
    _draw_projects(ranges, blueprint, substream(stream, 2))
    _assign_resources(ranges, blueprint, n_global)
    _draw_global_capacities(ranges, blueprint, n_global, substream(stream, 3))


python_draw_blueprint = entry(draw_blueprint)
