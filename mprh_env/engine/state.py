"""The state of an episode, split into what is known and what is still hidden."""

from mprh_env.arrays import Floats, Indices, Ints
from mprh_env.compiled.kernels import kernel
from mprh_env.compiled.structs import Struct, floats, indices, ints
from mprh_env.engine.network import Network, copy_capacity
from mprh_env.problem.generator.catalog import Sizes


class KnownState(Struct):
    """All that has been revealed up to `now`."""

    now: float
    conflicts: int  # met so far
    n_released: int
    n_unfinished: int
    n_candidates: int
    n_running: int
    time_expected: float  # summed over the activities that have ended
    time_missed: float  # how far their actual durations were from it, summed

    free: Ints  # (words,) packed capacity
    candidates: Indices  # (n_candidates,) in file order
    running: Indices  # (n_running,) latest expected end first
    expected_end: Floats  # (n_running,)
    start: Floats  # (activities,) NaN until it starts
    finish: Floats  # (activities,) NaN until it ends
    waiting_for: Indices  # (activities,) predecessors that have not ended
    unfinished: Indices  # (projects,) activities that have not ended
    last_finish: Floats  # (projects,)
    unstarted_work: Floats  # (slots,)


class HiddenState(Struct):
    """The actual durations, and the ends to come in a binary heap."""

    n_pending: int
    duration: Floats  # (activities,)
    end_time: Floats  # (n_pending,)
    end_activity: Indices  # (n_pending,)


def empty_known(sizes: Sizes) -> KnownState:
    return KnownState(
        free=ints(sizes.resources + 1),
        candidates=indices(sizes.width),
        running=indices(sizes.width),
        expected_end=floats(sizes.width),
        start=floats(sizes.activities),
        finish=floats(sizes.activities),
        waiting_for=indices(sizes.activities),
        unfinished=indices(sizes.projects),
        last_finish=floats(sizes.projects),
        unstarted_work=floats(sizes.slots),
    )


def empty_hidden(sizes: Sizes) -> HiddenState:
    return HiddenState(
        duration=floats(sizes.activities),
        end_time=floats(sizes.width),
        end_activity=indices(sizes.width),
    )


@kernel
def time_left(known: KnownState, place: int) -> float:
    """Expected time until `known.running[place]` ends; zero once it is overdue."""
    return float(max(known.expected_end[place] - known.now, 0.0))


@kernel
def copy_known(network: Network, source: KnownState, target: KnownState) -> None:
    target.now, target.conflicts = source.now, source.conflicts
    target.n_released, target.n_unfinished = source.n_released, source.n_unfinished
    target.n_candidates, target.n_running = source.n_candidates, source.n_running
    target.time_expected, target.time_missed = source.time_expected, source.time_missed
    copy_capacity(network, source.free, target.free)
    for place in range(source.n_candidates):
        target.candidates[place] = source.candidates[place]
    for place in range(source.n_running):
        target.running[place] = source.running[place]
        target.expected_end[place] = source.expected_end[place]
    for activity in range(network.n_activities):
        target.start[activity] = source.start[activity]
        target.finish[activity] = source.finish[activity]
        target.waiting_for[activity] = source.waiting_for[activity]
    for project in range(network.n_projects):
        target.unfinished[project] = source.unfinished[project]
        target.last_finish[project] = source.last_finish[project]
    for slot in range(network.first_slot[network.n_projects]):
        target.unstarted_work[slot] = source.unstarted_work[slot]
