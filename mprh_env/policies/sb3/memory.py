"""What a model carries from step to step: an LSTM's state, or stacked frames."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mprh_env.policies.policy import Info


class Memory:
    """Arrays with a row per episode, which are zero at an episode's first step."""

    def __init__(self) -> None:
        self.clear(0)

    def clear(self, episodes: int) -> None:
        self._arrays: dict[str, Any] = {}
        self._time = np.zeros(episodes)

    def turn_to(self, info: Info) -> None:
        """Make `recall` and `keep` serve the episodes of this batch."""
        time = np.atleast_1d(info["time"])
        if "episode" not in info and len(time) != len(self._time):
            self.clear(len(time))
        self._rows = info.get("episode", np.arange(len(time)))
        # Stepped by hand, an environment whose clock went back has been reset.
        for array in self._arrays.values():
            array[self._rows[time < self._time[self._rows]]] = 0
        self._time[self._rows] = time

    def recall(self, key: str, shape: tuple[int, ...], dtype: Any) -> Any:
        if key not in self._arrays:
            self._arrays[key] = np.zeros((len(self._time), *shape), dtype)
        return self._arrays[key][self._rows]

    def keep(self, key: str, values: Any) -> None:
        self._arrays[key][self._rows] = values

    def stacked(self, observations: Any, frames: int, key: str = "frames") -> Any:
        """As `VecFrameStack` does: joined along the last axis, the newest last."""
        if isinstance(observations, Mapping):
            return {k: self.stacked(each, frames, f"{key} {k}") for k, each in observations.items()}
        *shape, width = observations.shape[1:]
        earlier = self.recall(key, (*shape, width * frames), observations.dtype)
        self.keep(key, joined := np.concatenate([earlier[..., width:], observations], axis=-1))
        return joined
