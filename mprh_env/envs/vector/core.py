"""`DRCMPSP-UD-v0` in batches: one kernel call per thread steps every environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space

from mprh_env.arrays import Bools
from mprh_env.engine.batch import Order, step_batch
from mprh_env.envs.selection import PlanSelectionEnv, action_error, features_space
from mprh_env.envs.settings import Settings, as_seed
from mprh_env.envs.simulation import Simulation
from mprh_env.envs.vector.batching import add_final_step, add_outcomes, batch_info, make_batch
from mprh_env.envs.vector.threads import Shares
from mprh_env.errors import InputError, match_name, whole_number

Info = dict[str, Any]


def make_vector_env(
    num_envs: int = 1,
    *,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    workers: int | None = None,
    observation: str = "features",
    render_mode: str | None = None,
    **arguments: Any,
) -> VectorEnv[Any, Any, Any]:
    """What `gym.make_vec("DRCMPSP-UD-v0")` calls. It takes the arguments of the single env too.

    Settings that need Python at each reset or step get a `SyncVectorEnv`, with the same results.
    """
    num_envs = whole_number(num_envs, "num_envs", 1)
    workers = None if workers is None else whole_number(workers, "workers", 1)
    if not isinstance(autoreset_mode, AutoresetMode):
        modes = [mode.value for mode in AutoresetMode]
        spelled = str(autoreset_mode).replace("_", "").replace("-", "")
        autoreset_mode = AutoresetMode(match_name(spelled, modes, "autoreset_mode"))
    settings = Settings.parse(**arguments)
    if settings.runs_in_kernels and observation == "features" and render_mode is None:
        return PlanSelectionVectorEnv(num_envs, settings, autoreset_mode, workers)
    arguments |= {"instances": settings.sources, "observation": observation}
    return SyncVectorEnv(
        [lambda: PlanSelectionEnv(render_mode=render_mode, **arguments)] * num_envs,
        autoreset_mode=autoreset_mode,
    )


class PlanSelectionVectorEnv(VectorEnv[Any, Any, Any]):
    """Equals `SyncVectorEnv` over `DRCMPSP-UD-v0`, step for step, under the same seeds."""

    def __init__(
        self, num_envs: int, settings: Settings, mode: AutoresetMode, workers: int | None
    ) -> None:
        self.simulations = [Simulation(settings) for _ in range(num_envs)]
        self.num_envs, self.autoreset_mode = num_envs, mode
        self.metadata = {"autoreset_mode": mode, "render_modes": []}
        self.rules = tuple(rule.name for rule in settings.rules)
        self.single_observation_space = features_space(len(self.rules))
        self.single_action_space = spaces.Discrete(len(self.rules))
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._rules_column = np.empty(num_envs, object)
        self._rules_column.fill(self.rules)
        self._shares = Shares(num_envs, workers)
        self._begun, self._ended = np.zeros((2, num_envs), np.bool_)
        self._ready = False

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Any, Info]:
        options = dict(options or {})
        chosen = self._reset_mask(options.pop("reset_mask", None))
        seeds, pinned = self._seeds(seed), self.simulations[0].check_options(options)
        for env in np.flatnonzero(chosen).tolist():
            simulation = self.simulations[env]
            if seeds[env] is not None or not self._begun[env]:
                simulation.seed(seeding.np_random(seeds[env])[0])
            simulation.begin(*pinned)
            simulation.step(0, rewarded=False)
        self._begun[chosen], self._ended[chosen], self._ready = True, False, True
        # A pinned instance may have made an episode move to more room.
        self.batch = make_batch(self.simulations, self.autoreset_mode == AutoresetMode.SAME_STEP)
        self.batch.actions[:] = Order.LEAVE
        step_batch(self.batch, 0, self.num_envs)
        return self._observations(), batch_info(self.batch, self._rules_column, chosen)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, Info]:
        self._load(actions)
        batch = self.batch
        batch.backward = not batch.backward
        self._shares.run(step_batch, batch)
        terminated, info = batch.ended.astype(np.bool_), batch_info(batch, self._rules_column)
        if self.autoreset_mode != AutoresetMode.SAME_STEP:
            self._ended = terminated.copy()
        if terminated.any():
            add = add_final_step if batch.reset_at_once else add_outcomes
            add(info, batch, terminated)
        truncated = np.zeros(self.num_envs, np.bool_)
        return self._observations(), batch.reward.copy(), terminated, truncated, info

    def call(self, name: str) -> tuple[Any, ...]:
        """Each environment's `schedule`, `instance`, `distribution` or `candidates`."""
        self._check_ready()
        name = match_name(name, ("schedule", "instance", "distribution", "candidates"), "attribute")
        found = (getattr(simulation, name) for simulation in self.simulations)
        return tuple(each() if callable(each) else each for each in found)

    get_attr = call

    def close_extras(self, **kwargs: Any) -> None:
        self._shares.close()

    def _observations(self) -> Any:
        return self.batch.outputs.observation.reshape(self.num_envs, -1).copy()

    def _check_ready(self) -> None:
        if not self._ready:
            raise ResetNeeded("There is no episode yet. Call reset() first.")

    def _load(self, actions: Any) -> None:
        self._check_ready()
        actions = np.asarray(actions)
        if actions.shape != (self.num_envs,):
            raise InputError(f"Expected {self.num_envs} actions, not shape {actions.shape}.")
        if actions.dtype.kind not in "iu":
            raise InputError(action_error(actions.tolist()[0], self.rules))
        wanted = np.where(self._ended, 0, actions)
        if wanted.min() < 0 or wanted.max() >= len(self.rules):
            wrong = wanted[(wanted < 0) | (wanted >= len(self.rules))]
            raise InputError(action_error(int(wrong[0]), self.rules))
        if self.autoreset_mode == AutoresetMode.DISABLED and self._ended.any():
            raise ResetNeeded(
                f"The episodes of environments {np.flatnonzero(self._ended).tolist()} have ended. "
                "Call reset(options={'reset_mask': ...}) before step()."
            )
        self.batch.actions[:] = wanted
        self.batch.actions[self._ended] = Order.RESET.value

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        seeds = [seed + env for env in range(self.num_envs)] if np.ndim(seed) == 0 else list(seed)
        if len(seeds) != self.num_envs:
            raise InputError(f"Expected {self.num_envs} seeds, not {len(seeds)}.")
        return [as_seed(each) for each in seeds]

    def _reset_mask(self, mask: Any) -> Bools:
        if mask is None:
            return np.ones(self.num_envs, np.bool_)
        chosen = np.asarray(mask)
        if chosen.shape != (self.num_envs,) or chosen.dtype != np.bool_ or not chosen.any():
            raise InputError(f"reset_mask must be {self.num_envs} booleans, at least one True.")
        if not (self._begun | chosen).all():
            raise ResetNeeded("The first reset() must cover every environment.")
        return chosen
