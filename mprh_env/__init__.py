"""Gymnasium environments for scheduling several projects under uncertain durations.

Importing the package only registers the environments. The names below load on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

if TYPE_CHECKING:
    from mprh_env.agents import Agent, load_agent
    from mprh_env.errors import InputError
    from mprh_env.evaluation import evaluate
    from mprh_env.formats import load_instance, load_instances, save_instance
    from mprh_env.policies import Policy, load_policy
    from mprh_env.problem.distributions import Distribution, sample_durations
    from mprh_env.problem.generator import PortfolioGenerator
    from mprh_env.problem.instance import Instance
    from mprh_env.problem.project import Activity, Project
    from mprh_env.problem.schedule import Schedule
    from mprh_env.rules import Candidates, Rule

__version__ = "1.0.0"

__all__ = [
    "Activity",
    "Agent",
    "Candidates",
    "Distribution",
    "InputError",
    "Instance",
    "Policy",
    "PortfolioGenerator",
    "Project",
    "Rule",
    "Schedule",
    "evaluate",
    "load_agent",
    "load_instance",
    "load_instances",
    "load_policy",
    "sample_durations",
    "save_instance",
]

_MODULES = {
    "agents": ("Agent", "load_agent"),
    "errors": ("InputError",),
    "evaluation": ("evaluate",),
    "formats": ("load_instance", "load_instances", "save_instance"),
    "policies": ("Policy", "load_policy"),
    "problem.distributions": ("Distribution", "sample_durations"),
    "problem.generator": ("PortfolioGenerator",),
    "problem.instance": ("Instance",),
    "problem.project": ("Activity", "Project"),
    "problem.schedule": ("Schedule",),
    "rules": ("Candidates", "Rule"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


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
