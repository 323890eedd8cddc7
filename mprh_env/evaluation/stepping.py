"""Stepping episodes under a policy written in Python, many at a time if it takes batches."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import GraphInstance

from mprh_env.envs.base import SchedulingEnv
from mprh_env.envs.batch import RowError
from mprh_env.envs.vector.columns import take_rows, with_masks
from mprh_env.errors import InputError
from mprh_env.policies.policy import Policy

# An environment, with the observation and the info that it last gave.
Started = tuple[Any, Any, Any]


class Stepper:
    """`blamed` is the episode at which an exception came, or the first of its batch."""

    def __init__(self, policy: Policy) -> None:
        self._policy, self.blamed = policy, 0

    def play(self, episodes: Mapping[int, Started]) -> Iterator[int]:
        """Yields the key of each episode as it ends."""
        envs = [env for env, _, _ in episodes.values()]
        bare = all(isinstance(env, SchedulingEnv) and env.steps_in_kernels for env in envs)
        if self._policy.batched and bare:
            yield from self._in_one_batch(envs, np.array(list(episodes)))
            return
        stackable: dict[Hashable, dict[int, Started]] = defaultdict(dict)
        for key, started in episodes.items():
            stackable[_shapes(started[1]), _shapes(started[2])][key] = started
        for group in stackable.values():
            yield from self._side_by_side(group)

    def _in_one_batch(self, envs: list[Any], keys: Any) -> Iterator[int]:
        batch, live = envs[0].batch_class(envs), np.arange(len(envs))
        batch.drop_padding()
        observations, columns = batch.show()
        while len(live):
            self.blamed = int(keys[live[0]])
            info = with_masks(columns | {"episode": keys[live]}, np.ones(len(live), np.bool_))
            actions = _as_array(self._policy(observations, info))
            try:
                batch.load(actions)
                observations, _, ended, columns = batch.step()
            except RowError as error:
                self.blamed = int(keys[live[error.row]])
                raise InputError(str(error)) from None
            if ended.any():
                yield from keys[live[ended]].tolist()
                observations, columns = take_rows(observations, ~ended), take_rows(columns, ~ended)
                batch.select(live := live[~ended])

    def _side_by_side(self, live: dict[int, Started]) -> Iterator[int]:
        while live:
            self.blamed = next(iter(live))
            for key, action in zip(list(live), self.act(live), strict=True):
                self.blamed, env = key, live[key][0]
                observation, _, terminated, truncated, info = env.step(action)
                live[key] = env, observation, info
                if terminated:
                    del live[key]
                    yield key
                elif truncated:
                    raise InputError("A wrapper cut the episode short, so it has no cost.")

    def act(self, live: dict[int, Started]) -> Any:
        _, observations, infos = zip(*live.values(), strict=True)
        if not self._policy.batched:
            return [self._policy(observations[0], infos[0])]
        columns = _stack(infos) | {"episode": np.array(list(live))}
        info = with_masks(columns, np.ones(len(live), np.bool_))
        actions = _as_array(self._policy(_stack(observations), info))
        if actions.shape[:1] != (len(live),):
            raise InputError(f"Expected {len(live)} actions, not shape {actions.shape}.")
        return actions


def acting_alone(policy: Policy, seed: int) -> Callable[[Any, Any], Any]:
    """The policy for one episode that has just started, whether or not it takes batches."""
    if not policy.batched:
        return policy
    policy.start_batch([seed])
    return lambda observation, info: Stepper(policy).act({0: (None, observation, info)})[0]


def _as_array(actions: Any) -> Any:
    """A torch tensor may need a gradient, or lie on another device."""
    return np.asarray(actions.detach().cpu() if hasattr(actions, "detach") else actions)


def _shapes(shown: Any) -> Hashable:
    if isinstance(shown, dict):
        return tuple(map(_shapes, shown.values()))
    return shown.shape if isinstance(shown, np.ndarray) else None


def _stack(items: Sequence[Any]) -> Any:
    """Batch observations or infos as a vector environment does."""
    if isinstance(items[0], dict):
        return {key: _stack([item[key] for item in items]) for key in items[0]}
    if isinstance(items[0], GraphInstance):
        return tuple(items)
    return np.fromiter(items, object) if isinstance(items[0], tuple) else np.stack(items)
