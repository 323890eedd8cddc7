"""Users' own policies: any callable, and Stable-Baselines3 models."""

import copy
import inspect
import json
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from mprh_env.envs.full import room_in
from mprh_env.envs.settings import InstancesLike, RulesLike
from mprh_env.errors import InputError, as_flag, import_extra
from mprh_env.policies.policy import PRIORITY_ENV, Info, Policy, digest, one_or_many
from mprh_env.rules import DEFAULT_RULES

# A saved model does not name its algorithm, but each saves a setting that the others lack.
_MARKS = {
    "clip_range": "PPO",
    "exploration_fraction": "DQN",
    "target_entropy": "SAC",
    "policy_delay": "TD3",
}


class FunctionPolicy(Policy):
    def __init__(
        self,
        name: str,
        function: Callable[[Any, Info], Any],
        rules: RulesLike = DEFAULT_RULES,
        *,
        batched: bool = False,
        **env_arguments: Any,
    ) -> None:
        super().__init__(name, rules, **env_arguments)
        self.function, self.batched = function, as_flag(batched, "batched")

    def __call__(self, obs: Any, info: Info) -> Any:
        return self.function(obs, info)


class ModelPolicy(Policy):
    """A Stable-Baselines3 model, acting deterministically. It takes whole batches at once."""

    batched = True

    def __init__(
        self, name: str, model: Any, rules: RulesLike = DEFAULT_RULES, **env_arguments: Any
    ) -> None:
        space = model.observation_space
        if isinstance(space, spaces.Dict) and "mask" in space.spaces:
            env_arguments |= {"env_id": PRIORITY_ENV, "max_candidates": model.action_space.shape[0]}
        elif isinstance(space, spaces.Dict):
            env_arguments |= {"observation": "full"}
        super().__init__(name, rules, **env_arguments)
        offered = getattr(model.action_space, "n", len(self.rules))
        if offered != len(self.rules):
            raise InputError(
                f"Model {name!r} chooses among {offered} plans, but there are {len(self.rules)} "
                "rules. Name its rules: load_policy(model, rules=[...])."
            )
        # The network alone: a whole model holds its env and log files, and cannot be sent away.
        self.model, self._space = getattr(model, "policy", model), space
        # Copying drops the normalizer's environments and freezes its statistics.
        self._normalizer = copy.deepcopy(getattr(model, "get_vec_normalize_env", lambda: None)())
        self._masked = "action_masks" in inspect.signature(self.model.predict).parameters

    def make_env(self, instances: InstancesLike = None, **arguments: Any) -> Any:
        env = super().make_env(instances, **arguments)
        if self.env_arguments.get("observation") == "full":
            env.unwrapped.pad_to(room_in(self._space))
        return env

    @property
    def fingerprint(self) -> str:
        weights = self.model.state_dict().values() if hasattr(self.model, "state_dict") else ()
        return digest(super().fingerprint, *(each.cpu().numpy() for each in weights))

    def __call__(self, obs: Any, info: Info) -> Any:
        masks = {"action_masks": np.asarray(info["action_mask"], np.bool_)} if self._masked else {}
        observation = dict(obs) if isinstance(obs, Mapping) else obs
        if self._normalizer is not None:
            observation = self._normalizer.normalize_obs(observation)
        return one_or_many(self.model.predict(observation, deterministic=True, **masks)[0])


def load_model(path: str) -> Any:
    """Load a Stable-Baselines3 `.zip`. This unpickles, so the file can run any code."""
    path = str(Path(path if path.lower().endswith(".zip") else f"{path}.zip").expanduser())
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such Stable-Baselines3 file.")
    try:
        with zipfile.ZipFile(path) as archive:
            saved = dict(json.loads(archive.read("data")))
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError) as error:
        raise InputError(f"{path}: not a Stable-Baselines3 model ({error}).") from None
    if "maskable" in str(saved.get("policy_class")).lower():
        return import_extra("sb3_contrib", "train").MaskablePPO.load(path, device="cpu")
    algorithm = next((name for key, name in _MARKS.items() if key in saved), "A2C")
    return getattr(import_extra("stable_baselines3", "train"), algorithm).load(path, device="cpu")
