"""The environments in batches."""

from mprh_env.envs.vector.core import NativeVectorEnv
from mprh_env.envs.vector.making import PlanSelectionVectorEnv, make_vector_env

__all__ = ["NativeVectorEnv", "PlanSelectionVectorEnv", "make_vector_env"]
