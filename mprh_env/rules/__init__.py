"""Priority rules by name, and rules written in Python."""

from mprh_env.rules.names import DEFAULT_RULES, RULE_NAMES, RuleLike, as_rule, as_rules
from mprh_env.rules.rule import Candidates, Rule

__all__ = ["DEFAULT_RULES", "RULE_NAMES", "Candidates", "Rule", "RuleLike", "as_rule", "as_rules"]
