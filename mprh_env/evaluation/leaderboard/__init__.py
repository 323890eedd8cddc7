"""The leaderboard's protocol, its shipped results, and a policy's place among them."""

from mprh_env.evaluation.leaderboard.protocol import benchmark
from mprh_env.evaluation.leaderboard.standing import Standing

__all__ = ["Standing", "benchmark"]
