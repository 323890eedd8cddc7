"""The reward that agents are trained on, as a Stable-Baselines3 wrapper."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper


class ShapedReward(VecEnvWrapper):
    """Gives the rewards of `reward="shaped"`, around `SchedulingVecEnv` or `make_vec_env`.

    The environments inside keep their own reward, so logged episode rewards stay minus the cost.
    """

    def __init__(self, env: VecEnv) -> None:
        super().__init__(env)

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        observation, _, ended, infos = self.venv.step_wait()
        return observation, np.array(self.venv.get_attr("shaped_reward"), np.float32), ended, infos
