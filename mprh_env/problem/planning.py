"""The optional fields of an instance, checked: estimates, lags, deadlines and actual times."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mprh_env.arrays import Bools, Floats
from mprh_env.problem.calendar import Calendar
from mprh_env.problem.validation import LARGEST_NUMBER, InstanceError, check_range, numbers

if TYPE_CHECKING:
    from mprh_env.problem.instance import Instance


def with_estimates(instance: "Instance", estimates: ArrayLike | None = None) -> dict[str, Floats]:
    """The estimates, and the durations if they change them."""
    shape = (instance.n_activities, 3)
    if estimates is None:
        return {"estimates": np.full(shape, np.nan)}
    points = numbers(estimates, shape, "estimates")
    means = _estimated_durations(points, instance.durations, instance.describe_activity)
    return {"estimates": points, "durations": means}


def lags(instance: "Instance", is_lag: ArrayLike | None = None) -> Bools:
    if is_lag is None:
        return np.zeros(instance.n_activities, dtype=np.bool_)
    flags: Bools = numbers(is_lag, (instance.n_activities,), "is_lag") != 0
    busy = instance.demands.any(axis=1) | ~np.isnan(instance.estimates[:, 0])
    for lag in np.flatnonzero(flags & busy).tolist():
        raise InstanceError(
            f"The {instance.describe_activity(lag)} is a lag, so it can have neither demands nor "
            "estimates.",
            activity=lag,
        )
    return flags


def dates(
    instance: "Instance",
    deadlines: ArrayLike | None = None,
    starts: ArrayLike | None = None,
    finishes: ArrayLike | None = None,
    calendar: Calendar | None = None,
) -> dict[str, object]:
    if not isinstance(calendar, Calendar | None):
        raise InstanceError(f"calendar must be a Calendar or None, not {calendar!r}.")

    def times(values: ArrayLike | None, what: str, owner: str) -> Floats:
        count = instance.n_projects if owner == "project" else instance.n_activities
        if values is None:
            return np.full(count, np.nan)
        given = numbers(values, (count,), f"The {what} (one per {owner})")
        check_range(np.where(np.isnan(given), 0, given), lambda at: name(what, owner, at), owner)
        return given

    def name(what: str, owner: str, index: int) -> str:
        if owner == "project":
            return f"The {what} of project {instance.project_names[index]!r}"
        return f"The {what} of {instance.describe_activity(index)}"

    return {
        "deadlines": times(deadlines, "deadline", "project"),
        "actual_starts": times(starts, "actual start", "activity"),
        "actual_finishes": times(finishes, "actual finish", "activity"),
        "calendar": calendar,
    }


def _estimated_durations(
    estimates: Floats, durations: Floats, describe: Callable[[int], str]
) -> Floats:
    """The durations, with (a + 4m + b) / 6 where there are three estimates."""
    given = ~np.isnan(estimates).all(axis=1)
    low, likely, high = estimates.T
    valid = (low >= 0) & (low <= likely) & (likely <= high) & (high <= LARGEST_NUMBER)
    for activity in np.flatnonzero(given & ~valid).tolist():
        shown = ", ".join(f"{value:g}" for value in estimates[activity])
        raise InstanceError(
            f"The estimates of {describe(activity)} are {shown}; they must be in the order "
            f"0 <= optimistic <= most likely <= pessimistic <= {LARGEST_NUMBER:,.0f}.",
            activity=activity,
        )
    means = np.clip((low + 4 * likely + high) / 6, low, high)  # rounding may leave the range
    for activity in np.flatnonzero(np.abs(durations - means) > 1e-9 * means).tolist():
        raise InstanceError(
            f"The duration of {describe(activity)} is {durations[activity]:g}, but its estimates "
            f"give (a + 4m + b) / 6 = {means[activity]:g}.",
            activity=activity,
        )
    return np.where(given, means, durations)
