import numpy as np

from mprh_env import load_policy, sample_durations
from mprh_env.problem.distributions import Distribution


def dispatched(instance, durations=None, local=False, policy="wspt"):
    durations = sample_durations(instance, "DET") if durations is None else durations
    return next(
        load_policy(policy).schedules(instance, Distribution("DET"), local, [(durations, 0)])
    )


def under_way(instance, seed):
    """The instance with a past, which ignored the capacities for every other seed."""
    capacities = instance.capacities * 0 + 1e9 if seed % 2 else instance.capacities
    past = dispatched(
        instance.replace(capacities=capacities), sample_durations(instance, "U2", seed)
    )
    now = np.random.default_rng(seed).uniform(0, 1.1 * min(past.makespan, 10) + 0.1)
    return instance.replace(
        actual_starts=np.where(past.start < now, past.start, np.nan),
        actual_finishes=np.where(past.finish < now, past.finish, np.nan),
        now=now,
    )
