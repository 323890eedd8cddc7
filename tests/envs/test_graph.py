"""The `graph` observation against what the instance and the schedule say."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st

import mprh_env
from mprh_env import InputError
from mprh_env.envs.sb3 import SchedulingVecEnv
from tests.support.portfolios import SMALL, example, portfolios, seeds

ID = "DRCMPSP-UD-Dispatch-v0"


def make(instances=SMALL, **arguments):
    return gym.make(ID, instances=instances, observation="graph", **arguments)


def earliest_starts(instance, schedule, now, left):
    heads = np.maximum(instance.releases[instance.project_of] - now, 0.0)
    arcs = [arc for arc in instance.arcs.tolist() if np.isnan(schedule.finish[arc[0]])]
    for _ in range(instance.n_activities):
        for before, after in arcs:
            heads[after] = max(heads[after], heads[before] + left[before])
    return heads


def check_graph(env, obs, info, local):
    instance, schedule, graph, now = env.instance, env.schedule(), obs["graph"], info["time"]
    activities = np.flatnonzero(np.isnan(schedule.finish))
    resources = np.flatnonzero(instance.binding(local))
    node = dict(zip(env.node_names, graph.nodes.T, strict=True))
    edge = dict(zip(env.edge_names, graph.edges.T, strict=True))
    assert obs in env.observation_space
    assert node["is_resource"].tolist() == [0] * len(activities) + [1] * len(resources)
    own, place = slice(len(activities)), {each: at for at, each in enumerate(activities)}
    assert [place.get(each, -1) for each in info["activity"]] == obs["row_nodes"].tolist()

    running = ~np.isnan(schedule.start[activities])
    assert np.array_equal(node["running"][own], running)
    assert np.array_equal(activities[node["candidate"][own] > 0], env.candidates().activity)
    assert node["fits"][obs["row_nodes"][obs["row_nodes"] >= 0]].all()
    unit = instance.durations[instance.durations > 0].mean() if instance.durations.any() else 1.0
    left = np.maximum(instance.durations - np.nan_to_num(now - schedule.start), 0.0)
    heads = earliest_starts(instance, schedule, now, left)[activities]
    assert node["time_left"][own] == pytest.approx((left / (left + unit))[activities], abs=1e-6)
    assert node["head"][own] == pytest.approx(heads / (heads + 3 * unit), abs=1e-6)
    for project in set(instance.project_of[activities].tolist()):
        assert node["slack"][own][instance.project_of[activities] == project].min() < 1e-6

    arcs = {(place[a], place[b]) for a, b in instance.arcs.tolist() if a in place}
    assert set(map(tuple, graph.edge_links[edge["is_demand"] == 0].tolist())) == arcs
    shares, held = np.zeros((2, len(activities), len(resources)))
    source, target = graph.edge_links[edge["is_demand"] == 1].T
    for table, name in ((shares, "share"), (held, "held")):
        table[source, target - len(activities)] = edge[name][edge["is_demand"] == 1]
    demands = (instance.demands * (instance.durations > 0)[:, None])[activities][:, resources]
    capacities = instance.capacities[resources]
    assert shares * capacities == pytest.approx(demands, rel=1e-5)
    free = node["free"][len(activities) :] * capacities
    assert free == pytest.approx(capacities - (held * demands).sum(axis=0), rel=1e-5, abs=1e-4)


@settings(max_examples=60)
@given(portfolios, st.booleans(), st.booleans(), seeds)
def test_the_graph_holds_what_is_unfinished(instance, local, waiting, seed):
    env = make(instance, distribution="U2", local_resources=local, waiting=waiting).unwrapped
    env.action_space.seed(seed)
    obs, info = env.reset(seed=seed)
    check_graph(env, obs, info, local)
    while env.under_way:
        obs, *_, info = env.step(env.action_space.sample(info["action_mask"]))
        check_graph(env, obs, info, local)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("instances", [SMALL, example().replace(capacities=[99])])
def test_gymnasiums_checker_passes_without_a_warning(instances):
    assert check_env(make(instances).unwrapped) is None


def test_copies_and_a_larger_pinned_instance_show_the_same_graphs():
    env, large = make(example()).unwrapped, SMALL.instance(3)
    env.reset(seed=0)
    first = env.reset(seed=0, options={"instance": large})
    assert data_equivalence(first[0], make(large).reset(seed=0)[0], exact=True)
    twins = [copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env]
    steps = [twin.step(0) for twin in twins]
    assert all(data_equivalence(step, steps[-1], exact=True) for step in steps)


def test_a_batch_in_pygs_form_holds_each_environments_graph_and_rows():
    envs = gym.make_vec(ID, 3, instances=SMALL, observation="graph", waiting=True)
    obs, info = envs.reset(seed=0)
    batch = mprh_env.to_pyg(obs)
    assert batch.validate()
    assert np.array_equal(batch.action_mask, info["action_mask"])
    assert np.array_equal(batch.batch[batch.row_index], np.nonzero(info["activity"] >= 0)[0])
    assert batch.x[batch.row_index, envs.envs[0].node_names.index("fits")].all()
    for number, data in enumerate(batch.to_data_list()):
        single = make(waiting=True).reset(seed=number)[0]
        alone = mprh_env.to_pyg(single)
        assert all(np.array_equal(data[key], value) for key, value in alone)
        assert np.array_equal(alone.edge_index.T, single["graph"].edge_links)
        flat = np.append(alone.state, alone.row_attr)
        assert np.array_equal(flat, single["rows"][: len(flat)])


@pytest.mark.parametrize("wrapped", [False, True])
def test_a_batched_policy_gets_graphs_and_the_rows_of_stepping_by_hand(wrapped):
    def longest_tail(graph, row_nodes):
        return graph.nodes[row_nodes[row_nodes >= 0], 7].argmax() if row_nodes[0] >= 0 else 0

    def one(obs, info):
        return longest_tail(obs["graph"], obs["row_nodes"])

    def many(obs, info):
        assert isinstance(obs["graph"], tuple)
        return list(map(longest_tail, obs["graph"], obs["row_nodes"]))

    options = {"env_id": ID, "observation": "graph"}
    batched = mprh_env.load_policy(many, batched=True, **options)
    if wrapped:
        make_env = batched.make_env
        batched.make_env = lambda *given, **named: gym.Wrapper(make_env(*given, **named))
    policies = {"one": mprh_env.load_policy(one, **options), "many": batched}
    results = mprh_env.evaluate(policies, SMALL.instances(3), runs=2, workers=1)
    costs = results.groupby("policy")["ttc"].apply(list)
    assert costs["one"] == costs["many"]


def test_what_cannot_take_a_graph_says_so():
    with pytest.raises(InputError, match="observation='graph'"):
        mprh_env.to_pyg(gym.make(ID).reset()[0])
    with pytest.raises(InputError, match="observation='rows'"):
        SchedulingVecEnv(2, ID, observation="graph")
