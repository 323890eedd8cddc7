"""The environments' ids, and how Gymnasium makes each."""

from typing import Any

import gymnasium

from mprh_env.specs import PortableSpec

SELECTION_ENV, PRIORITY_ENV = "DRCMPSP-UD-v0", "DRCMPSP-UD-Priority-v0"
DISPATCH_ENV = "DRCMPSP-UD-Dispatch-v0"


class _SyncOnRequest(dict[str, Any]):
    """A spec's arguments, which hand `wrappers` and `vector_kwargs` on to its vector entry point.

    Programs written for 1.0 give `make_vec` these for the priority environment, and Gymnasium
    would refuse them since it has a vector entry point. `make_vec` pops each from here, with the
    caller's value as the default.
    """

    def pop(self, key: str, *default: Any) -> Any:
        value = super().pop(key, *default)
        if key == "vectorization_mode":
            self._mode = value
        elif key in ("wrappers", "vector_kwargs") and value and vars(self).get("_mode", 0) is None:
            self.setdefault("sync_arguments", {})[key] = value
            return ()
        return value


def register() -> None:
    _register(SELECTION_ENV, "selection:PlanSelectionEnv", "vector:make_vector_env")
    _register(PRIORITY_ENV, "priority:PriorityEnv", "vector.making:make_priority_vector_env")
    _register(DISPATCH_ENV, "dispatch:DispatchEnv", "vector.making:make_dispatch_vector_env")
    gymnasium.spec(PRIORITY_ENV).kwargs = _SyncOnRequest()


def _register(env_id: str, single: str, vector: str) -> None:
    # The environments check their own calls, so the usual wrappers would only cost time.
    gymnasium.register(
        env_id,
        entry_point=f"mprh_env.envs.{single}",
        vector_entry_point=f"mprh_env.envs.{vector}",
        order_enforce=False,
        disable_env_checker=True,
    )
    # `make_vec` gives its environment a copy of this spec.
    gymnasium.registry[env_id] = PortableSpec.of(gymnasium.spec(env_id))
