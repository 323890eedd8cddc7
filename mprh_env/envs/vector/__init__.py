"""The environments in batches."""

from mprh_env.envs.vector.core import PlanSelectionVectorEnv, make_vector_env

__all__ = ["PlanSelectionVectorEnv", "make_vector_env"]
