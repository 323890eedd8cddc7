"""Rollout buffers for wide observations, which Stable-Baselines3's own are slow to copy."""

from typing import Any

import torch
from sb3_contrib.common.maskable.buffers import MaskableRolloutBuffer
from stable_baselines3.common.buffers import RolloutBuffer


class _FewCopies:
    def reset(self: Any) -> None:
        # Every row is written again before it is read, so the memory can stay.
        kept = getattr(self, "observations", None)
        super().reset()  # type: ignore[misc]
        if kept is not None:
            self.observations = kept.reshape(self.observations.shape)

    @staticmethod
    def swap_and_flatten(arr: Any) -> Any:
        # Minibatches are drawn at random, so the order of steps and environments does not matter.
        return arr.reshape(arr.shape[0] * arr.shape[1], -1)

    def to_torch(self: Any, array: Any, copy: bool = True) -> torch.Tensor:
        # It is given minibatches, which are copies already.
        return torch.as_tensor(array, device=self.device)


class LeanBuffer(_FewCopies, RolloutBuffer):
    """For PPO."""


class MaskableLeanBuffer(_FewCopies, MaskableRolloutBuffer):
    """For MaskablePPO."""
