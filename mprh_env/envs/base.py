"""What the single-agent environments have in common."""

import copy
from typing import TYPE_CHECKING, Any, Self, TypeVar

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding

from mprh_env.envs.settings import Settings, as_seed
from mprh_env.envs.simulation import Simulation
from mprh_env.errors import match_name
from mprh_env.problem.distributions import Distribution
from mprh_env.problem.instance import Instance
from mprh_env.problem.schedule import Schedule
from mprh_env.rules import Candidates

if TYPE_CHECKING:
    from mprh_env.plots.viewer import Viewer

Observation = TypeVar("Observation")
Action = TypeVar("Action")


class SchedulingEnv(gymnasium.Env[Observation, Action]):
    """Seeding, pinned episodes, forks, schedules and pictures."""

    metadata = {"render_modes": ["rgb_array", "ansi", "human"], "render_fps": 4}  # noqa: RUF012

    def __init__(self, settings: Settings, render_mode: str | None) -> None:
        self.simulation = Simulation(settings)
        # Vector environments and wrappers write into an environment's metadata.
        self.metadata = copy.deepcopy(self.metadata)
        if render_mode is not None:
            render_mode = match_name(render_mode, self.metadata["render_modes"], "render_mode")
        self.render_mode = render_mode
        self._viewer: Viewer | None = None
        self._seeded_from: np.random.Generator | None = None
        self._begun = self.under_way = False

    @property
    def instance(self) -> Instance:
        """The portfolio of the current episode."""
        return self._episode().instance

    @property
    def distribution(self) -> Distribution:
        """The distribution of the current episode."""
        return self._episode().distribution

    def schedule(self) -> Schedule:
        """Starts and finishes so far. Those not yet known are NaN."""
        return self._episode().schedule()

    def candidates(self) -> Candidates:
        """The activities in the current conflict."""
        return self._episode().candidates()

    def fork(self, seed: int | None = None) -> Self:
        """A copy with the same known state, whose hidden durations are drawn afresh.

        A running activity's duration is drawn given how long it has run.
        """
        self._episode()
        twin = copy.deepcopy(self)
        twin._np_random, twin._np_random_seed = seeding.np_random(as_seed(seed))
        twin._seeded_from = twin._np_random
        twin.simulation.redraw(twin._np_random)
        return twin

    def render(self) -> Any:
        """A picture or text of what is known now, as `render_mode` asks."""
        if self.render_mode is None:
            gymnasium.logger.warn("render() needs gym.make(..., render_mode='rgb_array').")
            return None
        if self._viewer is None:
            from mprh_env.plots.viewer import Viewer

            self._viewer = Viewer(self.render_mode, self.metadata["render_fps"])
        return self._viewer.render(self.schedule(), self.simulation.now, self.candidates().activity)

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_viewer": None}

    def _begin(self, seed: int | None, options: dict[str, Any] | None) -> None:
        instance, durations = self.simulation.check_options(options)
        self._check_room(instance)
        super().reset(seed=as_seed(seed))
        if self._seeded_from is not self.np_random:
            self._seeded_from = self.np_random
            self.simulation.seed(self.np_random)
        self._begun = self.under_way = False
        self.simulation.begin(instance, durations)
        self._begun = True

    def _check_room(self, instance: Instance | None) -> None:
        """Refuse a pinned instance that the observation cannot hold, before anything changes."""

    def _episode(self) -> Simulation:
        if not self._begun:
            raise ResetNeeded("There is no episode yet. Call reset() first.")
        return self.simulation

    def _no_episode(self) -> ResetNeeded:
        state = "The episode has ended" if self._begun else "There is no episode yet"
        return ResetNeeded(f"{state}. Call reset() before step().")
