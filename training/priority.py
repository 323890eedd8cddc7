"""Remakes the shipped `priority` agent by evolution strategies. `Evolution` lists every setting.

Usage: python training/priority.py [OUT.npz]
"""

import sys

from mprh_env.learning.evolution import Evolution, train_by_evolution

SETTINGS = Evolution(
    kind="priority",
    generations=1500,
    hidden_units=16,
    noise=0.08,
    # One agent serves both settings: local resources bind in a quarter of the portfolios.
    local_share=0.25,
    seed=0,
)

if __name__ == "__main__":
    train_by_evolution(SETTINGS, sys.argv[1] if len(sys.argv) > 1 else "runs/priority.npz")
