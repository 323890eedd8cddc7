"""What makes a portfolio valid. Kernels check nothing, so everything is checked here."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mprh_env.arrays import Floats, Ints
from mprh_env.errors import InputError

LARGEST_NUMBER = 1e9
RESOURCE_DECIMALS = 6


class InstanceError(InputError):
    """An invalid portfolio. The indices of what is at fault let a reader name the line."""

    def __init__(
        self,
        message: str,
        activity: int | None = None,
        project: int | None = None,
        resource: int | None = None,
    ) -> None:
        super().__init__(message)
        self.activity = activity
        self.project = project
        self.resource = resource


def numbers(values: ArrayLike, shape: tuple[int, ...], what: str) -> Floats:
    """A private float copy of `values`, which must have the given shape."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InstanceError(f"{what} must be numbers: {error}.") from None
    if array.size == 0 and 0 in shape:
        return array.reshape(shape)
    if array.shape != shape:
        wanted, found = (" x ".join(map(str, sizes)) or "1" for sizes in (shape, array.shape))
        raise InstanceError(f"{what} must hold {wanted} numbers, not {found}.")
    array += 0.0  # turns -0.0 into 0.0, so that equal portfolios have equal bytes
    return array


def optional_numbers(values: ArrayLike | None, shape: tuple[int, ...], what: str) -> Floats:
    """Like `numbers`, with NaN for each None, and for all if `values` is."""
    return np.full(shape, np.nan) if values is None else numbers(values, shape, what)


def check_range(values: Floats, describe: Callable[..., str], *axes: str) -> None:
    """Refuse negative, NaN and huge values. `axes` says what each index stands for."""
    valid = (values >= 0) & (values <= LARGEST_NUMBER)
    if not valid.all():
        index = tuple(np.argwhere(~valid)[0].tolist())
        raise InstanceError(
            f"{describe(*index)} is {values[index]:g}; "
            f"it must be a number from 0 to {LARGEST_NUMBER:,.0f}.",
            **dict(zip(axes, index, strict=True)),
        )


def check_optional_range(values: Floats, describe: Callable[..., str], *axes: str) -> None:
    check_range(np.where(np.isnan(values), 0, values), describe, *axes)


def estimated_durations(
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


def check_decimals(values: Floats, describe: Callable[..., str], *axes: str) -> None:
    """Resource amounts are counted exactly, in millionths at the finest."""
    inexact = np.abs(np.round(values, RESOURCE_DECIMALS) - values) > 1e-14 * values
    if inexact.any():
        index = tuple(np.argwhere(inexact)[0].tolist())
        raise InstanceError(
            f"{describe(*index)} is {float(values[index])}; "
            f"round it to at most {RESOURCE_DECIMALS} decimals.",
            **dict(zip(axes, index, strict=True)),
        )


def first_repeat(names: Sequence[object]) -> int | None:
    """The index of the first name that came before."""
    seen: set[object] = set()
    for index, name in enumerate(names):
        if name in seen:
            return index
        seen.add(name)
    return None


def topological_order(successors: list[list[int]], describe: Callable[[int], str]) -> Ints:
    """Activities with each after its predecessors. A cycle is an error that lists it."""
    waiting = [0] * len(successors)
    for followers in successors:
        for follower in followers:
            waiting[follower] += 1
    order = [activity for activity, count in enumerate(waiting) if count == 0]
    for activity in order:
        for follower in successors[activity]:
            waiting[follower] -= 1
            if waiting[follower] == 0:
                order.append(follower)
    if len(order) < len(successors):
        cycle = _find_cycle(successors, waiting)
        shown = [describe(activity) for activity in [*cycle, cycle[0]]]
        path = " -> ".join(shown if len(shown) <= 20 else [*shown[:18], "...", shown[-1]])
        raise InstanceError(f"The precedences form a cycle: {path}.", activity=cycle[0])
    return np.array(order, dtype=np.int64)


def _find_cycle(successors: list[list[int]], waiting: list[int]) -> list[int]:
    # Every activity still waiting has a waiting predecessor, so walking back must loop.
    predecessor = {
        follower: activity
        for activity, followers in enumerate(successors)
        if waiting[activity]
        for follower in followers
    }
    visited: dict[int, int] = {}
    activity = min(predecessor)
    while activity not in visited:
        visited[activity] = len(visited)
        activity = predecessor[activity]
    cycle = list(visited)[visited[activity] :][::-1]
    first = cycle.index(min(cycle))
    return cycle[first:] + cycle[:first]
