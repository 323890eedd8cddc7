"""The objective, from when the projects end. Leading axes of `finishes` are kept."""

from typing import Any

import numpy as np

from mprh_env.arrays import Floats
from mprh_env.problem.instance import Instance


def project_delays(instance: Instance, finishes: Floats) -> Floats:
    """Finish minus due date; negative for a project that ends early."""
    return finishes - instance.releases - instance.critical_paths


def total_tardiness_cost(instance: Instance, finishes: Floats) -> Any:
    # Summed one by one, as the engine does, so that the last digits agree.
    return np.cumsum(instance.costs * project_delays(instance, finishes), axis=-1)[..., -1]
