"""Whole schedules of one portfolio, from any kind of policy."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

from mprh_env.advice.explanation import Decision, Situation, decisions_in
from mprh_env.arrays import Floats
from mprh_env.errors import InputError
from mprh_env.evaluation.jobs import Trial, plays_in_engine
from mprh_env.evaluation.stepping import acting_alone
from mprh_env.policies.policy import EnginePolicy, Policy
from mprh_env.problem.distributions import sample_durations
from mprh_env.problem.schedule import Schedule
from mprh_env.registration import DISPATCH_ENV


class AdvisedTrial(Trial):
    """A run in which the policy has the random numbers of run 0, and so follows its advice."""

    @property
    def policy_seed(self) -> int:
        return Trial(self.instance, self.distribution, self.seed, 0).policy_seed


class ExpectedTrial(AdvisedTrial):
    """The policy expects the distribution, but all takes its expected time. Nothing is hidden."""

    @property
    def durations(self) -> Floats:
        return sample_durations(self.instance, "DET")


def play_trial(
    policy: Policy,
    trial: Trial,
    local_resources: bool = False,
    explain: Callable[[Decision], None] | None = None,
) -> Schedule:
    """The schedule of the run that `evaluate` makes of this trial.

    `explain` is given each decision.
    """
    whole_schedule = getattr(policy, "schedule", None)
    if whole_schedule is not None and type(policy).__module__.startswith("mprh_env."):
        with _blaming(policy, trial):
            schedule: Schedule = whole_schedule(
                trial.instance, trial.durations, local_resources, trial.policy_seed
            )
    elif policy.env_id == DISPATCH_ENV:  # whose steps are single starts, not whole conflicts
        schedule = _step_through(policy, trial, local_resources, None)
    else:
        return _step_through(policy, trial, local_resources, explain)
    if explain:
        for decision in decisions_in(schedule):
            explain(decision)
    return schedule


def play_trials(
    policy: Policy, trials: Sequence[Trial], local_resources: bool = False
) -> Iterator[Schedule]:
    """`play_trial` for trials of one instance and distribution, in the engine if it can be."""
    if not (plays_in_engine(policy) and isinstance(policy, EnginePolicy)):
        return (play_trial(policy, trial, local_resources) for trial in trials)
    draws = ((trial.durations, trial.policy_seed) for trial in trials)
    return policy.schedules(trials[0].instance, trials[0].distribution, local_resources, draws)


def _step_through(
    policy: Policy, trial: Trial, local: bool, explain: Callable[[Decision], None] | None
) -> Schedule:
    with _blaming(policy, trial):
        env, observation, info = trial.start(policy, local)
        act = acting_alone(policy, trial.policy_seed)
    terminated = False
    while not terminated:
        situation = Situation.of(env.unwrapped) if explain else None
        with _blaming(policy, trial):
            action = act(observation, info)
            observation, _, terminated, _, info = env.step(action)
        # An episode without a conflict still takes one step.
        if explain and situation and len(situation.candidates):
            explain(situation.decided(action, env.unwrapped.schedule()))
    schedule: Schedule = env.unwrapped.schedule()
    return schedule


@contextlib.contextmanager
def _blaming(policy: Policy, trial: Trial) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(
            f"Policy {policy.name!r} failed in run {trial.run}: {kind}{error}"
        ) from error
