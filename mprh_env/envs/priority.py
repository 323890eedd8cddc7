"""`DRCMPSP-UD-Priority-v0`: at each resource conflict, rank the candidates directly."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from mprh_env.compiled.structs import features
from mprh_env.engine.episode import Status, step_by_keys
from mprh_env.engine.layout import ROW_NAMES, ROW_WIDTH
from mprh_env.engine.observation import Rows, describe_candidates
from mprh_env.envs.base import SchedulingEnv
from mprh_env.envs.settings import Costs, DistributionsLike, InstancesLike, Settings
from mprh_env.envs.width import most_candidates
from mprh_env.errors import InputError, whole_number


class PriorityEnv(SchedulingEnv[dict[str, Any], ArrayLike]):
    """The problem of `DRCMPSP-UD-v0`, with the order of the candidates as the action.

    ## Observation
    A Dict with a row per candidate, in file order, padded with zeros to `max_candidates` rows.

    | Key | Shape | Holds |
    |---|---|---|
    | `features` | (rows × 31,) | each row's features in [0, 1], named by `feature_names` |
    | `mask` | (rows,) | 1 for a row that is a candidate |

    `features` is flat because Stable-Baselines3 wants it so: `features.reshape(len(mask), -1)`.

    ## Actions
    A priority per row. From the highest down, each candidate that fits is started; ties go by file
    order. Only the order matters, so values outside [-1, 1] are accepted. Padding is ignored.

    ## Rewards, episode end, info
    As in `DRCMPSP-UD-v0`; `info` has `time`, and at the end `total_tardiness_cost` and
    `project_delays`.

    Args:
        max_candidates: the number of rows. The default holds any conflict of the `instances`. A
            conflict that does not fit raises an error; no candidate is ever dropped.
        skip_forced: pass over conflicts at which every order gives the same starts.

    The other arguments are those of `DRCMPSP-UD-v0`.
    """

    feature_names = ROW_NAMES

    def __init__(
        self,
        instances: InstancesLike = None,
        distribution: DistributionsLike = "U1",
        costs: Costs = "instance",
        local_resources: bool = False,
        skip_forced: bool = False,
        reward: str = "dense",
        max_candidates: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        # The one rule only provides a plan; its keys come from the action.
        settings = Settings.parse(
            instances, distribution, "lst-star", costs, local_resources, skip_forced, reward
        )
        super().__init__(settings, render_mode)
        if max_candidates is None:
            max_candidates = most_candidates(settings)
        self.max_candidates = rows = whole_number(max_candidates, "max_candidates", 1)
        self.action_space = spaces.Box(-1.0, 1.0, (rows,), np.float32)
        self.observation_space = spaces.Dict(
            features=spaces.Box(0.0, 1.0, (rows * ROW_WIDTH,), np.float32),
            mask=spaces.MultiBinary(rows),
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        self._begin(seed, options)
        step_by_keys(self.simulation.episode, False)
        observation = self._observe()
        self.under_way = True
        return observation, {"time": self.simulation.now}

    def step(self, action: ArrayLike) -> tuple[dict[str, Any], float, bool, bool, dict[str, Any]]:
        if not self.under_way:
            raise self._no_episode()
        episode = self.simulation.episode
        count = episode.coordinator.known.n_candidates
        episode.coordinator.plans[0].key[:count] = -self._priorities(action, count)
        terminated = step_by_keys(episode, True) == Status.ENDED
        self.under_way = False
        observation = self._observe()
        self.under_way = not terminated
        time, reward = episode.report.tolist()
        info = {"time": time} | (self.simulation.outcome() if terminated else {})
        return observation, reward, terminated, False, info

    def _priorities(self, action: ArrayLike, count: int) -> Any:
        try:
            priorities = np.asarray(action, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"The action must be an array of numbers: {error}.") from None
        if priorities.shape != (self.max_candidates,):
            raise InputError(
                f"The action must have a priority for each of the {self.max_candidates} rows, "
                f"not shape {priorities.shape}."
            )
        if np.isnan(priorities[:count]).any():
            raise InputError("The action gives a candidate the priority NaN.")
        return priorities[:count]

    def _observe(self) -> dict[str, Any]:
        coordinator = self.simulation.episode.coordinator
        count = coordinator.known.n_candidates
        if count > self.max_candidates:
            raise InputError(
                f"This conflict has {count} candidates, but max_candidates is "
                f"{self.max_candidates}. Raise it, or include this instance in `instances`."
            )
        rows = Rows(values=features(self.max_candidates * ROW_WIDTH))
        if count:
            describe_candidates(coordinator, rows)
        if self.render_mode == "human":
            self.render()
        mask = (np.arange(self.max_candidates) < count).astype(np.int8)
        return {"features": rows.values, "mask": mask}
