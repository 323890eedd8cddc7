"""What the built-in policies score, the weights that ship, and the files that users keep."""

import hashlib
import subprocess
import sys

import pandas as pd

import mprh_env
from mprh_env.learning.settings import Training
from tests.release.trajectories import IRREGULAR, LAWS
from tests.support.episodes import ROOT
from tests.support.portfolios import PAIRS, SMALL

WITH_OPTIONS = ["rollout@base=priority,budget=2", "negotiation@lie=0.5+0", "mprh@rules=wspt+sd"]
PORTFOLIO = ROOT / "tests" / "formats" / "data" / "tasks.csv"
TRAINING = Training(
    steps=512, instances=SMALL, num_envs=4, hidden_units=4, validations=1, validation_portfolios=5
)


def rows(policy):
    """Costs, delays, makespans and steps, each summed over the runs of an instance."""
    instances = PAIRS.instances(2)
    if not policy.startswith("negotiation"):
        instances += [each.replace(name=f"odd{i}") for i, each in enumerate(IRREGULAR[:4])]
    if not policy.startswith(("negotiation", "rollout", "sgm")):
        instances += mprh_env.PortfolioGenerator(projects=(5, 12)).instances(2, seed=1)
    results = pd.concat(
        mprh_env.evaluate(policy, instances, LAWS, runs=2, seed=4, local_resources=local)
        for local in (False, True)
    )
    sums = results.groupby("instance", sort=False)[["ttc", "total_delay", "makespan", "steps"]]
    return sums.sum().round(8).to_numpy().ravel().tolist()


def weights(name):
    arrays = mprh_env.load_agent(name).arrays().values()
    return hashlib.sha256(b"".join(each.astype("<f4").tobytes() for each in arrays)).hexdigest()


def evaluate_into(path, runs, **arguments):
    policies = ["mprh", "ppo", "selector", "priority", "wspt", "random", *WITH_OPTIONS]
    return mprh_env.evaluate(policies, PAIRS.instances(1), "EXP", runs, out=path, **arguments)


def write_schedule(path):
    command = [sys.executable, "-m", "mprh_env.cli", "run", PORTFOLIO, "--schedule", path]
    subprocess.run(command, check=True, capture_output=True)
