"""Every policy on all of MPSPLIB under the five distributions. Rewrites docs/leaderboard.md."""

import pandas as pd
from common import DISTRIBUTIONS, ROOT, Study, machine, run_bounds
from timing import seconds_per_episode

import mprh_env
from mprh_env.evaluation import compare, scores
from mprh_env.evaluation.tables import Table, with_margin

LEARNED = ["priority", "selector", "ppo"]
HEURISTICS = ["mprh", "lft-star", "lst-star", "sd", "random", "lft", "lst", "slft", "slst"]
HEURISTICS += ["dmas-em", "sgm", "wspt", "wmdd", "max-cost"]
BOUND = "lower bound"
HEADLINE = {
    "priority": "learned; ranks the candidates itself",
    "wspt": "a cost-aware rule",
    "selector": "learned; chooses among MPR-H's three plans",
    "ppo": "the same, trained with Stable-Baselines3",
    "mprh": "the paper's heuristic",
}


def bounds(study: Study, instances: list[mprh_env.Instance]) -> pd.DataFrame:
    """The lower bound on the same durations, as rows of results."""
    rows = []
    for instance in instances:
        for law in DISTRIBUTIONS:
            for run, bound in enumerate(run_bounds(instance, law, study.runs)):
                rows.append((instance.name, instance.subset, BOUND, law, run, bound))
    return pd.DataFrame(
        rows, columns=["instance", "subset", "policy", "distribution", "run", "ttc"]
    )


def ranking(table: pd.DataFrame, times: dict[str, float]) -> Table:
    rows = []
    for policy in table.loc["all"].sort_values("score").index:
        cells = [table.loc[(law, policy)] for law in ("all", *DISTRIBUTIONS)]
        tally = [f"{cell['wins']:.0f}–{cell['losses']:.0f}" for cell in cells[:2]]
        rows.append(
            (
                policy,
                *(with_margin(cell["score"], cell["margin"], 3) for cell in cells),
                *(("", "") if policy in ("mprh", BOUND) else tally),
                f"{1000 * times[policy]:.1f}" if policy in times else "",
            )
        )
    header = ("Policy", "Overall", *DISTRIBUTIONS, "Won–lost", "Under U1", "ms per episode")
    return Table("", header, rows)


def headline(table: pd.DataFrame) -> Table:
    rows = [
        (policy, what, *(f"{table.loc[(law, policy), 'score']:.3f}" for law in ("all", "U1")))
        for policy, what in HEADLINE.items()
    ]
    return Table("", ("Policy", "What it is", "Overall score", "Under U1"), rows, labels=2)


def subsets_under_u1(results: pd.DataFrame) -> Table:
    shown = [*LEARNED, "wspt", "sgm", BOUND]
    table = compare(results.query("distribution == 'U1'")).set_index(["subset", "policy"])

    def cell(subset: str, policy: str) -> str:
        row = table.loc[(subset, policy)]
        clear = policy != BOUND and abs(row["difference"]) > row["difference_margin"]
        return f"{row['ratio']:.2f}" + ((" ▼" if row["difference"] < 0 else " ▲") if clear else "")

    rows = [
        (subset, f"{table.loc[(subset, 'mprh'), 'ettc']:,.0f}", *(cell(subset, p) for p in shown))
        for subset in results["subset"].unique()
    ]
    return Table("", ("Subset", "MPR-H's ETTC", *shown), rows)


def main() -> None:
    study = Study("leaderboard", __doc__, runs=30)
    instances, policies = study.instances(), HEURISTICS + LEARNED
    # A file per policy, so that a new or retrained one is run alone.
    parts = [study.evaluate(policy, policy, instances) for policy in policies]
    results = pd.concat([*parts, bounds(study, instances)])
    times = {policy: seconds_per_episode(policy, instances, runs=2) for policy in policies}
    table = scores(results).set_index(["distribution", "policy"])
    method = f"{study.runs} runs per instance and distribution, seed 0. Times: {machine()}."
    blocks = {
        "ranking": ranking(table, times),
        "method": method,
        "subsets": subsets_under_u1(results),
    }
    study.publish("docs/leaderboard.md", blocks)
    study.publish("README.md", {"headline": headline(table)})
    if not study.quick:
        compare(results).round(4).to_csv(ROOT / "baselines" / "leaderboard.csv", index=False)


if __name__ == "__main__":
    main()
