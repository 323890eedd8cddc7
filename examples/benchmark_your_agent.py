"""Any function of the observation and info is a policy. Compare one with MPR-H, with statistics.

Usage: python examples/benchmark_your_agent.py [INSTANCES], such as MP30_5 or MPSPLIB
"""

import sys

import gymnasium as gym
import numpy as np

import mprh_env
from mprh_env.evaluation import compare

env = gym.make("DRCMPSP-UD-v0").unwrapped
columns = [env.feature_names.index(f"{rule}.mean_latest_start") for rule in env.rules]


def most_pressing(obs, info):
    """Take the plan whose starts can least afford to wait."""
    return int(np.argmin(obs[columns]))


instances = sys.argv[1] if len(sys.argv) > 1 else mprh_env.PortfolioGenerator(activities=30)
results = mprh_env.evaluate(["mprh", most_pressing], instances, distribution="U1", runs=3)
shown = ["subset", "policy", "ettc", "difference", "difference_margin", "p_mean_holm"]
print(compare(results)[shown].round(3).to_string(index=False))
