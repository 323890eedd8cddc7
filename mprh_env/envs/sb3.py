"""The Stable-Baselines3 adapter, apart from `envs.vector` because it imports torch."""

from mprh_env.envs.vector.sb3 import SchedulingVecEnv

__all__ = ["SchedulingVecEnv"]
