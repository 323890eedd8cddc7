import numpy as np
import pytest
from scipy import stats

from mprh_env import Distribution, InputError, Instance, sample_durations
from mprh_env.problem.distributions import as_distributions, details_of
from tests.support.portfolios import example

NAMES = ["U1", "U2", "EXP", "B1", "B2", "PERT"]


def law(name, d):
    """The distribution as the model states it."""
    reach, alpha = (np.sqrt(d) if d >= 1 else d), max(d, 1) / 2 - 1 / 3
    return {
        "U1": stats.uniform(d - reach, 2 * reach),
        "U2": stats.uniform(0, 2 * d),
        "EXP": stats.expon(scale=d),
        "B1": stats.beta(alpha, 2 * alpha, d / 2, 1.5 * d),
        "B2": stats.beta(1 / 6, 1 / 3, d / 2, 1.5 * d),
        "PERT": stats.beta(2, 4, 0.75 * d, 0.75 * d),
    }[name]


def distance(sample, cdf):
    """Kolmogorov's, away from the ends, where floats are too coarse for a U-shaped beta."""
    points = np.quantile(sample, np.linspace(0.02, 0.98, 49))
    return np.abs(cdf(points) - (sample[:, None] <= points).mean(axis=0)).max()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("d", [0.4, 1, 2, 3, 10, 200])
def test_mean_variance_and_shape(name, d):
    sample = Distribution(name).draw(np.full(100_000, float(d)), seed=1)
    low_variance = d / 3 if d >= 1 else d * d / 3
    variance = {"U1": low_variance, "B1": low_variance, "EXP": d * d, "PERT": d * d / 56}
    variance = variance.get(name, d * d / 3)
    assert sample.mean() == pytest.approx(d, abs=4 * np.sqrt(variance / len(sample)))
    assert sample.var() == pytest.approx(variance, rel=0.04)
    assert distance(sample, law(name, d).cdf) < 0.007


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("d", [1, 2, 9, 80])
@pytest.mark.parametrize("survival", [0.6, 0.02, 1e-4])
def test_a_draw_given_elapsed_time_follows_the_tail(name, d, survival):
    exact = law(name, d)
    elapsed = exact.isf(survival)
    sample = Distribution(name).draw(np.full(10_000, float(d)), 2, np.full(10_000, elapsed))
    assert sample.min() >= elapsed
    assert distance(sample, lambda x: 1 - exact.sf(x) / exact.sf(elapsed)) < 0.03


@pytest.mark.parametrize("name", ["DET", "U1", "U2", "B1", "B2", "PERT"])
def test_an_activity_past_its_longest_duration_ends_at_once(name):
    assert Distribution(name).draw(np.array([4.0]), 0, np.array([30.0])).tolist() == [30]


def three_point_draws(estimates, elapsed=0.0, name="PERT", count=20_000):
    one = Instance.from_arrays(
        project_sizes=[1], durations=[np.nan], estimates=[estimates], demands=[[]], arcs=[],
        capacities=[],
    )  # fmt: skip
    expected, details = np.repeat(one.durations, count), details_of(one, count)
    return Distribution(name).draw(expected, 3, np.full(count, elapsed), details)


@pytest.mark.parametrize("estimates", [(1, 2, 9), (2, 4, 6), (0, 0, 5), (3, 7, 7), (3, 6.999, 7)])
@pytest.mark.parametrize("survival", [1, 0.3, 1e-3, 1e-10])
def test_pert_follows_three_estimates_far_into_the_tail(estimates, survival):
    a, m, b = estimates
    exact = stats.beta(1 + 4 * (m - a) / (b - a), 1 + 4 * (b - m) / (b - a), a, b - a)
    assert exact.mean() == pytest.approx((a + 4 * m + b) / 6)
    elapsed = exact.isf(survival)
    sample = three_point_draws(estimates, elapsed)
    assert elapsed <= sample.min() <= sample.max() <= b
    assert distance(sample, lambda x: 1 - exact.sf(x) / exact.sf(elapsed)) < 0.015


def test_equal_estimates_are_certain_and_other_laws_take_the_mean():
    assert set(three_point_draws((4, 4, 4), count=5)) == {4}
    assert set(three_point_draws((4, 4, 4), 6.0, count=5)) == {6}
    assert set(three_point_draws((1, 2, 9), name="DET", count=5)) == {3}
    assert distance(three_point_draws((1, 2, 9), name="U2"), law("U2", 3).cdf) < 0.015


def test_all_is_the_papers_five_and_pert_may_still_name_a_users_law():
    assert [each.name for each in as_distributions("all")] == NAMES[:5]

    def pert(rng, expected):
        return 2 * expected

    assert sample_durations(example(), pert).tolist() == [8, 4, 2, 2, 6]


def test_a_users_distribution_is_conditioned_too():
    own = Distribution("own", lambda rng, expected: rng.exponential(expected))
    sample = own.draw(np.full(3000, 2.0), 0, np.full(3000, 5.0))
    assert distance(sample, stats.expon(5, 2).cdf) < 0.04


def test_a_run_depends_on_seed_distribution_and_number_alone():
    first = sample_durations(example(), "u1", seed=3, run=2)
    assert np.array_equal(first, sample_durations(example().with_costs("unit"), "U1", 3, 2))
    for other in [("U1", 3, 1), ("U1", 4, 2), ("U2", 3, 2)]:
        assert not np.isin(sample_durations(example(), *other), first).any()


@pytest.mark.parametrize(
    ("distribution", "message"),
    [
        ("EXPO", "Did you mean 'EXP'"),
        (lambda rng, expected: -expected, "not negative"),
        (lambda rng, expected: expected * np.nan, "finite"),
        (lambda rng, expected: 1.0, "one entry per activity"),
    ],
)
def test_a_bad_distribution_is_refused(distribution, message):
    with pytest.raises(InputError, match=message):
        sample_durations(example(), distribution)
