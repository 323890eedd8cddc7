import copy
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from scipy import stats

import mprh_env
from mprh_env import Activity, InputError, Instance, Project
from tests.support.episodes import always, final_cost, finish, make, play
from tests.support.portfolios import SMALL, example

MPRH = mprh_env.load_policy("mprh")


def same(first, second):
    return data_equivalence(tuple(first), tuple(second), exact=True)


def test_the_default_needs_no_data_and_reports_the_stated_info():
    env = make()
    obs, info = env.reset(seed=0)
    assert (obs.dtype, obs.shape) == (np.float32, (len(env.unwrapped.feature_names),))
    assert (info["plan_costs"].dtype, info["action_mask"].dtype) == (np.float64, np.int8)
    steps = finish(env, obs, info, MPRH)
    assert len(steps) > 20
    assert all(obs in env.observation_space for obs, *_ in steps)
    assert steps[-1][2]["project_delays"] == tuple(env.unwrapped.schedule().project_delays)
    assert sum(reward for _, reward, _ in steps) == pytest.approx(-final_cost(steps), rel=1e-14)


def test_a_seed_fixes_this_episode_and_the_next():
    def two_episodes(seed):
        env = make(SMALL, distribution=["U1", "EXP"])
        return play(env, MPRH, seed) + play(env, MPRH, None)

    assert same(two_episodes(1), two_episodes(1))
    assert final_cost(two_episodes(1)) != final_cost(two_episodes(2))


def test_each_reset_draws_one_of_the_sources_and_distributions():
    env = make(
        [example(), SMALL, lambda rng: example().replace(name="own")], distribution=["DET", "B2"]
    )
    seen = set()
    for seed in range(40):
        play(env, MPRH, seed)
        env.unwrapped.schedule().check()
        seen.add((env.unwrapped.instance.name.split("_")[0], env.unwrapped.distribution.name))
    assert len(seen) == 6


def test_options_pin_an_instance_larger_than_any_source():
    env, large = make(example(), costs="unit"), mprh_env.PortfolioGenerator().instance(3)
    durations = mprh_env.sample_durations(large, "EXP")
    steps = play(env, MPRH, instance=large, durations=durations)
    assert final_cost(steps) == mprh_env.evaluate("mprh", large, "EXP", 1, costs="unit")["ttc"][0]
    play(env, MPRH, None)
    assert env.unwrapped.instance.name == "example"


@pytest.mark.parametrize(("costs", "expected"), [("instance", 8), ("unit", 4), ([0, 10], 40)])
def test_costs(costs, expected):
    assert final_cost(play(make(example(), distribution="DET", costs=costs), always(1))) == expected


def test_costs_apply_to_generated_portfolios():
    pairs = mprh_env.PortfolioGenerator(projects=2, activities=10)
    for costs, expected in (("unit", [1, 1]), ([2, 5], [2, 5])):
        env = make(pairs, costs=costs)
        steps = play(env, MPRH)
        assert env.unwrapped.instance.costs.tolist() == expected
        assert final_cost(steps) == pytest.approx(np.dot(expected, steps[-1][2]["project_delays"]))


def test_sparse_reward_comes_at_the_end():
    steps = play(make(SMALL, reward="sparse"), MPRH)
    assert [reward for _, reward, _ in steps] == [0] * (len(steps) - 1) + [-final_cost(steps)]


def test_skipping_forced_conflicts_changes_nothing_else():
    every, chosen = (play(make(SMALL, skip_forced=skip), MPRH) for skip in (False, True))
    times = [info["time"] for *_, info in every[:-1] if info["action_mask"].sum() > 1]
    assert len(chosen) < len(every)
    assert [info["time"] for *_, info in chosen[:-1]] == times[len(times) - len(chosen) + 1 :]
    assert sum(reward for _, reward, _ in chosen) == pytest.approx(-final_cost(every))


def test_an_episode_without_conflict_takes_one_step():
    steps = play(make(example().replace(capacities=[99])), always(2), durations=[6, 2, 1, 1, 2])
    assert [reward for _, reward, _ in steps] == [-(3 * 2 - 2 * 1)]


def test_features_do_not_depend_on_the_units_of_time_cost_or_resources():
    instance = SMALL.instance(1)
    scaled = instance.replace(
        durations=instance.durations * 8,
        releases=instance.releases * 8,
        costs=instance.costs * 64,
        demands=instance.demands * 1000,
        capacities=instance.capacities * 1000,
    )
    first, second = (play(make(each, distribution="DET"), MPRH) for each in (instance, scaled))
    assert np.allclose([obs for obs, *_ in first], [obs for obs, *_ in second], atol=1e-6)


def test_features_of_the_example_by_hand():
    env = make(example(), distribution="DET")
    feature = dict(zip(env.unwrapped.feature_names, env.reset()[0], strict=True))
    unit = 11 / 5
    assert feature["few_projects"] == 0.5
    assert feature["congestion"] == pytest.approx(6.4 / (6.4 + 4))
    assert [feature[f"{rule}.cheapest"] for rule in env.unwrapped.rules] == [0, 1, 0]
    assert feature["sd.extra_cost"] == pytest.approx(6 / (6 + unit * 2.5))
    assert feature["sd.capacity_used"] == pytest.approx(4 / 5)
    assert feature["sd.mean_duration"] == pytest.approx(3 / (3 + unit))


def test_the_full_observation_pads_smaller_instances():
    env = make([example(), SMALL.instance(0)], observation="full", distribution="DET")
    env.reset(options={"instance": example()})
    obs = env.step(1)[0]
    assert obs in env.observation_space
    assert obs["activity_status"][:6].tolist() == [2, 3, 1, 1, 1, -1]
    assert obs["activity_finish"][:3].tolist() == [-1, 2, -1]
    assert (obs["arc_from"][:2].tolist(), obs["arc_to"][0], obs["resource_free"][0]) == (
        [1, -1],
        2,
        2,
    )
    with pytest.raises(InputError, match="room"):
        env.reset(options={"instance": mprh_env.PortfolioGenerator().instance(3)})
    assert env.step(1)[4]["time"] == 3


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("instances", [SMALL, SMALL.instances(3)], ids=["generated", "fixed"])
def test_a_copy_continues_the_episode_and_the_next(duplicate, instances):
    env = make(instances, distribution="EXP")
    env.reset(seed=4)
    obs, *_, info = env.step(2)
    twin = duplicate(env)
    rest = finish(env, obs, info, MPRH) + play(env, MPRH, None)
    del env
    assert same(finish(twin, obs, info, MPRH) + play(twin, MPRH, None), rest)


def test_a_fork_keeps_the_past_draws_its_own_future_and_leaves_the_original_alone():
    env, untouched = make(SMALL, distribution="U2"), make(SMALL, distribution="U2")
    for each in (env, untouched):
        each.reset(seed=2)
        state = [each.step(0) for _ in range(5)][-1][::4]
    past = env.unwrapped.schedule().finish
    forks = [env.unwrapped.fork(seed) for seed in (1, 1, 2)]
    costs = [final_cost(finish(fork, *state, MPRH)) for fork in forks]
    assert costs[0] == costs[1] != costs[2]
    for fork in forks:
        fork.schedule().check()
        assert np.array_equal(fork.schedule().finish[past >= 0], past[past >= 0])
    assert same(finish(env, *state, MPRH), finish(untouched, *state, MPRH))


@pytest.mark.parametrize("distribution", ["U2", lambda rng, d: rng.uniform(0, 2 * d)])
def test_a_fork_draws_a_running_activity_given_its_elapsed_time(distribution):
    long, late = ([Activity("a", duration, {"crew": 1})] for duration in (5, 1))
    instance = Instance([Project("A", long), Project("B", late, release=7)], {"crew": 1})
    env = make(instance, distribution=distribution)
    env.reset(options={"durations": [9.5, 1]})
    ends = [env.unwrapped.fork(seed).step(0)[4]["project_delays"][0] + 5 for seed in range(300)]
    assert stats.kstest(ends, stats.uniform(7, 3).cdf).pvalue > 0.01


@pytest.mark.parametrize("action", [-1, 3, 2**70, 1.0, np.nan, "1", None, [0], np.array([0, 1])])
def test_a_bad_action_is_refused_and_the_episode_goes_on(action):
    env = make(example(), distribution="DET")
    state = env.reset()
    with pytest.raises(InputError, match=r"0 \(lft-star\), 1 \(lst-star\), 2 \(sd\)"):
        env.step(action)
    assert final_cost(finish(env, *state, MPRH)) == 8


def test_a_step_outside_an_episode_is_refused():
    env = make(example())
    with pytest.raises(ResetNeeded, match="no episode yet"):
        env.step(0)
    play(env, MPRH)
    with pytest.raises(ResetNeeded, match="has ended"):
        env.step(0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"durations": [1, 2]}, "one entry per activity, 5, not length 2"),
        ({"durations": [1, 2, 3, 4, -1]}, "entry 4 is -1"),
        ({"durations": [1, 2, np.nan, 4, 1]}, "entry 2 is nan"),
        ({"duration": [1] * 5}, "Did you mean 'durations'"),
        (
            {"instance": SMALL.instance(0), "durations": SMALL.instance(0).durations + 1},
            "takes no time",
        ),
    ],
)
def test_bad_options_are_refused_and_the_episode_goes_on(options, message):
    env = make(example(), distribution="DET")
    state = env.reset()
    with pytest.raises(InputError, match=message):
        env.reset(options=options)
    assert final_cost(finish(env, *state, MPRH)) == 8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"instances": "MP30_55"}, "MP30_5"),
        ({"instances": []}, "empty"),
        ({"instances": 7}, "instances must be"),
        ({"rules": ["lst-stra"]}, "Did you mean 'lst-star'"),
        ({"rules": ["sd", "SD"]}, "Two rules"),
        ({"rules": []}, "from 1 to"),
        ({"reward": "spars"}, "Did you mean 'sparse'"),
        ({"observation": "ful"}, "Did you mean 'full'"),
        ({"costs": None}, "Unknown costs None"),
        ({"costs": "units"}, "Did you mean 'unit'"),
        ({"costs": [1, 2]}, "projects=2"),
        ({"instances": example(), "costs": [1, -2]}, "cost of project 'B' is -2"),
        ({"local_resources": "no"}, "True or False"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        make(**arguments)


def test_names_ignore_case_and_accept_stars():
    env = make(example(), rules=["LST*", "lft*"], distribution="det")
    assert env.reset()[1]["plan_costs"].tolist() == [8, 13]


def test_importing_is_light_and_the_prefixed_id_needs_no_import():
    code = (
        "import sys, gymnasium, mprh_env; print('numba' in sys.modules);"
        "gymnasium.make('mprh_env:DRCMPSP-UD-v0').reset();"
        "print({'torch', 'pandas', 'matplotlib'} & set(sys.modules))"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert result.stdout.split() == ["False", "set()"]


def test_standard_wrappers_work():
    env = gym.wrappers.RecordEpisodeStatistics(
        gym.wrappers.FlattenObservation(make(SMALL, observation="full"))
    )
    steps = play(env, MPRH)
    assert steps[-1][2]["episode"]["r"] == pytest.approx(-final_cost(steps))
