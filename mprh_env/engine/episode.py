"""One episode, stepped a conflict at a time."""

from enum import IntEnum

from mprh_env.arrays import Flags, Floats
from mprh_env.compiled.kernels import entry, kernel
from mprh_env.compiled.structs import Struct
from mprh_env.engine import events
from mprh_env.engine.conflict import find_fitting, forecast_cost
from mprh_env.engine.coordinator import (
    Coordinator,
    draft_plans,
    price_plans,
    start_all_fitting,
    survey,
)
from mprh_env.engine.events import advance, draw_hidden, rewind, total_tardiness_cost
from mprh_env.engine.layout import STATE
from mprh_env.engine.observation import clear_observation, observe
from mprh_env.engine.plans import find_starts
from mprh_env.engine.state import HiddenState

# In place of an action: plan the current conflict anew, after its slacks or keys were changed.
REPLAN = -1
# In place of a distribution: the durations are already in the hidden state.
GIVEN = -1


class Status(IntEnum):
    DECIDING = 0
    ENDED = 1
    AWAITING_KEYS = 2


class Episode(Struct):
    coordinator: Coordinator
    hidden: HiddenState
    skip_forced: bool
    dense_reward: bool
    external_keys: bool  # whether Python writes some rule's keys

    charged: float  # the cost that the rewards so far add up to
    plan_costs: Floats  # (plans,)
    action_mask: Flags  # (plans,)
    report: Floats  # (2,) the time and the last reward


@kernel
def commit(episode: Episode, action: int) -> None:
    """Start what a drafted plan starts, and run to the next conflict."""
    coordinator, kept = episode.coordinator, 0
    network, known, conflict = coordinator.network, coordinator.known, coordinator.conflict
    bit = coordinator.plans[action].bit
    for place in range(known.n_candidates if conflict.n_fitting else 0):
        activity = known.candidates[place]
        if conflict.started_by[place] & bit:
            events.start(network, known, episode.hidden, activity)
        else:
            known.candidates[kept] = activity
            kept += 1
    if conflict.n_fitting:
        known.n_candidates = kept
    advance(network, known, episode.hidden, conflict.trial)
    find_fitting(network, known, conflict)


@kernel
def begin(episode: Episode, distribution: int, stream: int) -> None:
    """Go to before the first release. There any action runs to the first conflict."""
    coordinator = episode.coordinator
    rewind(coordinator.network, coordinator.known, episode.hidden)
    if distribution != GIVEN:
        draw_hidden(coordinator.network, coordinator.known, episode.hidden, distribution, stream)
    episode.charged = 0.0


@kernel
def _show_end(episode: Episode) -> None:
    coordinator = episode.coordinator
    clear_observation(coordinator)
    coordinator.observation[STATE.progress] = 1.0
    for action in range(coordinator.n_plans):
        episode.plan_costs[action], episode.action_mask[action] = 0.0, action == 0


@kernel
def _show_conflict(episode: Episode) -> None:
    coordinator = episode.coordinator
    observe(coordinator, price_plans(coordinator))
    for action in range(coordinator.n_plans):
        plan = coordinator.plans[action]
        episode.plan_costs[action] = plan.cost
        episode.action_mask[action] = plan.first_equal == action


@kernel
def _conclude(episode: Episode, rewarded: bool) -> int:
    """Report the time and the reward, which is the fall in the cost charged so far."""
    coordinator, cost = episode.coordinator, episode.charged
    ended = coordinator.known.n_unfinished == 0
    if rewarded and ended:
        cost = total_tardiness_cost(coordinator.network, coordinator.known)
    elif rewarded and episode.dense_reward:
        cost = forecast_cost(coordinator.network, coordinator.known, coordinator.conflict)
    episode.report[0], episode.report[1] = coordinator.known.now, episode.charged - cost
    episode.charged -= episode.report[1]
    return Status.ENDED.value if ended else Status.DECIDING.value


@kernel
def step(episode: Episode, action: int, rewarded: bool) -> int:
    """Take a plan and show the next decision. The step that follows `begin` is not rewarded."""
    coordinator = episode.coordinator
    while True:
        if action != REPLAN:
            commit(episode, action)
            if coordinator.known.n_unfinished == 0:
                break
            survey(coordinator)
            if episode.external_keys:
                return Status.AWAITING_KEYS.value
        else:
            find_fitting(coordinator.network, coordinator.known, coordinator.conflict)
        if draft_plans(coordinator) or not episode.skip_forced:
            break
        action = 0
    if coordinator.known.n_unfinished:
        _show_conflict(episode)
    else:
        _show_end(episode)
    return _conclude(episode, rewarded)


@kernel
def redraw(episode: Episode, distribution: int, stream: int) -> None:
    """Replace the hidden durations with a fresh draw, given what is known."""
    coordinator = episode.coordinator
    if distribution != GIVEN:
        draw_hidden(coordinator.network, coordinator.known, episode.hidden, distribution, stream)
    events.schedule_ends(coordinator.known, episode.hidden)


python_begin, python_step, python_redraw = entry(begin), entry(step), entry(redraw)


@entry
def step_by_keys(episode: Episode, rewarded: bool) -> int:
    """Start candidates in the order of the first plan's keys, and survey the next conflict."""
    coordinator = episode.coordinator
    network, known, conflict = coordinator.network, coordinator.known, coordinator.conflict
    find_fitting(network, known, conflict)
    find_starts(network, known, conflict, coordinator.plans[0])
    commit(episode, 0)
    while episode.skip_forced and known.n_unfinished and start_all_fitting(coordinator):
        commit(episode, 0)
    if known.n_unfinished:
        survey(coordinator)
    return _conclude(episode, rewarded)
