"""The columns of the observations. Saved agents record them, so a release never changes them.

docs/environment.md says what each means.
"""

from typing import NamedTuple


class _StateColumns(NamedTuple):
    progress: int
    time_to_go: int
    congestion: int
    local_congestion: int
    few_projects: int
    waiting: int
    fitting: int
    free_capacity: int
    single_bottleneck: int
    coarseness: int
    even_costs: int
    variability: int


class _CandidateColumns(NamedTuple):
    cost_density: int
    queue_position: int
    unit_cost: int
    claimed_ahead: int
    queue_bound: int
    self_bound: int
    project_horizon: int
    file_position: int
    slack: int
    relative_slack: int
    realistic_slack: int
    latest_start: int
    urgency: int
    duration: int
    scarce_use: int
    own_use: int
    local_use: int
    tightest_fit: int
    idle_match: int


class _PlanColumns(NamedTuple):
    """Followed in the observation by the mean of each candidate feature over the plan's starts."""

    distinct: int
    cheapest: int
    extra_cost: int
    extra_realistic_cost: int
    capacity_used: int
    starts: int
    total_urgency: int


STATE_NAMES = _StateColumns._fields
CANDIDATE_NAMES = _CandidateColumns._fields
PLAN_NAMES = _PlanColumns._fields + tuple(f"mean_{name}" for name in CANDIDATE_NAMES)
# A row of the priority environment.
ROW_NAMES = CANDIDATE_NAMES + STATE_NAMES

STATE_WIDTH, CANDIDATE_WIDTH = len(STATE_NAMES), len(CANDIDATE_NAMES)
PLAN_WIDTH, ROW_WIDTH = len(PLAN_NAMES), len(ROW_NAMES)
MEANS_OFFSET = PLAN_WIDTH - CANDIDATE_WIDTH

# Each column's index, by name.
STATE = _StateColumns(*range(STATE_WIDTH))
CANDIDATE = _CandidateColumns(*range(CANDIDATE_WIDTH))
PLAN = _PlanColumns(*range(MEANS_OFFSET))


def observation_width(n_rules: int) -> int:
    return STATE_WIDTH + n_rules * PLAN_WIDTH
