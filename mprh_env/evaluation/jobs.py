"""A job: some episodes of one policy, with all that a worker on another machine needs."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mprh_env.errors import InputError
from mprh_env.policies.policy import EnginePolicy, Outcomes, Policy
from mprh_env.problem.distributions import Distribution, run_seed, sample_durations
from mprh_env.problem.instance import Instance
from mprh_env.version import __version__

# A user's policy may keep state, so within one process its episodes never overlap.
_ONE_AT_A_TIME = threading.RLock()


class Trial(NamedTuple):
    """One run of one instance under one distribution. Every policy meets the same durations."""

    instance: Instance
    distribution: Distribution
    seed: int
    run: int

    @property
    def duration_seed(self) -> int:
        return run_seed(self.instance, self.distribution, self.seed, self.run)

    @property
    def policy_seed(self) -> int:
        return run_seed(self.instance, self.distribution, self.seed, -1 - self.run)

    def start(
        self, policy: Policy, local_resources: bool, **arguments: Any
    ) -> tuple[Any, Any, Any]:
        """An environment at the start of this trial, its observation and its info."""
        env = policy.make_env(
            self.instance,
            distribution=self.distribution,
            local_resources=local_resources,
            **arguments,
        )
        policy.start_episode(env, self.policy_seed)
        durations = sample_durations(self.instance, self.distribution, self.seed, self.run)
        return env, *env.reset(seed=self.policy_seed, options={"durations": durations})


class Measures(NamedTuple):
    ttc: float
    total_delay: float
    makespan: float
    steps: int


@dataclass(frozen=True)
class Job:
    policy: Policy
    trials: tuple[Trial, ...]  # of one instance and distribution, unless the policy is batched
    local_resources: bool
    version: str = __version__


@dataclass
class Finished:
    """The measures of a job's trials by position. If one failed, the others may be missing."""

    measures: dict[int, Measures] = field(default_factory=dict)
    failure: str | None = None
    cause: Exception | None = None

    def __getstate__(self) -> dict[str, Any]:
        # A user's exception need not survive pickling; the message says what it was.
        return vars(self) | {"cause": None}


def plays_in_engine(policy: Policy) -> bool:
    return isinstance(policy, EnginePolicy) and policy.runs_in_engine


def run_job(job: Job) -> Finished:
    if job.version != __version__:
        raise InputError(f"A worker has mprh-env {__version__}, but the job is from {job.version}.")
    if plays_in_engine(job.policy):
        outcomes = play_in_engine(job.policy, job.trials, job.local_resources)
        return Finished(dict(enumerate(_measures(outcomes))))
    finished, places = Finished(), list(range(len(job.trials)))
    with _ONE_AT_A_TIME:
        for group in [places] if job.policy.batched else [[place] for place in places]:
            if finished.failure is None:
                _step_together(job, group, finished)
    return finished


def play_in_engine(policy: Policy, trials: Sequence[Trial], local_resources: bool) -> Outcomes:
    assert isinstance(policy, EnginePolicy)
    return policy.play(
        trials[0].instance,
        trials[0].distribution,
        local_resources,
        [trial.duration_seed for trial in trials],
        [trial.policy_seed for trial in trials],
    )


def outcomes_of(env: Any) -> Outcomes:
    """What came of an environment's finished episode."""
    known, instance = env.unwrapped.simulation.episode.coordinator.known, env.unwrapped.instance
    finishes = known.last_finish[None, : instance.n_projects].copy()
    return Outcomes(instance, finishes, np.array([known.conflicts]), np.zeros(1))


def _measures(outcomes: Outcomes) -> Iterator[Measures]:
    total_delay = np.cumsum(outcomes.delays, axis=1)[:, -1]
    columns = (outcomes.ttc, total_delay, outcomes.finishes.max(axis=1), outcomes.conflicts)
    return map(Measures, *(column.tolist() for column in columns))


def _step_together(job: Job, places: list[int], finished: Finished) -> None:
    """Step some trials side by side, with one call of the policy for all."""
    place, live = places[0], {}
    try:
        for place in places:
            live[place] = job.trials[place].start(job.policy, job.local_resources)
        while live:
            place = next(iter(live))
            for place, action in zip(list(live), _act(job.policy, [*live.values()]), strict=True):
                env = live[place][0]
                observation, _, terminated, _, info = env.step(action)
                live[place] = env, observation, info
                if terminated:
                    finished.measures[place] = next(_measures(outcomes_of(live.pop(place)[0])))
    except Exception as error:
        trial = job.trials[place]
        finished.cause = error
        finished.failure = (
            f"Policy {job.policy.name!r} failed on instance {trial.instance.name!r}, distribution "
            f"{trial.distribution.name}, run {trial.run}: {type(error).__name__}: {error}"
        )


def _act(policy: Policy, states: list[tuple[Any, Any, Any]]) -> Any:
    _, observations, infos = zip(*states, strict=True)
    if not policy.batched:
        return [policy(observations[0], infos[0])]
    return policy(_stack(observations), _stack(infos))


def _stack(items: Sequence[Any]) -> Any:
    """Batch observations or infos as a vector environment does."""
    if isinstance(items[0], dict):
        return {key: _stack([item[key] for item in items]) for key in items[0]}
    return np.fromiter(items, object) if isinstance(items[0], tuple) else np.stack(items)
