"""How actual durations vary around the expected ones."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from mprh_env.arrays import Floats
from mprh_env.compiled.structs import floats
from mprh_env.errors import InputError, match_name, whole_number
from mprh_env.problem import sampling
from mprh_env.problem.instance import Instance

Sampler = Callable[[np.random.Generator, Floats], ArrayLike]

# In the order of the codes in `sampling`.
NAMES = ("DET", "U1", "U2", "EXP", "B1", "B2")
RANDOM_NAMES = NAMES[1:]
_MOST_DRAWS_PER_ACTIVITY = 2**20


@dataclass(frozen=True)
class Distribution:
    """A named law of durations.

    For one of your own, `sample(rng, expected)` returns an independent duration for each positive
    expected duration, using only `rng`. Without `sample`, `name` picks a built-in law.
    """

    name: str
    sample: Sampler | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        if self.sample is None:
            object.__setattr__(self, "name", match_name(self.name, NAMES, "distribution"))
        elif self.name.upper() in NAMES:
            raise InputError(f"{self.name!r} is a built-in distribution; give yours another name.")

    @property
    def code(self) -> int | None:
        """What the kernels call a built-in distribution."""
        return NAMES.index(self.name) if self.sample is None else None

    def draw(self, expected: Floats, seed: int, elapsed: Floats | None = None) -> Floats:
        """A duration per activity, given that each has run for `elapsed` and not ended."""
        count = len(expected)
        elapsed = floats(count) if elapsed is None else elapsed
        if len(elapsed) != count or not np.isfinite([expected, elapsed]).all():
            raise InputError("expected and elapsed must hold equally many finite numbers.")
        if np.min([expected, elapsed], initial=0) < 0:
            raise InputError("expected and elapsed must not be negative.")
        if self.code is None:
            return self._draw_by_rejection(np.asarray(expected, np.float64), seed, elapsed)
        draws = sampling.Draws(count=count, expected=expected, elapsed=elapsed)
        draws.durations = floats(count)
        sampling.fill_draws(draws, self.code, seed)
        return draws.durations

    def _draw_by_rejection(self, expected: Floats, seed: int, elapsed: Floats) -> Floats:
        rng, durations = np.random.default_rng(seed), floats(len(expected))
        durations[expected > 0] = self._checked_sample(rng, expected[expected > 0])
        for activity in np.flatnonzero((durations < elapsed) & (expected > 0)):
            batch = 16
            while durations[activity] < elapsed[activity]:
                if batch > _MOST_DRAWS_PER_ACTIVITY:
                    raise InputError(
                        f"Distribution {self.name!r} gave no duration above {elapsed[activity]:g} "
                        f"for a mean of {expected[activity]:g} in a million draws."
                    )
                tries = self._checked_sample(rng, np.full(batch, expected[activity]))
                durations[activity] = tries[np.argmax(tries >= elapsed[activity])]
                batch *= 16
        return durations

    def _checked_sample(self, rng: np.random.Generator, expected: Floats) -> Floats:
        assert self.sample is not None
        source = f"The durations from distribution {self.name!r}"
        return _checked(self.sample(rng, expected), len(expected), source)


DistributionLike = str | Distribution | Sampler


def as_distribution(given: DistributionLike) -> Distribution:
    if isinstance(given, Distribution):
        return given
    if callable(given):
        return Distribution(getattr(given, "__name__", type(given).__name__), given)
    return Distribution(given)


def as_distributions(given: DistributionLike | Iterable[DistributionLike]) -> list[Distribution]:
    if isinstance(given, str) and given.lower() == "all":
        given = RANDOM_NAMES
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [as_distribution(given)]
    if not (distributions := [law for each in given for law in as_distributions(each)]):
        raise InputError("The list of distributions is empty.")
    return distributions


def run_seed(instance: Instance, distribution: Distribution, seed: int, run: int) -> int:
    """The stream behind one run of an evaluation. It depends on nothing else."""
    label = f"{seed}/{instance.fingerprint}/{distribution.name}/{run}"
    return int.from_bytes(hashlib.blake2b(label.encode(), digest_size=8).digest()) >> 1


def sample_durations(
    instance: Instance, distribution: DistributionLike = "U1", seed: int = 0, run: int = 0
) -> Floats:
    """The actual durations that `evaluate` gives every policy in this run."""
    if not isinstance(instance, Instance):
        raise InputError(f"Expected an Instance, not {instance!r}. Read one with load_instance.")
    law = as_distribution(distribution)
    stream = run_seed(instance, law, whole_number(seed, "seed", 0), whole_number(run, "run", 0))
    return law.draw(instance.durations, stream)


def check_durations(instance: Instance, durations: ArrayLike) -> Floats:
    """`durations` as an array, if they can be this instance's actual durations."""
    actual = _checked(durations, instance.n_activities, "durations (dummies included)")
    for activity in np.flatnonzero((instance.durations == 0) & (actual > 0)).tolist():
        raise InputError(
            f"durations[{activity}] is {actual[activity]:g}, but "
            f"{instance.describe_activity(activity)} has expected duration 0 and takes no time."
        )
    return actual


def _checked(values: ArrayLike, count: int, source: str) -> Floats:
    try:
        durations = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{source} must be numbers: {error}.") from None
    if durations.shape != (count,):
        found = f"length {len(durations)}" if durations.ndim == 1 else f"shape {durations.shape}"
        raise InputError(f"{source} must have one entry per activity, {count}, not {found}.")
    for index in np.flatnonzero(~((durations >= 0) & (durations <= 1e15))):
        raise InputError(
            f"{source} must be finite and not negative; entry {index} is {durations[index]:g}."
        )
    return durations
