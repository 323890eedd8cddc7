"""A portfolio's outcome, project by project."""

import numpy as np

from mprh_env.arrays import Floats
from mprh_env.evaluation.statistics import Estimate
from mprh_env.evaluation.tables import Table, with_margin
from mprh_env.problem.instance import Instance
from mprh_env.problem.schedule import Schedule

PERCENTILES = (50, 80, 95)
_MOST_NAMES = 3


def delay_table(schedule: Schedule) -> Table:
    instance, delays = schedule.instance, schedule.project_delays
    columns = {
        "release": instance.releases,
        "due": instance.due_dates,
        "finish": schedule.project_finishes,
        "delay": delays,
        "unit cost": instance.costs,
        "cost": instance.costs * delays,
    }
    title = f"Total tardiness cost: {schedule.total_tardiness_cost:z,.2f}"
    return Table(title, ["project", *columns], _rows(instance, list(columns.values())))


def percentile_table(instance: Instance, finishes: Floats) -> Table:
    """From two or more runs, each a row of `finishes`."""
    delays, runs = finishes - instance.releases - instance.critical_paths, len(finishes)
    costs = delays @ instance.costs
    cost = Estimate(costs.mean(), np.array([costs.var(ddof=1) / runs]), np.array([runs - 1.0]))
    percentiles = np.percentile(finishes, PERCENTILES, axis=0)
    rows = _rows(instance, [instance.due_dates, *percentiles, delays.mean(axis=0)])
    for row, share in zip(rows, (delays <= 1e-9).mean(axis=0), strict=True):
        row.append(f"{share:.0%}")
    header = ["project", "due", *(f"P{p} finish" for p in PERCENTILES), "mean delay", "on time"]
    expected = with_margin(cost.mean, cost.margin, 2)
    title = f"Expected total tardiness cost over {runs:,} runs: {expected} (95% interval)"
    return Table(title, header, rows)


def unbound_note(schedule: Schedule) -> str | None:
    """One line on the resources that are in use and whose capacity the schedule may ignore."""
    instance = schedule.instance
    used = instance.durations @ instance.demands > 0
    unbound = np.flatnonzero(used & ~instance.binding(schedule.local_resources)).tolist()
    if not unbound:
        return None
    peaks = np.array([schedule.resource_use(resource)[1].max() for resource in unbound])
    exceeded = np.compress(np.round(peaks, 6) > instance.capacities[unbound], unbound).tolist()
    verb, them = ("does", "it") if len(unbound) == 1 else ("do", "them")
    overload = f" This schedule overloads {_listed(instance, exceeded)}." if exceeded else ""
    return (
        f"Note: {_listed(instance, unbound)} {verb} not bind, being used by one project only or "
        f"marked local.{overload} Pass --local-resources to make {them} bind."
    )


def _rows(instance: Instance, columns: list[Floats]) -> list[list[str]]:
    return [
        [name, *(f"{value:z,.2f}" for value in values)]
        for name, *values in zip(instance.project_names, *columns, strict=True)
    ]


def _listed(instance: Instance, resources: list[int]) -> str:
    names = [repr(instance.resource_names[resource]) for resource in resources[:_MOST_NAMES]]
    more = len(resources) - len(names)
    return ", ".join(names) + (f" and {more} more" if more else "")
