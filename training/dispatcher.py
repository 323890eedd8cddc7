"""Remakes the shipped `dispatcher` by evolution strategies. `Evolution` lists every setting.

Usage: python training/dispatcher.py [OUT.npz]
"""

import sys

from mprh_env.learning.evolution import Evolution, train_by_evolution

SETTINGS = Evolution(
    kind="dispatcher",
    start="priority",
    generations=700,
    linear_generations=150,
    hidden_units=16,
    noise=0.08,
    learning_rate=0.008,
    local_share=0.25,
    variety=0.15,
    seed=0,
)

if __name__ == "__main__":
    train_by_evolution(SETTINGS, sys.argv[1] if len(sys.argv) > 1 else "runs/dispatcher.npz")
