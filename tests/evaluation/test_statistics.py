import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mprh_env
from mprh_env.cli.tables import parts_that_fit
from mprh_env.evaluation import compare, scores
from mprh_env.evaluation.statistics import holm
from mprh_env.evaluation.tables import Table, comparison_tables, score_table, summary_tables


def results(costs):
    """From {(subset, instance, policy): the cost of each run}."""
    rows = [(*key, "U1", run, ttc) for key, runs in costs.items() for run, ttc in enumerate(runs)]
    return pd.DataFrame(
        rows, columns=["subset", "instance", "policy", "distribution", "run", "ttc"]
    )


def test_differences_without_skew_give_the_paired_t_test_beside_wilcoxons():
    theirs, spread = np.random.default_rng(0).normal([[100], [0]], 5, (2, 12))
    mine = theirs - 4 + np.append(spread[:6], -spread[:6])
    row = compare(results({("s", "i", "mprh"): theirs, ("s", "i", "mine"): mine})).iloc[1]
    interval = stats.ttest_rel(mine, theirs).confidence_interval()
    assert (row["difference"] - row["difference_margin"]) == pytest.approx(interval.low)
    assert row["p_value"] == pytest.approx(stats.wilcoxon(mine, theirs).pvalue)
    assert row["p_mean"] == pytest.approx(stats.ttest_rel(mine, theirs).pvalue)
    assert row["ratio"] == pytest.approx(mine.mean() / theirs.mean())


def test_holms_correction():
    adjusted = holm(np.array([0.01, np.nan, 0.04, 0.03, 0.005]))
    assert adjusted == pytest.approx([0.03, np.nan, 0.06, 0.06, 0.02], nan_ok=True)


def test_the_score_is_the_mean_over_subsets_of_a_ratio_of_means():
    costs = {("a", "1", "mprh"): [10, 10], ("a", "2", "mprh"): [30, 30], ("b", "3", "mprh"): [1, 1]}
    costs |= {("a", "1", "x"): [10, 10], ("a", "2", "x"): [10, 10], ("b", "3", "x"): [2, 2]}
    row = scores(results(costs).assign(distribution="DET")).iloc[1]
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
    assert repeated.loc[1, ["ettc_margin", "difference_margin", "p_mean"]].isna().all()


def test_under_det_repeats_are_exact_unless_the_policy_draws():
    costs = {("s", "i", "mprh"): [5, 5], ("s", "i", "x"): [4, 4], ("s", "i", "random"): [4, 4]}
    table = scores(results(costs).assign(distribution="DET"))
    assert table["margin"].tolist() == pytest.approx([0, 0, np.nan], nan_ok=True)
    assert table["wins"].tolist() == [0, 1, 0]


def test_the_p_value_the_interval_and_the_tally_agree():
    rng, costs = np.random.default_rng(0), {}
    for subset in range(60):
        costs[subset, subset, "mprh"] = theirs = rng.normal(100, 5, 12)
        costs[subset, subset, "x"] = theirs + rng.exponential(3, 12) - rng.uniform(0, 8)
    table = compare(results(costs)).query("policy == 'x' and subset != 'all'")
    clear = table["difference"].abs() > table["difference_margin"]
    assert clear.equals(table["p_mean"] < 0.05)
    assert table["p_mean_holm"].tolist() == holm(table["p_mean"].to_numpy()).tolist()
    tally = [(clear & (sign * table["difference"] > 0)).sum() for sign in (-1, 1)]
    assert scores(results(costs)).loc[1, ["wins", "losses"]].tolist() == tally
    assert min(tally) > 0


def test_rare_differences_give_no_interval_and_no_win_and_the_tables_say_so():
    theirs = np.linspace(100, 120, 10)
    mine = theirs - [9, 8, 9.5, 8.5, 0, 0, 0, 0, 0, 0]
    frame = results({("s", "i", "mprh"): theirs, ("s", "i", "x"): mine})
    assert scores(frame).loc[1, ["wins", "runs", "differing"]].tolist() == [0, 10, 4]
    for table in (*comparison_tables(frame), score_table(frame)):
        for text in (table.markdown(), table.latex()):
            assert "(4 of 10 runs differ)" in text
            assert "has no interval" in text


def test_copies_of_an_instance_are_no_further_evidence():
    theirs, mine = np.random.default_rng(0).normal(100, 5, (2, 8))
    one = {("s", 0, "mprh"): theirs, ("s", 0, "x"): mine}
    copies = {("s", copy, key[2]): runs for key, runs in one.items() for copy in range(6)}
    assert scores(results(copies))["margin"][1] == pytest.approx(scores(results(one))["margin"][1])


def test_every_table_calls_hindsight_a_reference():
    name = mprh_env.load_policy("hindsight").name
    frame = results({("s", "i", "mprh"): [5, 6], ("s", "i", name): [3, 4]})
    for table in (*summary_tables(frame), *comparison_tables(frame), score_table(frame)):
        assert "knows every duration" in table.markdown()


@pytest.mark.mpsplib
def test_ppo_is_cheaper_on_mp90_2_on_average_though_not_by_rank():
    frame = mprh_env.evaluate(["mprh", "ppo"], ["MP90_2", "MP30_2"], "EXP", runs=400)
    table = compare(frame).query("policy == 'ppo'").set_index("subset")
    cheaper, level = table.loc["MP90_2"], table.loc["MP30_2"]
    assert [cheaper["difference"], level["difference"]] == pytest.approx([-21.2, 1.1], abs=0.05)
    assert cheaper["p_mean"] < 0.05 < cheaper["p_value"]
    assert level["p_value"] < 0.05 < level["p_mean"]


def test_names_stay_text_in_markdown_and_latex():
    table = Table("", ["Policy", "ETTC"], [["a|b <img> MP30_2 \\x{50%}", "1 ± 2"]])
    assert table.markdown().splitlines()[-1] == r"| a\|b \<img> MP30_2 \\x{50%} | 1 ± 2 |"
    assert r"MP30\_2 \textbackslash{}x\{50\%\} & 1 $\pm$ 2 \\" in table.latex()


def test_a_narrow_terminal_gets_every_column_whole():
    table = Table("", ["Policy", "A", "B", "C"], [["mine", "1,000 ± 10", "2,000 ± 20", "3"]])
    assert [part.rows for part in parts_that_fit(table, 25)] == [
        [("mine", "1,000 ± 10")],
        [("mine", "2,000 ± 20", "3")],
    ]
    assert len(list(parts_that_fit(table, 36))) == 1
