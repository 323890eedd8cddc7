"""Between simulations, the engine's batch, and Gymnasium's batched `info`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mprh_env.arrays import Bools
from mprh_env.compiled.structs import features, floats, indices, ints
from mprh_env.engine.batch import Batch, Outputs
from mprh_env.engine.layout import STATE, observation_width
from mprh_env.envs.simulation import Simulation
from mprh_env.problem.generator import PortfolioGenerator

Info = dict[str, Any]


def make_batch(simulations: Sequence[Simulation], reset_at_once: bool) -> Batch:
    settings, count = simulations[0].settings, len(simulations)
    n_plans, most_projects = len(settings.rules), max(each.sizes.projects for each in simulations)
    batch = Batch(
        episodes=tuple(each.episode for each in simulations),
        draws=tuple(each.draw for each in simulations),
        actions=ints(count),
        reset_at_once=reset_at_once,
        distributions=[each.code for each in settings.distributions],
        outputs=Outputs(
            observation=features(count * observation_width(n_plans)),
            plan_costs=floats(count * n_plans),
            action_mask=indices(count * n_plans),
            time=floats(count),
            realistic_cost=floats(count),
        ),
        reward=floats(count),
        ended=indices(count),
        most_projects=most_projects,
        final_time=floats(count),
        final_cost=floats(count),
        final_projects=ints(count),
        final_delays=floats(count * most_projects),
    )
    if isinstance(source := settings.sources[0], PortfolioGenerator):
        workshops = tuple(each.workshop for each in simulations)
        batch.update(generated=True, ranges=source.ranges, workshops=workshops)
    else:
        batch.update(networks=settings.networks)
    return batch


def batch_info(batch: Batch, rules: Any, present: Bools | None = None) -> Info:
    outputs, count = batch.outputs, len(rules)
    columns = {
        "time": outputs.time.copy(),
        "plan_costs": outputs.plan_costs.reshape(count, -1).copy(),
        "action_mask": outputs.action_mask.reshape(count, -1).copy(),
        "rules": rules.copy(),
    }
    if present is None:
        return _with_masks(columns, np.ones(count, np.bool_))
    for column in columns.values():
        column[~present] = None if column.dtype == object else 0
    return _with_masks(columns, present)


def add_outcomes(info: Info, batch: Batch, ended: Bools) -> None:
    delays, stride = np.empty(len(ended), object), batch.most_projects
    all_delays, counts = batch.final_delays, batch.final_projects
    for env in np.flatnonzero(ended).tolist():
        delays[env] = tuple(all_delays[env * stride : env * stride + counts[env]].tolist())
    costs = np.where(ended, batch.final_cost, 0.0)
    info |= _with_masks({"total_tardiness_cost": costs, "project_delays": delays}, ended)


def add_final_step(info: Info, batch: Batch, ended: Bools) -> None:
    """The last observation and info of episodes that were replaced in the same step."""
    observations, mask = np.empty(len(ended), object), np.zeros_like(info["action_mask"])
    for env in np.flatnonzero(ended).tolist():
        observations[env] = features(observation_width(mask.shape[1]))
        observations[env][STATE.progress] = 1.0
    mask[ended, 0] = 1
    columns = {
        "time": np.where(ended, batch.final_time, 0.0),
        "plan_costs": np.zeros_like(info["plan_costs"]),
        "action_mask": mask,
        "rules": np.where(ended, info["rules"], None),
    }
    final = _with_masks(columns, ended)
    add_outcomes(final, batch, ended)
    info |= _with_masks({"final_obs": observations, "final_info": final}, ended)


def _with_masks(columns: Info, present: Bools) -> Info:
    return columns | {f"_{key}": present.copy() for key in columns}
