"""The reward that agents are trained on."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper

from mprh_env.arrays import Floats
from mprh_env.engine.batch import python_realistic_cost
from mprh_env.envs.sb3 import SchedulingVecEnv
from mprh_env.envs.vector import PlanSelectionVectorEnv


class ShapedReward(VecEnvWrapper):
    """Rewards the fall in a forecast of the total cost that knows how much work is queued.

    Serving the right project lowers that forecast at once, long before the project ends. Over an
    episode the rewards add up to a constant minus the total cost, so the best policy is the same.
    They are divided by what a typical activity's delay costs, so that all portfolios count alike.
    """

    def __init__(self, env: SchedulingVecEnv) -> None:
        super().__init__(env)
        self._env = env

    def reset(self) -> Any:
        observation = self._env.reset()
        self._forecast = self._forecasts()
        self._stakes = np.array([self._stake(env) for env in range(self.num_envs)])
        return observation

    def step_wait(self) -> Any:
        observation, _, ended, infos = self._env.step_wait()
        before, self._forecast = self._forecast, self._forecasts()
        reward = (before - self._forecast) / self._stakes
        for env in np.flatnonzero(ended).tolist():
            reward[env] = (before[env] - infos[env]["total_tardiness_cost"]) / self._stakes[env]
            self._stakes[env] = self._stake(env)
        return observation, reward.astype(np.float32), ended, infos

    def _forecasts(self) -> Floats:
        if isinstance(self._env.vector, PlanSelectionVectorEnv):
            return self._env.vector.batch.outputs.realistic_cost.copy()
        coordinators = (each.episode.coordinator for each in self._env.simulations)
        return np.array([python_realistic_cost(each) for each in coordinators])

    def _stake(self, env: int) -> float:
        network = self._env.simulations[env].episode.coordinator.network
        costs = network.cost[: network.n_projects]
        return float(network.mean_duration * costs.sum() / np.sqrt(len(costs))) or 1.0
