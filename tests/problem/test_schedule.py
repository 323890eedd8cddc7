import numpy as np
import pytest

from mprh_env import InputError, Schedule
from tests.support.portfolios import example


def schedule(start, instance=None, **arguments):
    instance = instance or example()
    return Schedule(instance, start, np.array(start) + instance.durations, **arguments)


def test_a_feasible_schedule_has_its_cost():
    feasible = schedule([0, 0, 2, 3, 4])
    feasible.check()
    assert feasible.project_delays.tolist() == [0, 4]
    assert (feasible.total_tardiness_cost, feasible.makespan) == (8, 7)
    assert [x.tolist() for x in feasible.resource_use(0)] == [[0, 2, 3, 4, 7], [5, 5, 5, 4, 0]]


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        (lambda: schedule([0, 0, 2, 3, 3.5]), "'crew' is used 9 at time 3.5"),
        (lambda: schedule([10, 0, 1, 3, 4]), "'A3'.* starts before .*'A2'"),
        (
            lambda: schedule([0, 0, 2, 3, 4], example().replace(releases=[0, 3.5])),
            "before its release",
        ),
        (lambda: schedule([0, 0, 2, 3, np.nan]), "no start"),
        (lambda: Schedule(example(), [0, 0, 2, 3, 9], [4, 2, 3, 4, 8]), "ends before it starts"),
    ],
)
def test_each_kind_of_violation_is_found(broken, message):
    with pytest.raises(InputError, match=message):
        broken().check()


def test_a_local_resource_is_checked_only_when_it_binds():
    instance = example().replace(is_global=[False])
    assert schedule([0, 0, 2, 0, 0], instance).violations() == []
    assert schedule([0, 0, 2, 0, 0], instance, local_resources=True).violations()
