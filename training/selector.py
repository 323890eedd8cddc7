"""Remakes the shipped `selector` by evolution strategies. `Evolution` lists every setting.

Usage: python training/selector.py [OUT.npz]
"""

import sys

from mprh_env.learning.evolution import Evolution, train_by_evolution

SETTINGS = Evolution(
    kind="selector",
    generations=1200,
    linear_generations=200,
    # Choosing among three plans moves the cost little, so mutations must be large to show.
    noise=0.15,
    seed=0,
)

if __name__ == "__main__":
    train_by_evolution(SETTINGS, sys.argv[1] if len(sys.argv) > 1 else "runs/selector.npz")
