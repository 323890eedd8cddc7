"""Clarke (VCG) payments over the plans of one conflict."""

import numpy as np
from numpy.typing import ArrayLike

from mprh_env.arrays import Floats
from mprh_env.errors import InputError


def clarke(reported_costs: ArrayLike) -> tuple[int, Floats]:
    """The plan with the least reported total, and what each project pays the coordinator.

    `reported_costs` has a row per project and a column per plan. A project pays what its presence
    costs the others, so no false row lowers its own cost of the plan plus its payment.
    """
    costs = np.asarray(reported_costs, np.float64)
    if costs.ndim != 2 or not costs.size or not np.isfinite(costs).all():
        raise InputError(
            "Reported costs must be finite, with a row per project and a column per plan."
        )
    # Summed one by one, as MPR-H does, so that ties fall the same way.
    chosen = int(np.cumsum(costs, axis=0)[-1].argmin())
    others = (1.0 - np.eye(len(costs))) @ costs
    return chosen, others[:, chosen] - others.min(axis=1)
