"""Tables 6 and 7: two negotiating projects, which may lie about slack."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import printed
from common import DISTRIBUTIONS, Study

import mprh_env
from mprh_env.evaluation import Estimate
from mprh_env.evaluation.jobs import Trial, play_in_engine
from mprh_env.evaluation.tables import Table, with_margin

SUBSETS = ("MP30_2", "MP90_2", "MP120_2", "MP90_2AC", "MP120_2AC")
LIES = {"Both truthful": (0, 0), "1 lies": (0.5, 0), "2 lies": (0, 0.5), "Both lie": (0.5, 0.5)}
# The liar, the other's behaviour, and the profiles without and with the lie.
DEVIATIONS = [
    ("1", "truthful", "Both truthful", "1 lies"),
    ("1", "lying", "2 lies", "Both lie"),
    ("2", "truthful", "Both truthful", "2 lies"),
    ("2", "lying", "1 lies", "Both lie"),
]


def play(study: Study) -> pd.DataFrame:
    """A row per episode: each project's tardiness cost, and that cost after payments."""

    def episodes(instance: mprh_env.Instance, law: str, profile: str) -> pd.DataFrame:
        trials = [Trial(instance, mprh_env.Distribution(law), 0, run) for run in range(study.runs)]
        outcomes = play_in_engine(
            mprh_env.load_policy("negotiation", lie=LIES[profile]), trials, False
        )
        first, second = (instance.costs * outcomes.delays).T
        labels = {
            "profile": profile,
            "law": law,
            "subset": instance.subset,
            "instance": instance.name,
        }
        costs = {
            "1": first,
            "2": second,
            "net 1": first - outcomes.paid,
            "net 2": second + outcomes.paid,
        }
        return pd.DataFrame(labels | {"run": np.arange(study.runs)} | costs)

    cases = [
        (i, law, profile)
        for i in study.instances(*SUBSETS)
        for law in DISTRIBUTIONS
        for profile in LIES
    ]
    with ThreadPoolExecutor(study.workers) as pool:
        frame = pd.concat(pool.map(episodes, *zip(*cases, strict=True)))
    return frame.set_index(["profile", "law", "subset", "instance", "run"]).sort_index()


def over_subsets(values: pd.Series) -> Estimate:
    """The mean over subsets of the mean over their instances."""
    by_run = values.groupby(level=["subset", "run"]).mean()
    return Estimate.of(by_run.unstack("run").to_numpy())


def cells(episodes: pd.DataFrame, law: str, profile: str) -> list[str]:
    """Project 1, project 2 and their total, each beside the printed figure."""
    ours = [over_subsets(episodes.loc[(profile, law), project]).mean for project in "12"]
    theirs = printed.STRATEGIES[law][list(LIES).index(profile)]
    return [
        f"{a:,.0f} ({b:,.0f})"
        for a, b in zip([*ours, sum(ours)], [*theirs, sum(theirs)], strict=True)
    ]


def gains(episodes: pd.DataFrame) -> Table:
    rows = []
    for prefix, counted in (("", "tardiness cost"), ("net ", "cost and payments")):
        for liar, other, without, with_lie in DEVIATIONS:
            saved = episodes.loc[without, prefix + liar] - episodes.loc[with_lie, prefix + liar]
            estimates = [over_subsets(saved.loc[law]) for law in DISTRIBUTIONS]
            rows.append(
                (counted, liar, other, *(with_margin(e.mean, e.margin, 0) for e in estimates))
            )
    return Table("", ("Counting", "Liar", "The other is", *DISTRIBUTIONS), rows, labels=3)


def tables(study: Study) -> dict[str, Table]:
    episodes, rows = play(study), []
    for law in DISTRIBUTIONS:
        columns = [cells(episodes, law, profile) for profile in LIES]
        rows += [
            (law, *row) for row in zip(("Project 1", "Project 2", "Total"), *columns, strict=True)
        ]
    pair = {profile: ", ".join(cells(episodes, "U1", profile)[:2]) for profile in LIES}
    game = [
        ("1 truthful", pair["Both truthful"], pair["2 lies"]),
        ("1 lies", pair["1 lies"], pair["Both lie"]),
    ]
    return {
        "table 6": Table("", ("Distribution", "Cost of", *LIES), rows, labels=2),
        "table 7": Table("", ("Costs of 1, 2", "2 truthful", "2 lies"), game),
        "gains": gains(episodes),
    }
