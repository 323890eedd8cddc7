"""A plan's starts, the order of its queue, and its price."""

from mprh_env.compiled.kernels import kernel
from mprh_env.engine.bench import Bench
from mprh_env.engine.conflict import Conflict
from mprh_env.engine.network import Network, copy_capacity, fits, take, tardiness_cost
from mprh_env.engine.offsets import plan_offsets
from mprh_env.engine.rules import Plan, wins_tie
from mprh_env.engine.state import KnownState


@kernel
def goes_first(plan: Plan, place: int, key: float, other: int, other_key: float) -> bool:
    """Ties are common, so they get no branch of their own."""
    return (key < other_key) | ((key == other_key) & wins_tie(plan, place, other))


@kernel
def find_starts(network: Network, known: KnownState, conflict: Conflict, plan: Plan) -> None:
    """Mark the plan's starts. Few start, so picking the best that still fits beats sorting."""
    queue, free, count = conflict.queue, conflict.trial, conflict.n_fitting
    copy_capacity(network, known.free, free)
    for index in range(count):
        queue[index] = conflict.fitting[index]
    while count:
        best = queue[0]
        least = plan.key[best]
        for index in range(1, count):
            place = queue[index]
            key = plan.key[place]
            if goes_first(plan, place, key, best, least):
                best, least = place, key
        conflict.started_by[best] |= plan.bit
        take(network, free, known.candidates[best])
        kept = 0
        for index in range(count):
            queue[kept] = place = queue[index]
            kept += (place != best) & fits(network, free, known.candidates[place])
        count = kept


@kernel
def same_starts(conflict: Conflict, plan: Plan, other: Plan) -> bool:
    both = plan.bit | other.bit
    for index in range(conflict.n_fitting):
        marks = conflict.started_by[conflict.fitting[index]] & both
        if marks != 0 and marks != both:
            return False
    return True


@kernel
def _queue_as_before(known: KnownState, bench: Bench, plan: Plan) -> None:
    """Queue the candidates in the order of the last conflict, the new ones last."""
    count, last = 0, known.n_candidates - 1
    for place in range(known.n_candidates):
        bench.place_of[known.candidates[place]], bench.is_queued[place] = place, False
    for index in range(plan.n_ordered):
        activity = plan.order[index]
        bench.queue[count] = place = min(bench.place_of[activity], last)
        still_waits = known.candidates[place] == activity
        bench.is_queued[place] |= still_waits
        count += still_waits
    for place in range(known.n_candidates if count <= last else 0):
        bench.queue[count] = place
        count += 1 - bench.is_queued[place]


@kernel
def _sort_queue(known: KnownState, bench: Bench, plan: Plan) -> None:
    """Insertion sort, which is close to linear on a nearly sorted queue."""
    queue, keys = bench.queue, bench.key
    for index in range(known.n_candidates):
        place, hole = queue[index], index
        key = plan.key[place]
        while hole > 0 and goes_first(plan, place, key, queue[hole - 1], keys[hole - 1]):
            queue[hole], keys[hole] = queue[hole - 1], keys[hole - 1]
            hole -= 1
        queue[hole], keys[hole] = place, key


@kernel
def _fill_queue(network: Network, known: KnownState, bench: Bench, plan: Plan) -> None:
    _queue_as_before(known, bench, plan)
    _sort_queue(known, bench, plan)
    plan.n_ordered = known.n_candidates
    for rank in range(known.n_candidates):
        plan.order[rank] = activity = known.candidates[bench.queue[rank]]
        bench.demand[rank] = network.packed_demand[activity]
        bench.duration[rank] = network.duration[activity]


@kernel
def price(
    network: Network, known: KnownState, conflict: Conflict, bench: Bench, plan: Plan
) -> None:
    _fill_queue(network, known, bench, plan)
    plan_offsets(network, known, bench, plan, conflict.trial)
    for project in range(network.n_projects):
        plan.project_cost[project] = 0.0
    previous, latest, at = -1, 0.0, plan.number * bench.room
    for place in range(known.n_candidates):
        activity = known.candidates[place]
        project = network.project[activity]
        so_far = latest if project == previous else conflict.running_horizon[project]
        latest = max(so_far, bench.offset[at + place] + network.tail[activity])
        plan.forecast[project], previous = latest, project
    total = 0.0
    for index in range(conflict.n_contenders):
        project = conflict.contenders[index]
        cost = tardiness_cost(network, project, known.now + plan.forecast[project])
        plan.project_cost[project] = cost
        total += cost
    plan.cost = total
