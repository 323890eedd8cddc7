"""A Stable-Baselines3 `VecEnv` over the native vector environment."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.vector import AutoresetMode

from mprh_env.envs.simulation import Simulation
from mprh_env.envs.vector.core import PlanSelectionVectorEnv, make_vector_env
from mprh_env.errors import InputError, import_extra

if not TYPE_CHECKING:
    import_extra("stable_baselines3", "train")

from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices

Info = dict[str, Any]


class SchedulingVecEnv(VecEnv):
    """`DRCMPSP-UD-v0` for Stable-Baselines3, MaskablePPO included.

    It takes the arguments of `gym.make_vec`. The last info of an episode has Monitor's `episode`,
    so rewards are logged without a wrapper.
    """

    def __init__(self, num_envs: int = 64, **arguments: Any) -> None:
        self.vector = make_vector_env(num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **arguments)
        spaces = self.vector.single_observation_space, self.vector.single_action_space
        super().__init__(num_envs, *spaces)
        self._lengths = np.zeros(num_envs, np.int64)

    def reset(self) -> Any:
        observation, self._info = self.vector.reset(seed=self._seeds)  # type: ignore[arg-type]
        for env, options in enumerate(self._options):
            if options:
                observation = self._reset_one(env, options)
        self._reset_seeds()
        self._reset_options()
        self._lengths[:] = 0
        self.reset_infos = _split(self._info)
        return observation

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Any, Any, Any, list[Info]]:
        observation, reward, terminated, _, self._info = self.vector.step(self._actions)
        self._lengths += 1
        infos = _split(self._info)
        for env in np.flatnonzero(terminated).tolist():
            self.reset_infos[env], infos[env] = infos[env], self._last_info(env)
        return observation, reward.astype(np.float32), terminated, infos

    def action_masks(self) -> Any:
        return self._info["action_mask"].astype(np.bool_)

    def close(self) -> None:
        self.vector.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "action_masks":
            return [lambda env=env: self.action_masks()[env] for env in self._get_indices(indices)]
        if hasattr(self.vector, "envs"):
            return [getattr(self.vector.envs[env], attr_name) for env in self._get_indices(indices)]
        name = f"single_{attr_name}" if attr_name.endswith("_space") else attr_name
        return [getattr(self.vector, name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise InputError(
            "These environments share their settings; make a new VecEnv to change them."
        )

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        chosen = list(self._get_indices(indices))
        if method_name == "action_masks":
            return list(self.action_masks()[chosen])
        if method_name == "schedule":
            return [self.simulations[env].schedule() for env in chosen]
        raise InputError(f"env_method offers 'action_masks' and 'schedule', not {method_name!r}.")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        # It does Monitor's work itself, which is what evaluate_policy asks about.
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[Any]:
        return self.vector.render() or ()

    @property
    def simulations(self) -> list[Simulation]:
        if isinstance(self.vector, PlanSelectionVectorEnv):
            return self.vector.simulations
        return [env.simulation for env in self.vector.envs]  # type: ignore[attr-defined]

    def _reset_one(self, env: int, options: Info) -> Any:
        chosen = np.arange(self.num_envs) == env
        seeds: Any = self._seeds
        observation, info = self.vector.reset(seed=seeds, options=options | {"reset_mask": chosen})
        for key in ("time", "plan_costs", "action_mask"):
            self._info[key][env] = info[key][env]
        return observation

    def _last_info(self, env: int) -> Info:
        final = self._info["final_info"]
        info = {key: column[env] for key, column in final.items() if not key.startswith("_")}
        episode = {"r": -info["total_tardiness_cost"], "l": int(self._lengths[env]), "t": 0.0}
        self._lengths[env] = 0
        return info | {
            "terminal_observation": self._info["final_obs"][env],
            "TimeLimit.truncated": False,
            "episode": episode,
        }


def _split(info: Info) -> list[Info]:
    columns = info["time"].tolist(), info["plan_costs"], info["action_mask"], info["rules"]
    return [
        {
            "time": time,
            "plan_costs": costs,
            "action_mask": mask,
            "rules": rules,
            "TimeLimit.truncated": False,
        }
        for time, costs, mask, rules in zip(*columns, strict=True)
    ]
