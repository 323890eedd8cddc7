import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pettingzoo.test import parallel_api_test, parallel_seed_test

import mprh_env
from mprh_env import InputError
from mprh_env.envs.multiagent import ProjectsEnv, truthful
from mprh_env.envs.multiagent.payments import clarke
from tests.support.portfolios import SMALL, example, portfolios, seeds

costs = st.integers(-20, 60).map(float)


def truth(observations):
    return {agent: truthful(observation) for agent, observation in observations.items()}


@pytest.mark.filterwarnings("error")
def test_pettingzoos_own_tests_pass(capsys):
    parallel_api_test(ProjectsEnv(), num_cycles=1000)
    parallel_seed_test(ProjectsEnv)
    assert "Passed" in capsys.readouterr().out


@settings(max_examples=60)
@given(portfolios | seeds.map(SMALL.instance), st.booleans())
def test_truthful_agents_reproduce_mprh_and_pay_what_they_are_told(instance, local):
    env = ProjectsEnv(instance, local_resources=local)
    observations, _ = env.reset(options={"durations": mprh_env.sample_durations(instance)})
    returns = dict.fromkeys(env.agents, 0.0)
    while env.agents:
        observations, rewards, _, _, infos = env.step(truth(observations))
        assert all(obs in env.observation_space(agent) for agent, obs in observations.items())
        returns = {agent: total + rewards[agent] for agent, total in returns.items()}
    mprh = mprh_env.evaluate("mprh", instance, runs=1, local_resources=local)["ttc"][0]
    assert env.schedule().total_tardiness_cost == pytest.approx(mprh, abs=1e-9)
    own = instance.costs * env.schedule().project_delays
    paid = [info["total_payments"] for info in infos.values()]
    assert list(returns.values()) == pytest.approx(-own - paid, abs=1e-6)


@settings(max_examples=500)
@given(st.data(), st.integers(1, 6), st.integers(1, 4))
def test_at_one_conflict_no_false_cost_report_pays(data, projects, plans):
    reports = data.draw(arrays(float, (projects, plans), elements=costs))
    liar, lies = data.draw(st.integers(0, projects - 1)), reports.copy()
    lies[liar] = data.draw(arrays(float, plans, elements=costs))
    honest, lying = (
        reports[liar, plan] + owed[liar] for plan, owed in map(clarke, (reports, lies))
    )
    assert honest <= lying
    assert (clarke(reports)[1] >= 0).all()


def test_a_project_pays_what_it_costs_the_others():
    env = ProjectsEnv(example(), "DET")
    observations = env.step(truth(env.reset()[0]))[0]
    assert [each["plan_costs"].tolist() for each in observations.values()] == [
        [3, 0, 12],
        [10, 8, 2],
    ]
    infos = env.step(truth(observations))[4]
    assert [info["payment"] for info in infos.values()] == [8 - 2, 0]


def test_false_slack_changes_the_plans_but_not_what_the_liar_knows():
    env = ProjectsEnv(example(), "DET", payments=False)
    actions = truth(env.reset()[0])
    actions["project_0"]["slack"][:] = 9
    seen = env.step(actions)[0]["project_0"]
    assert seen["slack"].tolist() == [0, 1]
    assert seen["plan_offsets"][1].tolist() == [3, 4]


def test_a_project_sees_nothing_private_of_another():
    other = example().replace(costs=[3, 50], durations=[4, 2, 1, 7, 6])
    first, second = (ProjectsEnv(each).reset(seed=0)[0] for each in (example(), other))
    assert data_equivalence(first["project_0"], second["project_0"], exact=True)
    assert not data_equivalence(first["project_1"], second["project_1"])


@pytest.mark.parametrize(
    "report", [None, {}, {"slack": [0]}, {"slack": [0, -1]}, {"slack": [np.nan, 0]}]
)
def test_a_bad_report_names_its_agent(report):
    env = ProjectsEnv(example())
    with pytest.raises(InputError, match="project_1"):
        env.step(truth(env.reset()[0]) | {"project_1": report})
