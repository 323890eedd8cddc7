"""The optimizer for known durations, and the following of its plans when they are not known."""

from mprh_env.search.optimizer import SearchInterrupted, optimize

__all__ = ["SearchInterrupted", "optimize"]
