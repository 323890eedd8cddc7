"""What one liar gains among five projects, with and without Clarke payments.

Usage: python examples/lone_liar.py [EPISODES]
"""

import sys

import numpy as np

from mprh_env.envs.multiagent import parallel_env, truthful
from mprh_env.evaluation import Estimate

LIES = {
    "no slack": lambda report: report | {"slack": 0 * report["slack"]},
    "costs times 5": lambda report: report | {"plan_costs": 5 * report["plan_costs"]},
    "costs of 0": lambda report: report | {"plan_costs": 0 * report["plan_costs"]},
}


def burden(env, seed, lie):
    """The liar's tardiness cost and its payments. Each project is the liar in turn."""
    observations, _ = env.reset(seed=seed)
    liar = env.agents[seed % len(env.agents)]
    while env.agents:
        reports = {agent: truthful(observation) for agent, observation in observations.items()}
        observations, _, _, _, infos = env.step(reports | {liar: lie(reports[liar])})
    return infos[liar]["tardiness_cost"], infos[liar]["total_payments"]


env, seeds = parallel_env(), range(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
honest = np.array([burden(env, seed, lambda report: report) for seed in seeds])
print("Truthful: tardiness cost {:.0f}, payments {:.0f}".format(*honest.mean(axis=0)))
for name, lie in LIES.items():
    saved = honest - [burden(env, seed, lie) for seed in seeds]
    gains = saved[:, 0], saved.sum(axis=1)
    shown = [f"{Estimate.of_runs(gain):.0f}" for gain in gains]
    print("Reporting {}: gains {} without payments, {} with them".format(name, *shown))
