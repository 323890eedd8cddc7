"""Room for an episode. Everything is allocated here, and nothing while it runs."""

from collections.abc import Sequence

from mprh_env.compiled.structs import features, floats, indices
from mprh_env.engine.conflict import empty_conflict
from mprh_env.engine.coordinator import Coordinator
from mprh_env.engine.episode import Episode
from mprh_env.engine.layout import ROW_WIDTH, observation_width
from mprh_env.engine.outlook import empty_outlook
from mprh_env.engine.rules import Formula, Plan
from mprh_env.engine.state import empty_hidden, empty_known
from mprh_env.problem.generator.catalog import Sizes


def empty_episode(sizes: Sizes, formulas: Sequence[Formula]) -> Episode:
    coordinator = Coordinator(
        known=empty_known(sizes),
        conflict=empty_conflict(sizes),
        outlook=empty_outlook(sizes),
        n_plans=len(formulas),
        plans=tuple(_empty_plan(sizes, each, action) for action, each in enumerate(formulas)),
        needs_outlook=Formula.WSPT in formulas or Formula.LEARNED in formulas,
        lie_probability=floats(sizes.projects),
        observation=features(observation_width(len(formulas))),
        row=features(ROW_WIDTH),
    )
    return Episode(
        coordinator=coordinator,
        hidden=empty_hidden(sizes),
        external_keys=Formula.EXTERNAL in formulas,
        plan_costs=floats(len(formulas)),
        action_mask=indices(len(formulas)),
        report=floats(2),
        delays=floats(sizes.projects),
    )


def _empty_plan(sizes: Sizes, formula: Formula, action: int) -> Plan:
    return Plan(
        formula=formula,
        bit=1 << action,
        key=floats(sizes.activities),
        tiebreak=floats(sizes.activities),
        order=indices(sizes.activities),
        offset=floats(sizes.activities),
        forecast=floats(sizes.projects),
        project_cost=floats(sizes.projects),
    )
