import numpy as np
import pytest

import mprh_env
from mprh_env import InputError, PortfolioGenerator
from tests.support.episodes import always, final_cost, make, play


@pytest.fixture(scope="module")
def sample():
    return PortfolioGenerator().instances(1000)


def test_the_same_number_gives_the_same_portfolio_and_another_library_another():
    assert PortfolioGenerator().instance(5) == PortfolioGenerator().instance(5)
    assert PortfolioGenerator().instance(5) != PortfolioGenerator(seed=1).instance(5)
    first, second = (PortfolioGenerator().instances(3, seed) for seed in (0, 1))
    assert len(set(first + second)) == 6


def test_portfolios_span_the_stated_ranges(sample):
    assert {each.n_projects for each in sample} == set(range(2, 21))
    assert {int(each.project_sizes[0]) - 2 for each in sample} == set(range(30, 121, 10))
    assert {int(each.is_global.sum()) for each in sample} == {1, 2, 3, 4}
    utilization = [each.utilization for each in sample]
    assert 0.24 < min(utilization) < 0.35
    assert 7.5 < max(utilization) < 9.3
    assert {bool(each.releases.any()) for each in sample} == {False, True}


def test_a_single_number_fixes_a_range():
    generator = PortfolioGenerator(projects=7, activities=40, utilization=1.5, global_resources=2)
    for instance in generator.instances(5):
        assert instance.project_sizes.tolist() == [42] * 7
        assert (instance.is_global.sum(), instance.n_resources) == (2, 16)
        assert instance.utilization == pytest.approx(1.5, rel=0.04)


@pytest.mark.parametrize("local", [False, True])
def test_the_portfolio_built_in_the_kernel_is_the_instance(local):
    env = make(local_resources=local, distribution="DET")
    for seed in range(5):
        steps = play(env, always(2), seed)
        again = play(
            make(env.unwrapped.instance, local_resources=local, distribution="DET"), always(2)
        )
        assert np.array_equal([obs for obs, *_ in steps], [obs for obs, *_ in again])
        assert final_cost(steps) == final_cost(again)


@pytest.mark.mpsplib
@pytest.mark.parametrize(
    "statistic",
    [
        lambda each: each.utilization,
        lambda each: each.critical_paths.mean(),
        lambda each: len(each.arcs) / each.n_activities,
        lambda each: np.count_nonzero(each.demands) / each.n_activities,
        lambda each: each.capacities[each.is_global].min(),
    ],
)
def test_portfolios_resemble_mpsplib(sample, statistic):
    ours, theirs = (
        list(map(statistic, each)) for each in (sample, mprh_env.load_instances("MPSPLIB"))
    )
    assert np.percentile(ours, [25, 50, 75]) == pytest.approx(
        np.percentile(theirs, [25, 50, 75]), rel=0.3
    )


@pytest.mark.parametrize(
    "arguments",
    [
        {"projects": 0},
        {"projects": (5, 2)},
        {"activities": 2.5},
        {"utilization": np.nan},
        {"seed": -1},
    ],
)
def test_a_bad_range_is_refused(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        PortfolioGenerator(**arguments)
