"""Remakes the shipped `ppo` agent with Stable-Baselines3. A stopped run goes on where it was.

Usage: python training/ppo.py [SEED]
"""

import dataclasses
import sys

from mprh_env.learning.reinforcement import train
from mprh_env.learning.settings import Training

SETTINGS = Training(algorithm="ppo", steps=3_000_000, validations=6, validation_portfolios=200)

if __name__ == "__main__":
    seed = int(sys.argv[1]) if len(sys.argv) > 1 else 0
    agent = train(
        dataclasses.replace(SETTINGS, seed=seed), f"runs/ppo-{seed}", resume=True, progress=True
    )
    print(f"runs/ppo-{seed}/best.npz: validation score {agent.training['validation_score']:.3f}")
