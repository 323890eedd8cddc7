"""Gymnasium environments for scheduling several projects under uncertain durations.

Importing the package only registers the environments. The names below load on first use.
"""

import sys

import gymnasium
import lazy_loader

from mprh_env.moved import MovedModules
from mprh_env.version import __version__ as __version__

# `__init__.pyi` lists the public names, for this and for type checkers alike.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
sys.meta_path.append(MovedModules())

# The environments check their own calls, so the usual wrappers would only cost time.
gymnasium.register(
    "DRCMPSP-UD-v0",
    entry_point="mprh_env.envs.selection:PlanSelectionEnv",
    vector_entry_point="mprh_env.envs.vector:make_vector_env",
    order_enforce=False,
    disable_env_checker=True,
)
gymnasium.register(
    "DRCMPSP-UD-Priority-v0",
    entry_point="mprh_env.envs.priority:PriorityEnv",
    order_enforce=False,
    disable_env_checker=True,
)
