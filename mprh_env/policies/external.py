"""Users' own policies: any callable, and Stable-Baselines3 models."""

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
from mprh_env.errors import InputError, import_extra
from mprh_env.policies.policy import PRIORITY_ENV, Info, Policy, digest, one_or_many
from mprh_env.rules import DEFAULT_RULES


class FunctionPolicy(Policy):
    def __init__(
        self,
        name: str,
        function: Callable[[Any, Info], Any],
        rules: RulesLike = DEFAULT_RULES,
        **env_arguments: Any,
    ) -> None:
        super().__init__(name, rules, **env_arguments)
        self.function = function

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
            env_arguments |= {"env": PRIORITY_ENV, "max_candidates": model.action_space.shape[0]}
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
        return one_or_many(self.model.predict(observation, deterministic=True, **masks)[0])


def load_model(path: str) -> Any:
    """Load a Stable-Baselines3 `.zip`. This unpickles, so the file can run any code."""
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such Stable-Baselines3 file.")
    try:
        with zipfile.ZipFile(path) as archive:
            saved = dict(json.loads(archive.read("data")))
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError) as error:
        raise InputError(f"{path}: not a Stable-Baselines3 model ({error}).") from None
    if "exploration_fraction" in saved:
        module, algorithm = "stable_baselines3", "DQN"
    elif "clip_range" not in saved:
        module, algorithm = "stable_baselines3", "A2C"
    elif "maskable" in str(saved.get("policy_class")).lower():
        module, algorithm = "sb3_contrib", "MaskablePPO"
    else:
        module, algorithm = "stable_baselines3", "PPO"
    return getattr(import_extra(module, "train"), algorithm).load(path, device="cpu")
