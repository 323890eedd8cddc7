"""Stable-Baselines3 policies that share one scorer across the plans, as saved agents do."""

from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor, nn

from mprh_env.engine.layout import PLAN, PLAN_WIDTH, STATE_WIDTH
from mprh_env.learning.scaling import Scaling

_CRITIC_UNITS = 64
_RULED_OUT = -1e4


class PlanScorer(nn.Module):
    """The torch twin of `engine.selection.select`, on standardized inputs."""

    mean: Tensor
    spread: Tensor

    def __init__(self, scaling: Scaling, hidden_units: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.tensor(scaling.mean, dtype=torch.float32))
        self.register_buffer("spread", torch.tensor(scaling.spread, dtype=torch.float32))
        self.direct = nn.Linear(len(scaling.mean), 1, bias=False)
        self.hidden = nn.Linear(len(scaling.mean), hidden_units)
        self.output = nn.Linear(hidden_units, 1, bias=False)
        nn.init.zeros_(self.direct.weight)
        nn.init.normal_(self.output.weight, std=0.01)

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """Each plan's score, and whether the plan is distinct."""
        plans = observations[:, STATE_WIDTH:].reshape(len(observations), -1, PLAN_WIDTH)
        differences = plans - plans.mean(dim=1, keepdim=True)
        differences[..., PLAN.distinct] = 0.0
        state = observations[:, None, :STATE_WIDTH].expand(-1, plans.shape[1], -1)
        inputs = (torch.cat([state, differences], dim=2) - self.mean) / self.spread
        scores = self.direct(inputs) + self.output(torch.relu(self.hidden(inputs)))
        return scores.squeeze(2), plans[..., PLAN.distinct] > 0

    def weights(self) -> list[Any]:
        tensors = self.direct.weight[0], self.hidden.weight, self.hidden.bias, self.output.weight[0]
        return [tensor.detach().cpu().numpy().astype(np.float64) for tensor in tensors]

    def scaling(self) -> Scaling:
        mean, spread = (each.cpu().numpy().astype(np.float64) for each in (self.mean, self.spread))
        return Scaling("selector", mean, spread)


def _critic(inputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, _CRITIC_UNITS), nn.ReLU())


class _ActorAndCritic(nn.Module):
    """Its actor's output is already the logits."""

    def __init__(self, scorer: PlanScorer, inputs: int, n_plans: int) -> None:
        super().__init__()
        self.scorer, self.critic = scorer, _critic(inputs)
        self.latent_dim_pi, self.latent_dim_vf = n_plans, _CRITIC_UNITS

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(observations), self.forward_critic(observations)

    def forward_actor(self, observations: Tensor) -> Any:
        scores, distinct = self.scorer(observations)
        return scores.masked_fill(~distinct, _RULED_OUT)

    def forward_critic(self, observations: Tensor) -> Any:
        return self.critic(observations)


class _SharedScorer:
    """What turns either actor-critic policy into one with a shared scorer."""

    action_net: Any
    mlp_extractor: Any

    def __init__(self: Any, *args: Any, scaling: Scaling, hidden_units: int, **kwargs: Any) -> None:
        self._scorer_settings = scaling, hidden_units
        super().__init__(*args, **kwargs | {"ortho_init": False})
        self.action_net = nn.Identity()

    def _build_mlp_extractor(self: Any) -> None:
        scorer = PlanScorer(*self._scorer_settings)
        self.mlp_extractor = _ActorAndCritic(scorer, self.features_dim, int(self.action_space.n))

    @property
    def scorer(self: Any) -> Any:
        return self.mlp_extractor.scorer


class ScorerPolicy(_SharedScorer, ActorCriticPolicy):
    """For PPO."""


class MaskableScorerPolicy(_SharedScorer, MaskableActorCriticPolicy):
    """For MaskablePPO."""


class _DuelingValues(nn.Module):
    def __init__(self, scorer: PlanScorer, inputs: int) -> None:
        super().__init__()
        self.scorer = scorer
        self.value = nn.Sequential(_critic(inputs), nn.Linear(_CRITIC_UNITS, 1))

    def forward(self, observations: Tensor) -> Any:
        scores, distinct = self.scorer(observations)
        advantages = scores - scores.mean(dim=1, keepdim=True)
        # A repeated plan is worth the same as its twin; the nudge makes the twin the one taken.
        return self.value(observations) + 0.1 * advantages - 1e-3 * ~distinct


class ScorerDQNPolicy(DQNPolicy):
    """For DQN: the value of the state, plus the scorer as each plan's advantage."""

    def __init__(self, *args: Any, scaling: Scaling, hidden_units: int, **kwargs: Any) -> None:
        self._scorer_settings = scaling, hidden_units
        super().__init__(*args, **kwargs)

    def make_q_net(self) -> QNetwork:
        network = super().make_q_net()
        values = _DuelingValues(PlanScorer(*self._scorer_settings), network.features_dim)
        network.q_net = values  # type: ignore[assignment]
        return network

    @property
    def scorer(self) -> Any:
        return self.q_net.q_net.scorer
