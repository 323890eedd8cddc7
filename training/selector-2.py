"""Remakes the shipped `selector-2` by evolution strategies. `Evolution` lists every setting.

Usage: python training/selector-2.py [OUT.npz]
"""

import sys

from mprh_env.learning.evolution import Evolution, train_by_evolution

SETTINGS = Evolution(
    kind="starts-selector",
    start="dispatcher",
    base="selector",
    # The hidden units stay those of `dispatcher`.
    generations=200,
    linear_generations=200,
    # Choosing among three plans moves the cost little, so it takes many large mutations to show.
    pairs=256,
    noise=0.25,
    local_share=0.15,
    variety=0.2,
    seed=0,
)

if __name__ == "__main__":
    train_by_evolution(SETTINGS, sys.argv[1] if len(sys.argv) > 1 else "runs/selector-2.npz")
