"""Remakes the shipped `selector-2` by evolution strategies. `Evolution` lists every setting.

Usage: python training/selector-2.py [OUT.npz]
"""

import dataclasses
import sys

from mprh_env.learning.evolution import Evolution, train_by_evolution

FIRST_STAGE = Evolution(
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
# Then mostly large portfolios, on which the base decides most, and with the base free to change.
SETTINGS = dataclasses.replace(
    FIRST_STAGE,
    start="runs/selector-2-first.npz",
    generations=1000,
    linear_generations=1000,
    pairs=128,
    cases_per_pair=2,
    noise=0.3,
    base_noise=0.6,
    learning_rate=0.018,
    weight_decay=0.0,
    averaging=0.3,
    portfolios=2000,
    size_power=0.5,
    variety=0.3,
    seed=1,
)

if __name__ == "__main__":
    train_by_evolution(FIRST_STAGE, SETTINGS.start)
    train_by_evolution(SETTINGS, sys.argv[1] if len(sys.argv) > 1 else "runs/selector-2.npz")
