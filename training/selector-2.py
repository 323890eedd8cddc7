"""Remakes the shipped `selector-2` by evolution strategies. `Evolution` lists every setting.

Usage: python training/selector-2.py [OUT.npz]
"""

import sys

from mprh_env.learning.evolution import Evolution, train_by_evolution

SETTINGS = Evolution(
    kind="starts-selector",
    start="priority",
    base="selector",
    # The hidden units stay those of `priority`.
    generations=400,
    linear_generations=400,
    # Choosing among three plans moves the cost little, so mutations must be large to show.
    noise=0.25,
    learning_rate=0.025,
    local_share=0.15,
    variety=0.15,
    seed=0,
)

if __name__ == "__main__":
    train_by_evolution(SETTINGS, sys.argv[1] if len(sys.argv) > 1 else "runs/selector-2.npz")
