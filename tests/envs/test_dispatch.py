"""The dispatch environment against the plain reference, and the agents that read its rows."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mprh_env
from mprh_env import InputError, PortfolioGenerator
from tests.support.episodes import final_cost, make, play, random_agent
from tests.support.portfolios import SMALL, distributions, example, irregular, portfolios, seeds
from tests.support.reference import Reference

ID = "DRCMPSP-UD-Dispatch-v0"


def shown(info):
    return [activity for activity in info["activity"].tolist() if activity >= 0]


def starts(env, policy, durations):
    play(env, policy, durations=durations)
    return env.schedule().start.tolist()


@settings(max_examples=120)
@given(portfolios, distributions, st.booleans(), st.booleans())
def test_choosing_by_lft_gives_the_schedule_of_the_reference(instance, law, local, waiting):
    durations = mprh_env.sample_durations(instance, law)
    reference = Reference(instance, durations, ["lft"], local)
    while not reference.ended:
        reference.step(0)
    key = instance.due_dates[instance.project_of] - instance.tails + instance.durations

    def by_lft(obs, info):
        rows = shown(info)
        return rows.index(min(rows, key=lambda each: (key[each], each))) if rows else 0

    env = gym.make(ID, instances=instance, local_resources=local, waiting=waiting)
    assert starts(env, by_lft, durations) == [reference.start[each] for each in reference.all]
    assert env.simulation.conflicts == reference.conflicts


@settings(max_examples=120)
@given(
    portfolios | st.integers(0, 99).map(PortfolioGenerator((2, 6), 20).instance),
    distributions,
    st.booleans(),
    st.booleans(),
    st.sampled_from([1, 32]),
)
def test_action_0_throughout_is_wspt(instance, law, local, waiting, rows):
    durations, first = mprh_env.sample_durations(instance, law), lambda obs, info: 0
    env = gym.make(
        ID, instances=instance, local_resources=local, waiting=waiting, max_candidates=rows
    )
    wspt = make(instance, rules="wspt", local_resources=local)
    assert starts(env, first, durations) == starts(wspt, first, durations)


def serial_scheme(reference, rng):
    """Each activity, in a random order that keeps precedence, starts as early as it can."""
    start, end = {}, {}

    def fits(activity, time):
        until = time + reference.actual[activity]
        moments = [time, *(each for each in start.values() if time < each < until)]
        return all(
            reference.fit([activity, *(j for j in start if start[j] <= moment < end[j])])
            for moment in moments
        )

    while len(start) < len(reference.d):
        ready = [
            j for j in reference.all if j not in start and set(reference.before[j]) <= set(end)
        ]
        activity = ready[rng.integers(len(ready))]
        release = reference.release[reference.project[activity]]
        earliest = max([release, *(end[j] for j in reference.before[activity])])
        times = sorted({earliest, *(each for each in end.values() if each > earliest)})
        start[activity] = next(time for time in times if fits(activity, time))
        end[activity] = start[activity] + reference.actual[activity]
    return [start[activity] for activity in reference.all]


@settings(max_examples=120)
@given(portfolios, distributions, st.booleans(), seeds)
def test_waiting_reaches_any_schedule_of_the_serial_scheme(instance, law, local, seed):
    durations = mprh_env.sample_durations(instance, law, seed)
    wanted = serial_scheme(Reference(instance, durations, local=local), np.random.default_rng(seed))

    def follow(obs, info):
        due = [row for row, activity in enumerate(shown(info)) if wanted[activity] <= info["time"]]
        assert due or info["action_mask"][-1] or not shown(info)
        return due[0] if due else 32

    env = gym.make(ID, instances=instance, local_resources=local, waiting=True)
    assert starts(env, follow, durations) == wanted


@settings(max_examples=100)
@given(portfolios, st.booleans(), st.booleans(), seeds)
def test_the_rows_are_what_fits_and_rewards_sum_to_the_cost(instance, local, waiting, seed):
    env = gym.make(
        ID, instances=instance, local_resources=local, waiting=waiting, distribution="U2"
    )
    reference, rng = (
        Reference(instance, instance.durations, local=local),
        np.random.default_rng(seed),
    )

    def check(obs, info):
        schedule, mask = env.schedule(), info["action_mask"]
        running = np.flatnonzero(np.isnan(schedule.finish) & (schedule.start >= 0)).tolist()
        fitting = [j for j in env.candidates().activity if reference.fit([*running, j])]
        assert sorted(shown(info)) == fitting
        assert not fitting or waiting or not reference.fit(running + fitting)
        assert mask[:32].sum() == max(len(fitting), 1)
        if waiting:
            assert mask[32] == bool(running or (instance.releases > info["time"]).any())
        assert obs in env.observation_space
        assert obs[-len(mask) :].tolist() == mask.tolist() == env.action_masks().tolist()
        return rng.choice(np.flatnonzero(mask))

    steps = play(env, check)
    env.schedule().check()
    assert sum(reward for _, reward, _ in steps) == pytest.approx(-final_cost(steps), abs=1e-9)


def test_a_masked_action_counts_as_0_and_a_bad_one_is_refused():
    env = gym.make(ID, instances=example(), distribution="DET", waiting=True)
    first = env.reset(seed=0)[1]
    assert first["action_mask"].tolist() == [1] * 4 + [0] * 29
    for masked in (7, 32):
        env.reset(seed=0)
        env.step(masked)
        assert np.flatnonzero(env.schedule().start == 0).tolist() == [first["activity"][0]]
    for bad in (33, -1, 0.5):
        with pytest.raises(InputError, match="from 0 to 32"):
            env.step(bad)


def test_the_features_say_what_a_start_does_to_a_blocked_candidate():
    activity, project = mprh_env.Activity, mprh_env.Project
    urgent = project(
        "A", [activity("now", 2, {"crew": 2}), activity("big", 9, {"crew": 4})], cost=9
    )
    fillers = project("B", [activity("short", 1, {"crew": 2}), activity("long", 5, {"crew": 2})])
    env = gym.make(ID, instances=mprh_env.Instance([urgent, fillers], {"crew": 4}), waiting=True)
    obs, info = env.reset(seed=0)
    obs, *_, info = env.step(shown(info).index(0))
    rows = dict(zip(shown(info), obs[16:76].reshape(2, 30), strict=True))
    short, long = (dict(zip(env.row_names, rows[each], strict=True)) for each in (2, 3))
    unit = (2 + 9 + 1 + 5) / 4
    assert (short["delays_blocked"], short["harm"], short["crowds_out"]) == (0, 0, 1)
    assert long["delays_blocked"] == pytest.approx(3 / (3 + 0.3 * unit))
    assert obs[env.state_names.index("blocked_wait")] == pytest.approx(2 / (2 + 0.5 * unit))


def test_no_column_depends_on_units():
    instance = SMALL.instance(3)
    scaled = instance.replace(
        durations=instance.durations * 64,
        releases=instance.releases * 64,
        costs=instance.costs / 8,
        demands=instance.demands * 4,
        capacities=instance.capacities * 4,
    )
    seen = [
        [obs for obs, _, _ in play(env, lambda obs, info: 1)]
        for env in (gym.make(ID, instances=each, distribution="DET") for each in (instance, scaled))
    ]
    np.testing.assert_allclose(*seen, atol=1e-6)


@pytest.mark.parametrize(
    ("kind", "options"),
    [("dispatcher", {}), ("dispatcher", {"waiting": False}), ("starts-selector", {})],
)
@pytest.mark.parametrize("batched", [False, True])
def test_an_agent_steps_as_it_plays_in_the_engine(kind, options, batched):
    policy = mprh_env.load_policy(random_agent(kind), **options)
    stepped = mprh_env.load_policy(
        policy.__call__, env_id=policy.env_id, batched=batched, **policy.env_arguments
    )
    instances = [*map(irregular, range(20)), *PortfolioGenerator((2, 8), 25).instances(4)]
    results = mprh_env.evaluate(
        [policy, stepped], instances, ["DET", "EXP"], 1, local_resources=batched
    )
    ours, theirs = (rows[["ttc", "steps"]].to_numpy() for _, rows in results.groupby("policy"))
    assert np.array_equal(ours, theirs)


@pytest.mark.parametrize("kind", ["dispatcher", "starts-selector"])
def test_an_agent_says_which_observation_it_reads(kind):
    with pytest.raises(InputError, match="observation"):
        mprh_env.load_policy(random_agent(kind))(*make(example()).reset())


def test_the_starts_observation_marks_each_plans_own_starts():
    env = make(example(), observation="starts", distribution="DET")
    seen = dict(zip(env.feature_names, env.reset(seed=0)[0].tolist(), strict=True))
    # The manual's example: the rows are A1, A2, B1 and B2.
    marks = [[seen[f"{rule}.starts_row{row}"] for row in range(5)] for rule in env.rules]
    assert marks == [[0, 1, 1, 0, 0], [1, 1, 0, 0, 0], [0, 0, 0, 1, 0]]
    assert list(seen.values())[:90] == make(example(), distribution="DET").reset()[0].tolist()
