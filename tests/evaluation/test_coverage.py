"""An interval that is shown holds the true value at least nine times in ten.

A study is simulated by drawing its runs from a large pool, whose mean is then the truth.
"""

import numpy as np
import pandas as pd
import pytest

import mprh_env
from mprh_env.evaluation import Estimate, compare, scores
from mprh_env.evaluation.pairing import Paired
from tests.support.episodes import ROOT

REPEATS = 300
PORTFOLIO = ROOT / "examples" / "own_portfolio.csv"


def pool_of(policies, instances, law):
    """Costs by policy, instance and run."""
    results = mprh_env.evaluate(policies, instances, law, runs=1500)
    costs = results["ttc"].to_numpy().reshape(len(instances), len(policies), -1)
    return costs.transpose(1, 0, 2)


def studies(pool, runs):
    """Each repeat is a subset of its own, so that one call compares them all."""
    drawn = pool[:, :, np.random.default_rng(0).integers(pool.shape[2], size=(REPEATS, runs))]
    names = ["policy", "instance", "subset", "run"]
    index = pd.MultiIndex.from_product([["mprh", "x"], *map(range, drawn.shape[1:])], names=names)
    frame = pd.DataFrame({"ttc": drawn.ravel(), "distribution": "U1"}, index).reset_index()
    return frame.assign(instance=frame["instance"] + 100 * frame["subset"])


def assert_covers(values, margins, truth, least_shown):
    """Intervals too rare for a rate of their own must still mislead in under 2% of the studies."""
    shown, wrong = np.sum(~np.isnan(margins)), np.sum(np.abs(values - truth) > margins)
    assert shown >= least_shown * len(values)
    assert wrong <= max(0.1 * shown, 0.02 * len(values))


def assert_compare_covers(pool, runs, least_shown):
    table = compare(studies(pool, runs)).query("policy == 'x' and subset != 'all'")
    theirs, mine = pool.mean(axis=(1, 2))
    assert_covers(table["ettc"], table["ettc_margin"], mine, 0.9)
    assert_covers(table["difference"], table["difference_margin"], mine - theirs, least_shown)
    assert_covers(table["ratio"], table["ratio_margin"], mine / theirs, least_shown)
    assert not (table["difference_margin"] == 0).any()


def test_policies_that_rarely_differ():
    pool = pool_of(["mprh", "selector"], [mprh_env.load_instance(PORTFOLIO)], "U1")
    differences = np.round(pool[1, 0] - pool[0, 0], 9)
    assert 0.03 < np.mean(differences != 0) < 0.08
    assert_compare_covers(pool, 10, least_shown=0)
    for runs, least_shown in ((30, 0), (100, 0.3), (400, 0.99)):
        drawn = np.random.default_rng(0).choice(differences, (1000, runs))
        found = [(each.mean, each.margin) for each in map(Estimate.of_runs, drawn)]
        assert_covers(*np.transpose(found), differences.mean(), least_shown)


@pytest.mark.parametrize("name", [pytest.param("mp_j30_a5_nr2", marks=pytest.mark.mpsplib), "own"])
def test_copies_with_other_costs_which_meet_the_same_durations(name):
    one = mprh_env.load_instance(PORTFOLIO if name == "own" else name)
    costs = np.random.default_rng(0).integers(1, 20, (5, one.n_projects))
    pool = pool_of(["lst", "wspt"], [one.with_costs(each) for each in costs], "U1")
    assert_compare_covers(pool, 10, 0.5)


@pytest.mark.parametrize("runs", [2, 3])
def test_few_runs_of_several_instances(runs):
    instances = mprh_env.PortfolioGenerator(projects=3, activities=30).instances(5)
    assert_compare_covers(pool_of(["lst", "wspt"], instances, "EXP"), runs, 0.9)


SKEWED = {
    "exponential": (lambda rng, size: rng.exponential(size=size), 1.0, 5),
    "lognormal": (lambda rng, size: rng.lognormal(size=size), np.exp(0.5), 15),
    "mostly zero": (
        lambda rng, size: rng.exponential(size=size) * (rng.random(size) < 0.2),
        0.2,
        30,
    ),
}


@pytest.mark.parametrize("factor", [1, 3])
@pytest.mark.parametrize("kind", SKEWED)
def test_skewed_differences(kind, factor):
    draw, truth, runs = SKEWED[kind]
    estimates = map(Estimate.of_runs, draw(np.random.default_rng(0), (1000, factor * runs)))
    assert_covers(*np.transpose([(each.mean, each.margin) for each in estimates]), truth, 0.5)


@pytest.mark.parametrize("spread", [0.5, 1.0, 1.5])
def test_a_ratio_whose_divisor_is_near_zero(spread):
    rng, rows, found = np.random.default_rng(0), np.arange(1), []
    for theirs in rng.normal(1, spread, (500, 1, 10)):
        if theirs.mean() > 0:
            costs = {"mprh": theirs, "x": theirs + rng.normal(3, 0.3, 10)}
            ratio = Paired("U1", {"s": rows}, costs).ratio("x", "mprh", [rows])
            found.append((ratio.mean, ratio.margin))
    assert_covers(*np.transpose(found), 4, 0.4)


def test_the_overall_score_of_two_runs_under_five_distributions():
    rng, found = np.random.default_rng(0), []
    labels = [["mprh", "x"], list("abcde"), range(6), range(2)]
    index = pd.MultiIndex.from_product(labels, names=["policy", "distribution", "instance", "run"])
    frame = index.to_frame(index=False).eval("subset = instance % 2")
    for _ in range(100):
        theirs = rng.gamma(25, 4, (5, 6, 2))
        costs = [theirs, 0.8 * theirs + rng.exponential(10, theirs.shape)]
        found.append(scores(frame.assign(ttc=np.ravel(costs))).iloc[-1][["score", "margin"]])
    assert_covers(*np.array(found, float).T, 0.9, 0.9)
