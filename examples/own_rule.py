"""Write a priority rule in plain Python. Use it alone, and as a fourth plan for MPR-H."""

import mprh_env
from mprh_env.evaluation import scores


def cost_over_slack(candidates):
    """The smallest key goes first: dear projects' activities with little slack."""
    return -candidates.cost / (candidates.slack + candidates.duration)


rule = mprh_env.Rule("cost-over-slack", cost_over_slack)
four_plans = mprh_env.load_policy(
    "mprh", rules=["lft-star", "lst-star", "sd", rule], name="four plans"
)

portfolios = mprh_env.PortfolioGenerator(activities=30).instances(15)
print(scores(mprh_env.evaluate(["mprh", rule, four_plans], portfolios, runs=3)))
