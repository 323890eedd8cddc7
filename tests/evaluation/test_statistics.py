import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mprh_env.evaluation import compare, scores
from mprh_env.evaluation.statistics import holm
from mprh_env.evaluation.tables import Table


def results(costs):
    """From {(subset, instance, policy): the cost of each run}."""
    rows = [(*key, "U1", run, ttc) for key, runs in costs.items() for run, ttc in enumerate(runs)]
    return pd.DataFrame(
        rows, columns=["subset", "instance", "policy", "distribution", "run", "ttc"]
    )


def test_one_instance_gives_the_paired_t_interval_and_wilcoxons_test():
    mine, theirs = np.random.default_rng(0).normal([[95], [100]], 5, (2, 12))
    row = compare(results({("s", "i", "mprh"): theirs, ("s", "i", "mine"): mine})).iloc[1]
    interval = stats.ttest_rel(mine, theirs).confidence_interval()
    assert (row["difference"] - row["difference_margin"]) == pytest.approx(interval.low)
    assert row["p_value"] == pytest.approx(stats.wilcoxon(mine, theirs).pvalue)
    assert row["ratio"] == pytest.approx(mine.mean() / theirs.mean())


def test_holms_correction():
    adjusted = holm(np.array([0.01, np.nan, 0.04, 0.03, 0.005]))
    assert adjusted == pytest.approx([0.03, np.nan, 0.06, 0.06, 0.02], nan_ok=True)


def test_the_score_is_the_mean_over_subsets_of_a_ratio_of_means():
    costs = {("a", "1", "mprh"): [10, 10], ("a", "2", "mprh"): [30, 30], ("b", "3", "mprh"): [1, 1]}
    costs |= {("a", "1", "x"): [10, 10], ("a", "2", "x"): [10, 10], ("b", "3", "x"): [2, 2]}
    row = scores(results(costs)).iloc[1]
    assert row[["score", "wins", "losses", "subsets"]].tolist() == [(0.5 + 2) / 2, 1, 1, 2]


def test_the_scores_interval_covers_the_truth_about_as_often_as_it_says():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(150):
        costs = {}
        for instance, size in enumerate([10, 100, 40]):
            luck = rng.normal(1, 0.2, 8)
            costs["s", instance, "mprh"] = size * luck
            costs["s", instance, "x"] = size * (0.9 * luck + rng.normal(0, 0.05, 8))
        row = scores(results(costs)).iloc[1]
        covered += abs(row["score"] - 0.9) < row["margin"]
    assert 0.9 < covered / 150 < 0.995


def test_only_runs_that_every_policy_has_are_compared():
    table = compare(results({("s", "i", "mprh"): [1, 3, 500], ("s", "i", "x"): [2, 4]}))
    assert table["ettc"].tolist() == [2, 3]


def test_one_run_has_no_interval_and_repeats_are_no_evidence():
    once = compare(results({("s", "i", "mprh"): [5], ("s", "i", "x"): [4]}))
    repeated = compare(results({("s", "i", "mprh"): [5] * 30, ("s", "i", "x"): [4] * 30}))
    assert once["ettc_margin"].isna().all()
    assert repeated["p_value"][1] == 1


def test_names_stay_text_in_markdown_and_latex():
    table = Table("", ["Policy", "ETTC"], [["a|b <img> MP30_2 \\x{50%}", "1 ± 2"]])
    assert table.markdown().splitlines()[-1] == r"| a\|b \<img> MP30_2 \\x{50%} | 1 ± 2 |"
    assert r"MP30\_2 \textbackslash{}x\{50\%\} & 1 $\pm$ 2 \\" in table.latex()
