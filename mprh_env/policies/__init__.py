"""MPR-H, its comparators, negotiation, lookahead and the learned agents."""

from mprh_env.policies.loading import POLICY_NAMES, PolicyLike, load_policy
from mprh_env.policies.policy import Policy

__all__ = ["POLICY_NAMES", "Policy", "PolicyLike", "load_policy"]
