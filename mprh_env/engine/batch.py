"""Many episodes stepped by one call, with resets in place."""

from enum import IntEnum

from mprh_env.arrays import Features, Flags, Floats, Ints
from mprh_env.compiled.kernels import entry, kernel
from mprh_env.compiled.streams import pick, substream
from mprh_env.compiled.structs import Struct
from mprh_env.engine.assembly import assemble
from mprh_env.engine.coordinator import Coordinator
from mprh_env.engine.episode import Episode, Status, begin, step
from mprh_env.engine.layout import PLAN_WIDTH, STATE_WIDTH
from mprh_env.engine.network import Network
from mprh_env.engine.outlook import realistic_cost
from mprh_env.problem.generator.blueprints import Ranges, draw_blueprint
from mprh_env.problem.generator.catalog import Blueprint


class Draw(Struct):
    """An environment's random stream, and what it drew for the current episode."""

    stream: int
    episodes: int  # drawn so far
    n_sources: int
    n_distributions: int
    source: int
    distribution: int
    portfolio: int  # the number to generate, if the source is a generator
    duration_stream: int


class Workshop(Struct):
    """Room in which one environment's generated portfolios are built."""

    blueprint: Blueprint
    network: Network
    local_resources: bool


@kernel
def draw_episode(draw: Draw) -> None:
    stream = substream(draw.stream, draw.episodes)
    draw.episodes += 1
    draw.source = pick(stream, 0, draw.n_sources)
    draw.distribution = pick(stream, 1, draw.n_distributions)
    draw.portfolio, draw.duration_stream = substream(stream, 3), substream(stream, 2)


@kernel
def generate(ranges: Ranges, workshop: Workshop, portfolio: int) -> None:
    draw_blueprint(ranges, workshop.blueprint, portfolio)
    assemble(workshop.network, ranges.catalog, workshop.blueprint, workshop.local_resources)


python_draw_episode, python_generate = entry(draw_episode), entry(generate)


class Order(IntEnum):
    """In place of an action."""

    RESET = -1
    LEAVE = -2


class Outputs(Struct):
    """A row per environment."""

    observation: Features
    plan_costs: Floats
    action_mask: Flags
    time: Floats
    realistic_cost: Floats  # a forecast of the total, for shaping rewards in training


class Batch(Struct):
    episodes: tuple[Episode, ...]
    draws: tuple[Draw, ...]
    actions: Ints  # (envs,)
    reset_at_once: bool
    backward: bool  # flipped at each step, so that it begins with the envs still in the CPU's cache

    # The sources: fixed networks, or a generator's ranges and a workshop per environment.
    generated: bool
    networks: tuple[Network, ...]
    ranges: Ranges
    workshops: tuple[Workshop, ...]
    distributions: Ints

    outputs: Outputs
    reward: Floats  # (envs,)
    ended: Flags  # (envs,)
    # Set when an episode ends.
    most_projects: int
    final_time: Floats  # (envs,)
    final_cost: Floats  # (envs,)
    final_projects: Ints  # (envs,)
    final_delays: Floats  # (envs, most_projects)


@kernel
def _restart(batch: Batch, env: int) -> None:
    episode, draw = batch.episodes[env], batch.draws[env]
    draw_episode(draw)
    if batch.generated:
        generate(batch.ranges, batch.workshops[env], draw.portfolio)
        episode.coordinator.network = batch.workshops[env].network
    else:
        episode.coordinator.network = batch.networks[draw.source]
    begin(episode, batch.distributions[draw.distribution], draw.duration_stream)


@kernel
def _record_end(batch: Batch, env: int) -> None:
    coordinator = batch.episodes[env].coordinator
    network, known, total = coordinator.network, coordinator.known, 0.0
    for project in range(network.n_projects):
        released = known.last_finish[project] - network.release[project]
        delay = released - network.critical_path[project]
        batch.final_delays[env * batch.most_projects + project] = delay
        total += network.cost[project] * delay
    batch.final_time[env], batch.final_cost[env] = known.now, total
    batch.final_projects[env] = network.n_projects


@kernel
def _realistic_cost(coordinator: Coordinator) -> float:
    return realistic_cost(coordinator.network, coordinator.known, coordinator.outlook)


python_realistic_cost = entry(_realistic_cost)


@kernel
def _publish(episode: Episode, outputs: Outputs, env: int) -> None:
    coordinator, n_plans = episode.coordinator, episode.coordinator.n_plans
    width = STATE_WIDTH + n_plans * PLAN_WIDTH
    for column in range(width):
        outputs.observation[env * width + column] = coordinator.observation[column]
    for action in range(n_plans):
        outputs.plan_costs[env * n_plans + action] = episode.plan_costs[action]
        outputs.action_mask[env * n_plans + action] = episode.action_mask[action]
    outputs.time[env] = coordinator.known.now
    outputs.realistic_cost[env] = _realistic_cost(coordinator)


@entry
def step_batch(batch: Batch, first: int, end: int) -> None:
    """Carry out `batch.actions` for the environments from `first` up to `end`."""
    for index in range(first, end):
        env = first + end - 1 - index if batch.backward else index
        episode, action = batch.episodes[env], batch.actions[env]
        batch.reward[env], batch.ended[env] = 0.0, False
        while action != Order.LEAVE:
            resetting = action == Order.RESET
            if resetting:
                _restart(batch, env)
            ended = step(episode, max(action, 0), not resetting) == Status.ENDED
            action = Order.LEAVE.value
            if not resetting:
                batch.reward[env], batch.ended[env] = episode.report[1], ended
                if ended:
                    _record_end(batch, env)
                if ended and batch.reset_at_once:
                    action = Order.RESET.value
        _publish(episode, batch.outputs, env)
