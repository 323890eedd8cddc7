import copy
import pickle

import numpy as np
import pytest

from mprh_env import Activity, InputError, Instance, Project
from tests.support.portfolios import example


def one_project(*activities, capacities=None, **terms):
    return Instance([Project("P", activities, **terms)], capacities or {"crew": 2})


def test_tails_and_due_dates_follow_the_network():
    instance = example().replace(releases=[0, 5])
    assert instance.tails.tolist() == [4, 3, 1, 1, 3]
    assert instance.due_dates.tolist() == [4, 8]
    assert instance.utilization == (12 + 4 + 2 + 2 + 12) / (5 * 8)


def test_a_resource_is_global_if_two_projects_hold_it():
    a = Project("A", [Activity("a", 1, {"both": 1, "own": 1, "dummy": 1})])
    b = Project("B", [Activity("b", 1, {"both": 1}), Activity("end", 0, {"dummy": 1})])
    capacities = {"both": 1, "own": 1, "dummy": 1}
    assert Instance([a, b], capacities).is_global.tolist() == [True, False, False]
    named = Instance([a, b], capacities, global_resources=["own"])
    assert named.is_global.tolist() == [False, True, False]
    assert Instance([a], capacities).is_global.all()


def test_an_instance_cannot_be_changed_even_after_pickling():
    for instance in (example(), pickle.loads(pickle.dumps(example())), copy.deepcopy(example())):
        assert instance == example()
        with pytest.raises(AttributeError, match="replace"):
            instance.name = "other"
        with pytest.raises(ValueError, match="read-only"):
            instance.durations[0] = 9


def test_an_instance_keeps_no_link_to_the_arrays_it_was_made_from():
    costs = np.array([1.0, 2.0])
    instance = example().replace(costs=costs)
    costs[0] = -5
    assert instance.costs.tolist() == [1, 2]


def test_the_fingerprint_ignores_names_and_costs_only():
    assert example().replace(name="x", costs=[1, 1]).fingerprint == example().fingerprint
    assert example().replace(releases=[0, 1]).fingerprint != example().fingerprint


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: one_project(Activity("a", 1, after="b"), Activity("b", 1, after="a")),
            "cycle.*'a'.*'b'",
        ),
        (lambda: one_project(Activity("a", 1, after="a")), "cycle"),
        (lambda: one_project(Activity("a", 1, {"crew": 3})), "'a'.*3, above its capacity of 2"),
        (lambda: one_project(Activity("a", -1)), "duration of activity 'a'.* is -1"),
        (lambda: one_project(Activity("a", float("nan"))), "duration.*nan"),
        (lambda: one_project(Activity("a", "long")), "must be numbers"),
        (lambda: one_project(Activity("a", 1, {"crew": -1})), "demand.*-1"),
        (lambda: one_project(Activity("a", 1, {"crew": 1 / 3})), "6 decimals"),
        (lambda: one_project(Activity("a", 1, {"crow": 1})), "'crow', which has no capacity"),
        (lambda: one_project(Activity("a", 1), cost=float("inf")), "cost of project 'P'"),
        (lambda: one_project(Activity("a", 1), release=-2), "release date"),
        (lambda: one_project(Activity("a", 1), capacities={"crew": float("nan")}), "capacity"),
        (lambda: one_project(Activity("a", 1), Activity("a", 2)), "Duplicate activity 'a'"),
        (lambda: one_project(Activity("a", 1, after="z")), "follows 'z'"),
        (lambda: one_project(), "at least one activity"),
        (lambda: Instance([], {}), "at least one project"),
        (lambda: example().replace(arcs=[(0, 4)]), "between projects"),
        (lambda: example().replace(arcs=[(0, 5)]), "from 0 to 4"),
        (lambda: example().replace(arcs=[(0, -1)]), "from 0 to 4"),
        (lambda: example().with_costs([1, 2, 3]), "one per project"),
    ],
)
def test_an_invalid_portfolio_names_its_fault(make, message):
    with pytest.raises(InputError, match=message):
        make()
