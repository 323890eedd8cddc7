"""A plan's starts, and its price by the parallel schedule generation scheme."""

from mprh_env.compiled.kernels import kernel
from mprh_env.compiled.simd import SCAN_WIDTH, fit_mask, lowest_bit
from mprh_env.engine.conflict import Conflict
from mprh_env.engine.network import (
    Network,
    add_extras,
    copy_capacity,
    extras_fit,
    fits,
    needs_resources,
    take,
    tardiness_cost,
)
from mprh_env.engine.rules import Plan, wins_tie
from mprh_env.engine.state import KnownState, time_left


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
            if key < least or (key == least and wins_tie(plan, place, best)):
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
def _queue_as_before(known: KnownState, conflict: Conflict, plan: Plan) -> None:
    """Queue the candidates in the order of the last conflict, the new ones last."""
    place_of, queue, count = conflict.place_of, conflict.queue, 0
    for index in range(plan.n_ordered):
        place_of[plan.order[index]] = -1
    for place in range(known.n_candidates):
        place_of[known.candidates[place]] = place
    for index in range(plan.n_ordered):
        activity = plan.order[index]
        if place_of[activity] >= 0:
            queue[count], place_of[activity] = place_of[activity], -1
            count += 1
    for place in range(known.n_candidates):
        if place_of[known.candidates[place]] >= 0:
            queue[count] = place
            count += 1


@kernel
def _sort_queue(known: KnownState, conflict: Conflict, plan: Plan) -> None:
    """Insertion sort, which is close to linear on a nearly sorted queue."""
    queue, keys = conflict.queue, conflict.queue_key
    for index in range(known.n_candidates):
        place, hole = queue[index], index
        key = plan.key[place]
        while hole > 0 and keys[hole - 1] >= key:
            if keys[hole - 1] == key and not wins_tie(plan, place, queue[hole - 1]):
                break
            queue[hole], keys[hole] = queue[hole - 1], keys[hole - 1]
            hole -= 1
        queue[hole], keys[hole] = place, key


@kernel
def _close_queue(network: Network, conflict: Conflict, count: int) -> None:
    """The guards, as a demand, fit nothing: they pad the queue and mark what has left it."""
    for index in range(SCAN_WIDTH):
        conflict.queue_demand[count + index] = network.guards[0]


@kernel
def _fill_queue(network: Network, known: KnownState, conflict: Conflict, plan: Plan) -> None:
    _queue_as_before(known, conflict, plan)
    _sort_queue(known, conflict, plan)
    plan.n_ordered = known.n_candidates
    for index in range(known.n_candidates):
        activity = known.candidates[conflict.queue[index]]
        plan.order[index] = conflict.queue[index] = activity
        conflict.queue_demand[index] = network.packed_demand[activity]
    _close_queue(network, conflict, known.n_candidates)


@kernel
def _compact_queue(network: Network, conflict: Conflict, length: int) -> int:
    queue, demands, gone, kept = conflict.queue, conflict.queue_demand, network.guards[0], 0
    for index in range(length):
        queue[kept], demands[kept] = queue[index], demands[index]
        kept += demands[kept] != gone
    _close_queue(network, conflict, kept)
    return kept


@kernel
def _hold_running(network: Network, known: KnownState, conflict: Conflict) -> int:
    count = 0
    for place in range(known.n_running - 1, -1, -1):
        activity = known.running[place]
        conflict.holder[count], conflict.holder_end[count] = activity, time_left(known, place)
        count += needs_resources(network, activity)
    return count


@kernel
def _hold(conflict: Conflict, count: int, activity: int, end: float) -> None:
    """A new holder mostly ends after the others, so its place is sought from the back."""
    holder, ends, hole = conflict.holder, conflict.holder_end, count
    while hole > 0 and ends[hole - 1] > end:
        holder[hole], ends[hole] = holder[hole - 1], ends[hole - 1]
        hole -= 1
    holder[hole], ends[hole] = activity, end


@kernel
def _plan_offsets(network: Network, known: KnownState, conflict: Conflict, plan: Plan) -> None:
    """The engine's hottest loop. The first word of the free capacity stays in a register."""
    extras, demands, guards = conflict.trial, conflict.queue_demand, network.guards[0]
    copy_capacity(network, known.free, extras)
    free, has_extras = extras[0], network.n_words > 1
    ended, holders, offset = 0, _hold_running(network, known, conflict), 0.0
    waiting = length = known.n_candidates
    while True:
        for block in range(0, length, SCAN_WIDTH):
            hits = fit_mask(demands, block, free, guards)
            while hits:
                index = block + lowest_bit(hits)
                hits &= hits - 1
                activity = conflict.queue[index]
                if has_extras:
                    if not extras_fit(network, extras, activity):
                        continue
                    add_extras(network, extras, activity, -1)
                free -= demands[index]
                hits &= fit_mask(demands, block, free, guards)
                plan.offset[activity], demands[index] = offset, guards
                _hold(conflict, holders, activity, offset + network.duration[activity])
                holders, waiting = holders + 1, waiting - 1
        if waiting == 0:
            return
        if waiting + SCAN_WIDTH <= length:
            length = _compact_queue(network, conflict, length)
        offset = conflict.holder_end[ended]
        while ended < holders and conflict.holder_end[ended] == offset:
            free += network.packed_demand[conflict.holder[ended]]
            if has_extras:
                add_extras(network, extras, conflict.holder[ended], 1)
            ended += 1


@kernel
def price(network: Network, known: KnownState, conflict: Conflict, plan: Plan) -> None:
    _fill_queue(network, known, conflict, plan)
    _plan_offsets(network, known, conflict, plan)
    for project in range(network.n_projects):
        plan.project_cost[project] = 0.0
    previous, latest = -1, 0.0
    for place in range(known.n_candidates):
        activity = known.candidates[place]
        project = network.project[activity]
        so_far = latest if project == previous else conflict.running_horizon[project]
        plan.forecast[project] = latest = max(
            so_far, plan.offset[activity] + network.tail[activity]
        )
        previous = project
    total = 0.0
    for index in range(conflict.n_contenders):
        project = conflict.contenders[index]
        cost = tardiness_cost(network, project, known.now + plan.forecast[project])
        plan.project_cost[project] = cost
        total += cost
    plan.cost = total
