import pickle
import signal
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mprh_env import (
    Activity,
    InputError,
    Instance,
    PortfolioGenerator,
    Project,
    evaluate,
    load_policy,
    optimize,
    sample_durations,
)
from mprh_env.policies import planning
from mprh_env.problem.bounds import lower_bound
from tests.search.helpers import under_way
from tests.support.episodes import finish, make, play
from tests.support.portfolios import SMALL, distributions, example, portfolios, seeds

BUSY = PortfolioGenerator(projects=4, activities=30, utilization=3.0)
cases = portfolios | seeds.map(SMALL.instance)


@settings(max_examples=100)
@given(cases, seeds, st.sampled_from([1, 2, 50]), st.booleans(), st.booleans())
def test_without_surprises_the_planner_carries_out_its_plan(instance, seed, budget, local, resumed):
    instance = under_way(instance, seed) if resumed else instance
    plan = optimize(instance, budget=budget, local_resources=local)
    policy = load_policy(f"planner@budget={budget}")
    run = policy.schedule(instance, sample_durations(instance, "DET"), local)
    assert run.start.tolist() == plan.start.tolist()
    assert run.total_tardiness_cost == plan.total_tardiness_cost


@settings(max_examples=60)
@given(cases, distributions, seeds, st.booleans(), st.booleans())
def test_runs_are_feasible_and_are_what_evaluate_reports(instance, law, seed, local, resumed):
    instance = under_way(instance, seed) if resumed else instance
    durations = sample_durations(instance, law, seed)
    policies = [load_policy(name, budget=20) for name in ("planner", "hindsight")]
    costs = evaluate(policies, instance, law, 1, seed, local_resources=local)["ttc"]
    for policy, cost in zip(policies, costs, strict=True):
        run = policy.schedule(instance, durations, local)
        run.check()
        assert (run.finish - run.start)[run.planned] == pytest.approx(durations[run.planned])
        assert run.total_tardiness_cost == cost >= lower_bound(instance, durations, local) - 1e-6


@settings(max_examples=60)
@given(cases, distributions, seeds, st.booleans(), st.booleans())
def test_stepping_the_environment_gives_the_same_run(instance, law, seed, local, resumed):
    instance = under_way(instance, seed) if resumed else instance
    policy, durations = load_policy("planner@budget=20"), sample_durations(instance, law, seed)
    env = policy.make_env(instance, local_resources=local)
    policy.start_episode(env, 0)
    play(env, policy, durations=durations)
    whole = policy.schedule(instance, durations, local)
    assert env.unwrapped.schedule().start.tolist() == whole.start.tolist()
    row = evaluate(policy, instance, law, 1, seed, local_resources=local)
    assert row["steps"][0] == env.unwrapped.simulation.conflicts


def test_one_binding_serves_many_episodes():
    policy = load_policy("planner@budget=20")
    env = policy.make_env(SMALL.instances(2), distribution="DET")
    policy.start_episode(env, 0)
    for seed in range(6):
        finish(env, *env.reset(seed=seed), policy)
        run = env.unwrapped.schedule()
        assert run.start.tolist() == policy.plan(run.instance).start.tolist()


def test_the_planner_says_what_it_needs_of_an_environment():
    policy, instance = load_policy("planner@budget=20"), BUSY.instance(0)
    with pytest.raises(InputError, match="start_episode"):
        policy(*policy.make_env(instance).reset(seed=0))
    with pytest.raises(InputError, match="waiting=True"):
        policy.start_episode(make(instance), 0)
    policy.start_episode(env := policy.make_env(instance, max_candidates=1), 0)
    with pytest.raises(InputError, match="Raise max_candidates"):
        play(env, policy)


def reads_ahead(name, instance, law, seed):
    """Whether the starts up to some moment change with the durations that are hidden then."""
    policy, rng = load_policy(name, budget=50), np.random.default_rng(seed)
    durations = sample_durations(instance, law, seed)
    run = policy.schedule(instance, durations)
    now = rng.choice(run.start)
    ran = np.maximum(now - run.start, 0)
    hidden = (run.finish > now) & (instance.durations > 0)
    others = np.where(hidden, ran + rng.uniform(0.01, 9, len(ran)), durations)
    starts = run.start, policy.schedule(instance, others).start
    return not np.array_equal(*(np.where(start <= now, start, -1) for start in starts))


@pytest.mark.parametrize("law", ["DET", "U1", "EXP"])
def test_the_planner_reads_nothing_hidden_and_hindsight_does(law):
    trials = [(instance, law, seed) for seed, instance in enumerate(SMALL.instances(25))]
    assert not any(reads_ahead("planner", *trial) for trial in trials)
    assert any(reads_ahead("hindsight", *trial) for trial in trials)


def test_the_planner_plans_once_per_instance(monkeypatch):
    calls = []
    monkeypatch.setattr(planning, "optimize", lambda *a, **k: calls.append(a) or optimize(*a, **k))
    policy, instances = load_policy("planner@budget=30,seed=4"), SMALL.instances(2)
    results = evaluate(policy, instances, "all", runs=3)
    assert [arguments[1:4] for arguments in calls] == [(None, 30, 4)] * 2
    copy = pickle.loads(pickle.dumps(policy))
    assert evaluate(copy, instances, "all", runs=3, workers=2).equals(results)


def test_a_plan_is_not_reused_for_other_costs():
    policy, instance = load_policy("planner@budget=50"), example()
    first, second = (instance.with_costs(costs) for costs in ([9, 1], [1, 9]))
    assert policy.plan(first).project_delays[0] == 0 < policy.plan(second).project_delays[0]


def test_the_planner_keeps_room_for_urgent_work_and_fills_a_gap_that_opens():
    crew = {"crew": 1}
    urgent = [Activity("permit", 2), Activity("build", 5, crew, after=["permit"])]
    spare = [Activity("van", 1), Activity("tidy", 1.5, crew, after=["van"])]
    instance = Instance([Project("P", urgent, cost=100), Project("Q", spare)], crew)
    policy = load_policy("planner")
    assert policy.schedule(instance, [2, 5, 0.8, 1.5]).start.tolist() == [0, 2, 0, 7]
    assert policy.schedule(instance, [2, 5, 0.5, 1.5]).start.tolist() == [0, 2, 0, 0.5]


def test_planning_pays_when_durations_are_sure_and_hindsight_when_they_are_not():
    policies = {"rule": "wspt", "plan": "planner@budget=500", "oracle": "hindsight@budget=500"}
    results = evaluate(policies, BUSY.instances(4), ["DET", "U2"], runs=2)
    ettc = results.groupby(["distribution", "policy"])["ttc"].mean()
    assert ettc["DET", "oracle (not a policy)"] == ettc["DET", "plan"] < 0.95 * ettc["DET", "rule"]
    assert ettc["U2", "oracle (not a policy)"] < 0.95 * min(ettc["U2", "plan"], ettc["U2", "rule"])


@pytest.mark.parametrize(
    ("given_as", "name"),
    [
        ("hindsight@budget=5", "hindsight@budget=5 (not a policy)"),
        ("hindsight@budget=5,name=best", "best (not a policy)"),
        ({"best": "hindsight@budget=5"}, "best (not a policy)"),
        ({"best (not a policy)": "hindsight@budget=5"}, "best (not a policy)"),
        ("planner@budget=5", "planner@budget=5"),
    ],
)
def test_results_say_that_hindsight_is_no_policy(given_as, name):
    assert evaluate(given_as, example(), runs=1)["policy"].tolist() == [name]


def test_ctrl_c_stops_searches_on_threads():
    main, before = threading.get_ident(), threading.active_count()
    timer = threading.Timer(0.5, signal.pthread_kill, [main, signal.SIGINT])
    instance = BUSY.instance(0)
    optimize(instance, budget=1)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        evaluate("hindsight@budget=1000000000", instance, runs=2, workers=2)
    timer.join()
    assert threading.active_count() <= before


def test_hindsight_cannot_act_or_be_a_base():
    policy = load_policy("hindsight")
    with pytest.raises(InputError, match="not a policy"):
        policy(*policy.make_env(example()).reset(seed=0))
    with pytest.raises(InputError, match="base of a rollout"):
        load_policy("rollout@base=hindsight")


def test_budget_and_seed_are_checked_and_tell_results_apart():
    names = ["planner", "planner@budget=9", "planner@seed=1", "hindsight"]
    assert len({load_policy(name).fingerprint for name in names}) == 4
    for text in ("planner@budget=0", "hindsight@budget=many", "planner@seed=-1"):
        with pytest.raises(InputError, match=r"budget|seed"):
            load_policy(text)
