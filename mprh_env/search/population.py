"""The schedules that a search keeps, and which of them a new one replaces.

Two members may not lie closer than a distance that falls to zero as the budget is spent. So the
search stays broad at first and converges at the end, whatever its budget.
"""

import math

import numpy as np

from mprh_env.arrays import Floats, Indices
from mprh_env.compiled.kernels import kernel
from mprh_env.compiled.structs import Struct, floats, indices
from mprh_env.search.serial import FORWARD, Builder

_TICKS_PER_DURATION = 16
_MOST_TICKS = 2.0**30


class Population(Struct):
    """Each member has a row in the arrays. The first `size` of `rows` live, the next is spare."""

    size: int
    n_activities: int
    rows: Indices  # (rows,)
    cost: Floats  # (rows,)
    lists: Indices  # (rows, directions, listed activities) each justifies the member's other pass
    finish: Floats  # (rows, activities) of its forward pass
    ticks: Indices  # (rows, activities) the same in whole numbers, which compare faster
    ends: Floats  # (rows, projects)
    ticks_per_unit: float


def empty_population(builder: Builder, most: int) -> Population:
    rows, count = most + 1, len(builder.duration)
    return Population(
        n_activities=count,
        rows=np.arange(rows),
        cost=floats(rows),
        lists=indices(rows * 2 * builder.items.count),
        finish=floats(rows * count),
        ticks=indices(rows * count),
        ends=floats(rows * len(builder.ends)),
        ticks_per_unit=_TICKS_PER_DURATION / max(builder.duration.mean(), 1e-200),
    )


@kernel
def list_of(builder: Builder, row: int, way: int) -> int:
    """Where a member's list for a direction begins."""
    return (2 * row + way) * builder.items.count


@kernel
def note_pass(population: Population, builder: Builder, way: int) -> None:
    """Copy the pass that was just built into the spare row."""
    row, network = population.rows[population.size], builder.network
    first, order = list_of(builder, row, 1 - way), builder.items.order
    for place in range(builder.items.count):
        population.lists[first + place] = order[place]
    if way == FORWARD:
        first, forward = row * population.n_activities, builder.directions[FORWARD]
        for project in range(network.n_projects):
            population.ends[row * network.n_projects + project] = builder.ends[project]
        for activity in range(population.n_activities):
            population.finish[first + activity] = forward.finish[activity]


@kernel
def recall(population: Population, builder: Builder, row: int, way: int) -> None:
    """Hand the builder a member's list and its projects' ends."""
    first, order = list_of(builder, row, way), builder.items.order
    for place in range(builder.items.count):
        order[place] = population.lists[first + place]
    for project in range(builder.network.n_projects):
        builder.ends[project] = population.ends[row * builder.network.n_projects + project]


@kernel
def distance(population: Population, one: int, other: int) -> int:
    """How far apart the activities of two rows end, in all."""
    count, ticks, total = population.n_activities, population.ticks, 0
    for activity in range(count):
        total += abs(int(ticks[one * count + activity]) - int(ticks[other * count + activity]))
    return total


@kernel
def worst_member(population: Population) -> int:
    worst, highest = 0, -math.inf
    for member in range(population.size):
        if population.cost[population.rows[member]] > highest:
            worst, highest = member, population.cost[population.rows[member]]
    return worst


@kernel
def _swap_with_spare(population: Population, member: int) -> None:
    rows = population.rows
    rows[member], rows[population.size] = rows[population.size], rows[member]


@kernel
def drop_worst(population: Population) -> None:
    worst = worst_member(population)
    population.size -= 1
    _swap_with_spare(population, worst)


@kernel
def admit(population: Population, builder: Builder, cost: float, most: int, apart: float) -> None:
    """Let the spare row join. If there are `most` members, it must beat all within `apart` of it
    and replaces the nearest; if none is so near, it replaces the worst. It wins ties."""
    rows, network, replaced = population.rows, builder.network, worst_member(population)
    if population.size >= most and cost > population.cost[rows[replaced]]:
        return
    row, earliest = rows[population.size], builder.directions[FORWARD].earliest
    population.cost[row], first = cost, row * population.n_activities
    for activity in range(population.n_activities):
        lasted = population.finish[first + activity] - earliest[network.project[activity]]
        ticks = min(max(lasted * population.ticks_per_unit, 0.0), _MOST_TICKS)
        population.ticks[first + activity] = int(ticks)
    if population.size < most:
        population.size += 1
        return
    nearest = math.inf
    for member in range(population.size):
        gap = distance(population, row, rows[member])
        if gap <= apart:
            if population.cost[rows[member]] < cost:
                return
            if gap < nearest:
                replaced, nearest = member, gap
    _swap_with_spare(population, replaced)
