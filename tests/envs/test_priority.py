import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mprh_env
from mprh_env import InputError
from tests.support.episodes import final_cost, finish, play, random_agent
from tests.support.portfolios import SMALL, example, portfolios, seeds


def make(instances, **arguments):
    return gym.make("DRCMPSP-UD-Priority-v0", instances=instances, **arguments)


def least_slack_first(env):
    def policy(obs, info):
        slack = env.unwrapped.candidates().slack
        assert obs in env.observation_space
        assert obs["mask"].tolist() == [1] * len(slack) + [0] * (len(obs["mask"]) - len(slack))
        return np.append(-slack, np.full(len(obs["mask"]) - len(slack), np.nan))

    return policy


@settings(max_examples=100)
@given(portfolios | seeds.map(SMALL.instance), st.booleans(), st.booleans())
def test_ranking_by_slack_is_lst_star(instance, local, skip):
    env = make(instance, local_resources=local, skip_forced=skip)
    steps = play(env, least_slack_first(env), durations=mprh_env.sample_durations(instance))
    expected = mprh_env.evaluate("lst-star", instance, runs=1, local_resources=local)
    assert final_cost(steps) == expected["ttc"][0]
    assert sum(reward for _, reward, _ in steps) == pytest.approx(-final_cost(steps), abs=1e-9)


def test_an_agent_does_the_same_here_as_a_rule_and_in_the_engine():
    agent = mprh_env.load_policy(random_agent("priority"))
    here = mprh_env.load_policy(lambda obs, info: agent(obs, info), env_id="DRCMPSP-UD-Priority-v0")
    as_rule = mprh_env.load_policy(lambda obs, info: agent(obs, info), rules=["sd", *agent.rules])
    results = mprh_env.evaluate([agent, here, as_rule], SMALL.instances(6), "U2", runs=2)
    assert (results.groupby(["instance", "run"])["ttc"].nunique() == 1).all()


def test_rows_describe_the_candidates_in_file_order():
    env = make(example())
    rows = env.reset(seed=0)[0]["features"].reshape(env.unwrapped.max_candidates, -1)
    durations = rows[:, env.unwrapped.feature_names.index("duration")]
    assert durations == pytest.approx([d / (d + 11 / 5) for d in (4, 2, 1, 3)])


def test_the_default_rows_hold_the_largest_generated_conflicts():
    env = make(mprh_env.PortfolioGenerator(projects=20, activities=120, utilization=9))
    steps = play(env, lambda obs, info: env.action_space.sample())
    assert 100 < max(obs["mask"].sum() for obs, *_ in steps) <= env.unwrapped.max_candidates


def test_too_few_rows_is_an_error_not_a_dropped_candidate():
    with pytest.raises(InputError, match="4 candidates, but max_candidates is 3"):
        make(example(), max_candidates=3).reset()


@pytest.mark.parametrize("action", [1, [0, 1], [0, np.nan, 0, 0], "high"])
def test_a_bad_action_is_refused_and_the_episode_goes_on(action):
    env = make(example(), distribution="DET")
    state = env.reset()
    with pytest.raises(InputError, match="action"):
        env.step(action)
    assert final_cost(finish(env, *state, least_slack_first(env))) == 8
