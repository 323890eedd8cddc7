"""The parallel schedule generation scheme over a queue of candidates: the engine's hottest loop.

Each time capacity comes free, the first in the queue that fits must be found. For each of the
first resources and each level of its free capacity, a sieve holds the candidates that need no
more, as bits. So a few ANDs test 64 candidates. A level may stand for several amounts, and there
may be more resources, so what passes the sieve is still checked.
"""

import math

from mprh_env.arrays import Ints
from mprh_env.compiled.kernels import kernel
from mprh_env.compiled.simd import (
    LEVELS,
    SET_SIZE,
    SORTED_BLOCK,
    insert_sorted,
    lowest_bit,
    sort_by_level,
)
from mprh_env.engine.bench import SIEVED_LANES, Bench
from mprh_env.engine.network import Network, add_extras, copy_capacity, extras_fit, needs_resources
from mprh_env.engine.rules import Plan
from mprh_env.engine.state import KnownState, time_left

_SIEVE_SIZE = SIEVED_LANES * LEVELS


@kernel
def _weave(bench: Bench, n_sets: int, guards: int, demanded: int, lane: int) -> tuple[int, int]:
    """Fill a lane's part of the sieve. Returns the shift and the mask that give a word's level."""
    shift = 0
    for _ in range(lane):
        shift = lowest_bit(guards) + 1 if guards else 0
        guards &= guards - 1
    mask = (1 << lowest_bit(guards) - shift) - 1 if guards else 0
    while demanded >> shift & mask >= LEVELS:
        shift, mask = shift + 1, mask >> 1
    for index in range(n_sets):
        at = index * _SIEVE_SIZE + lane * LEVELS
        sort_by_level(bench.demand, index * SET_SIZE, shift, mask & LEVELS - 1, bench.sieve, at)
    return shift, mask


@kernel
def _level(free: int, shift: int, mask: int) -> int:
    return min(free >> shift & mask, LEVELS - 1)


@kernel
def _hold_running(network: Network, known: KnownState, bench: Bench) -> int:
    count = 0
    for place in range(known.n_running - 1, -1, -1):
        activity = known.running[place]
        bench.holder[count], bench.holder_end[count] = activity, time_left(known, place)
        count += needs_resources(network, activity)
    for index in range(count, count + known.n_candidates + SORTED_BLOCK):
        bench.holder_end[index] = math.inf
    return count


@kernel
def _all_waiting(bench: Bench, count: int) -> int:
    """Returns the bits that any demand has."""
    demanded = 0
    for rank in range(count):
        demanded |= bench.demand[rank]
    for index in range(count // SET_SIZE):
        bench.waiting[index] = -1
    bench.waiting[count // SET_SIZE] = (1 << count % SET_SIZE) - 1
    return demanded


@kernel
def plan_offsets(
    network: Network, known: KnownState, bench: Bench, plan: Plan, extras: Ints
) -> None:
    """`extras` is scratch room for a packed capacity, whose first word stays in a register."""
    count, guards, waiting, sieve = (
        known.n_candidates,
        network.guards[0],
        bench.waiting,
        bench.sieve,
    )
    n_sets, demanded = (count + SET_SIZE - 1) // SET_SIZE, _all_waiting(bench, count)
    shift0, mask0 = _weave(bench, n_sets, guards, demanded, 0)
    shift1, mask1 = _weave(bench, n_sets, guards, demanded, 1)
    shift2, mask2 = _weave(bench, n_sets, guards, demanded, 2)
    shift3, mask3 = _weave(bench, n_sets, guards, demanded, 3)
    copy_capacity(network, known.free, extras)
    free, has_extras, at = extras[0], network.n_words > 1, plan.number * bench.room
    ended, holders, offset, first_set = 0, _hold_running(network, known, bench), 0.0, 0
    while True:
        index, untried = first_set, waiting[first_set]
        while True:
            row0, row1 = _level(free, shift0, mask0), _level(free, shift1, mask1) + LEVELS
            row2 = _level(free, shift2, mask2) + 2 * LEVELS
            row3 = _level(free, shift3, mask3) + 3 * LEVELS
            while True:
                base = index * _SIEVE_SIZE
                hits = untried & sieve[base + row0] & sieve[base + row1]
                hits &= sieve[base + row2] & sieve[base + row3]
                if hits or index + 1 >= n_sets:
                    break
                index += 1
                untried = waiting[index]
            if not hits:
                break
            rank, bit = index * SET_SIZE + lowest_bit(hits), hits & -hits
            untried, activity = hits ^ bit, plan.order[rank]
            if (free - bench.demand[rank]) & guards != guards:
                continue
            if has_extras:
                if not extras_fit(network, extras, activity):
                    continue
                add_extras(network, extras, activity, -1)
            free -= bench.demand[rank]
            waiting[index] ^= bit
            bench.offset[at + bench.queue[rank]], end = offset, offset + bench.duration[rank]
            insert_sorted(bench.holder_end, bench.holder, ended, holders, end, activity)
            holders, count = holders + 1, count - 1
        if count == 0:
            return
        while waiting[first_set] == 0:
            first_set += 1
        offset = bench.holder_end[ended]
        while bench.holder_end[ended] == offset:
            free += network.packed_demand[bench.holder[ended]]
            if has_extras:
                add_extras(network, extras, bench.holder[ended], 1)
            ended += 1
