"""Single runs of one portfolio: the schedule of one, and the finishes of many."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

from mprh_env.advice.explanation import Decision, Situation
from mprh_env.arrays import Floats
from mprh_env.errors import InputError
from mprh_env.evaluation.jobs import Trial, play_in_engine, plays_in_engine
from mprh_env.policies.policy import Policy
from mprh_env.problem.schedule import Schedule


def play_trial(
    policy: Policy,
    trial: Trial,
    local_resources: bool = False,
    explain: Callable[[Decision], None] | None = None,
) -> Schedule:
    """The schedule of the run that `evaluate` makes of this trial.

    `explain` is given each decision as it is made.
    """
    with _blaming(policy, trial):
        env, observation, info = trial.start(policy, local_resources)
    terminated = False
    while not terminated:
        situation = Situation.of(env.unwrapped) if explain else None
        with _blaming(policy, trial):
            action = policy(observation, info)
            observation, _, terminated, _, info = env.step(action)
        # An episode without a conflict still takes one step.
        if explain and situation and len(situation.candidates):
            explain(situation.decided(action, env.unwrapped.schedule()))
    schedule: Schedule = env.unwrapped.schedule()
    return schedule


def project_finishes(
    policy: Policy, trials: Sequence[Trial], local_resources: bool = False
) -> Iterator[Floats]:
    """For each trial of one instance and distribution, when each project ends."""
    if not plays_in_engine(policy):
        yield from (play_trial(policy, each, local_resources).project_finishes for each in trials)
        return
    size = getattr(policy, "runs_per_job", 1)
    for first in range(0, len(trials), size):
        outcomes = play_in_engine(policy, trials[first : first + size], local_resources)
        yield from outcomes.finishes


@contextlib.contextmanager
def _blaming(policy: Policy, trial: Trial) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(
            f"Policy {policy.name!r} failed in run {trial.run}: {kind}{error}"
        ) from error
