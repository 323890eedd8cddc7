"""The PettingZoo environment, in which each project is a self-interested agent."""

from mprh_env.envs.multiagent.projects import ProjectsEnv, parallel_env, truthful

__all__ = ["ProjectsEnv", "parallel_env", "truthful"]
