"""Playing many slightly different agents on a pool of portfolios, with little Python between."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mprh_env.agents import Agent
from mprh_env.engine.assembly import network_of
from mprh_env.engine.play import Chooser, Method, empty_runs, play_runs
from mprh_env.policies import load_policy
from mprh_env.policies.learned import selector_chooser
from mprh_env.policies.policy import EnginePolicy
from mprh_env.problem.distributions import Distribution
from mprh_env.problem.generator.catalog import Sizes
from mprh_env.problem.instance import Instance
from mprh_env.rules.rule import episode_for

# Keeps a portfolio with almost no delay from counting for more than it does in the score.
_LEAST_RELATIVE_DELAY = 0.05


@dataclass(frozen=True)
class Case:
    instance: Instance
    distribution: Distribution
    local_resources: bool
    usual_cost: float  # what differences in cost are divided by

    @classmethod
    def of(cls, instance: Instance, distribution: Distribution, local_resources: bool) -> "Case":
        yardstick = load_policy("lst-star")
        assert isinstance(yardstick, EnginePolicy)
        cost = yardstick.play(instance, distribution, local_resources, [0, 1], [0, 1]).ttc.mean()
        floor = _LEAST_RELATIVE_DELAY * float(instance.costs @ instance.critical_paths)
        return cls(instance, distribution, local_resources, max(float(cost), 0.0) + floor)


class Arena:
    """Room for one thread's episodes."""

    def __init__(self, agent: Agent, cases: Sequence[Case]) -> None:
        policy = load_policy(agent)
        assert isinstance(policy, EnginePolicy)
        sizes = Sizes.covering(*(network_of(c.instance, c.local_resources)[1] for c in cases))
        self._episode = episode_for(policy.rules, sizes)
        self._episode.coordinator.needs_outlook = True
        self._runs = empty_runs([0], [0], sizes.projects)

    def relative_cost(self, agent: Agent, trials: Sequence[tuple[Case, int]]) -> float:
        """The agent's mean cost, relative to the usual, over pairs of a case and a seed."""
        coordinator, total = self._episode.coordinator, 0.0
        if agent.kind == "selector":
            chooser = selector_chooser(agent)
        else:
            chooser, coordinator.plans[0].scorer = Chooser(method=Method.FIRST), agent.scorer()
        for case, seed in trials:
            instance = case.instance
            assert case.distribution.code is not None
            coordinator.network = network_of(instance, case.local_resources)[0]
            self._runs.duration_stream[0] = seed
            play_runs(self._episode, chooser, self._runs, case.distribution.code)
            delays = self._runs.finish[: instance.n_projects] - instance.due_dates
            total += float(np.dot(instance.costs, delays)) / case.usual_cost
        return total / len(trials)
