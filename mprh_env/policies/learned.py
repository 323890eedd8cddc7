"""Saved agents as policies. They run on the engine's own kernels, without torch."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mprh_env.agents import Agent
from mprh_env.compiled.structs import floats, ints
from mprh_env.engine.layout import PLAN_WIDTH, ROW_WIDTH, STATE_WIDTH, observation_width
from mprh_env.engine.play import Chooser, Method
from mprh_env.engine.selection import PRICE_INPUTS, Queries, score_all, select_all
from mprh_env.envs.settings import RulesLike
from mprh_env.errors import InputError
from mprh_env.policies.heuristics import SingleRule
from mprh_env.policies.policy import EnginePolicy, Info, one_or_many
from mprh_env.rules import RULE_NAMES, Rule


def selector_chooser(agent: Agent) -> Chooser:
    reads_prices = agent.direct[PRICE_INPUTS].any() or agent.hidden[:, PRICE_INPUTS].any()
    return Chooser(method=Method.SELECT, scorer=agent.scorer(), reads_prices=bool(reads_prices))


class Selector(EnginePolicy):
    """Takes the plan that a learned network scores highest."""

    method = Method.SELECT

    def __init__(self, name: str, agent: Agent, rules: RulesLike | None = None) -> None:
        if rules is None:
            _refuse_code(name, agent)
        super().__init__(name, agent.rules if rules is None else rules)
        self.agent = agent

    def chooser(self) -> Chooser:
        return selector_chooser(self.agent)

    def __call__(self, obs: Any, info: Info) -> Any:
        features = np.asarray(obs["features"] if isinstance(obs, Mapping) else obs, np.float32)
        n_plans, width = len(self.rules), observation_width(len(self.rules))
        if self._actions(info) != list(range(n_plans)) or features.shape[-1:] != (width,):
            raise InputError(
                f"Agent {self.name!r} reads {STATE_WIDTH} features and {PLAN_WIDTH} for each of "
                f"its own {n_plans} rules. Make the environment with rules=policy.rules."
            )
        count = features.size // width
        queries = Queries(count=count, values=features.ravel(), actions=ints(count))
        select_all(self.agent.scorer(), queries, n_plans)
        return one_or_many(queries.actions.reshape(features.shape[:-1]))


class LearnedPriority(SingleRule):
    """A priority agent. It acts in the priority environment, or as a rule in the other."""

    def __init__(self, rule: Rule) -> None:
        super().__init__(rule)
        assert rule.agent is not None
        self.agent = rule.agent

    def __call__(self, obs: Any, info: Info) -> Any:
        if not (isinstance(obs, Mapping) and "mask" in obs):
            return super().__call__(obs, info)
        present = np.asarray(obs["mask"]) != 0
        rows = np.reshape(obs["features"], (*present.shape, ROW_WIDTH))[present]
        queries = Queries(count=len(rows), values=rows.ravel(), scores=floats(len(rows)))
        score_all(self.agent.scorer(), queries)
        scores = np.full(present.shape, -np.inf)
        scores[present] = queries.scores
        # Ranks keep the order exactly and lie inside the action space.
        ranks = np.argsort(np.argsort(-scores, kind="stable"))
        return (1.0 - 2.0 * ranks / present.shape[-1]).astype(np.float32)


def _refuse_code(name: str, agent: Agent) -> None:
    """A file must not make us import a module or open another file, so it may name only ours."""
    if foreign := [rule for rule in agent.rules if rule not in RULE_NAMES]:
        raise InputError(
            f"Agent {name!r} was trained with your own rule {foreign[0]!r}. Pass all its rules "
            f"again, in the order {', '.join(agent.rules)}: load_policy(path, rules=[...])."
        )
