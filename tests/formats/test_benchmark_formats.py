"""`.rcmp`, `.rcp` and `.sm`."""

import numpy as np
import psplib
import pytest

from mprh_env.formats import load_instance
from tests.formats.helpers import DATA, SM, assert_refused, edited, public_sample, put, sample


def test_rcmp_gives_every_number_its_place():
    instance = load_instance(DATA / "pair.rcmp")
    assert instance.name == "pair"
    assert instance.project_sizes.tolist() == [4, 4]
    assert instance.releases.tolist() == [0, 3]
    assert instance.costs.tolist() == [1, 1]
    assert instance.capacities.tolist() == [5, 4, 6]
    assert instance.is_global.tolist() == [True, False, False]
    assert instance.durations.tolist() == [0, 4, 2, 0, 0, 1, 13, 0]
    assert instance.demands[[1, 2, 5, 6]].tolist() == [[3, 1, 0], [2, 4, 0], [2, 0, 6], [4, 0, 0]]
    assert instance.arcs.tolist() == [[0, 1], [0, 2], [1, 3], [2, 3], [4, 5], [5, 6], [6, 7]]


def test_sm_keeps_release_and_cost():
    instance = load_instance(DATA / SM)
    assert (instance.releases[0], instance.costs[0]) == (2, 3)
    assert instance.capacities.tolist() == [17, 4]
    assert instance.is_global.all()


def test_patterson_records_may_wrap(tmp_path):
    wrapped = put(tmp_path, "single.rcp", edited("single.rcp", "2 2 3\n", "2\n  2\n  3\n"))
    assert load_instance(wrapped) == load_instance(DATA / "single.rcp")


def test_sm_jobs_may_come_in_any_order(tmp_path):
    lines = sample(SM).split("\n")
    lines[15:19], lines[23:27] = lines[15:19][::-1], lines[23:27][::-1]
    assert load_instance(put(tmp_path, SM, "\n".join(lines))) == load_instance(DATA / SM)


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "cause"),
    [
        ("pair.rcmp", "   2\n", "   1\n", 13, "project count, 1, too low"),
        ("pair.rcmp", "   2\n", "   3\n", 19, "ends before the number of activities of project 3"),
        ("pair.rcmp", "   2\n", "   two\n", 1, "not 'two'"),
        ("pair.rcmp", "1 1:4", "1 1:9", 9, "'1:9'. That is unknown"),
        ("pair.rcmp", "1 1:4", "1 2:3", 9, "Precedence between projects"),
        ("pair.rcmp", "1 2:4", "1 2:2", 17, "'2' of project 'P2' -> activity '3'"),
        ("pair.rcmp", "  13   4", "  13   9", 18, "above its capacity of 5"),
        ("pair.rcmp", "  13   4", "  -1   4", 18, "duration"),
        ("pair.rcmp", "  13   4", " nan   4", 18, "nan"),
        ("pair.rcmp", "  13   4", "  13", 18, "number of successors"),
        ("pair.rcmp", "  13   4   0", "  13   4   1", 18, "flag is 0"),
        ("pair.rcmp", "   1   0   1\n", "   1   0   2\n", 14, "a 0 or 1"),
        ("pair.rcmp", "   4   3\n", "   4  -3\n", 13, "release date"),
        ("pair.rcmp", "   5   4   6", "   5  -4   6", 3, "capacity of 'R2'"),
        ("single.rcp", "4 2\n", "3 2\n", 4, "unknown"),
        ("single.rcp", "0 0 0 0\n", "0 0 0 0\n1 1 1 0\n", 7, "activity count, 4, too low"),
        ("single.rcp", "4 3 1 1 4", "4 x 1 1 4", 4, "not 'x'"),
        (SM, "   2        1 ", "   2        3 ", 17, "several are not supported"),
        (SM, "   3        1 ", "   2        1 ", 18, "Duplicate job 2"),
        (SM, "1           4\n", "1           5\n", 17, "Job 5 is unknown"),
        (SM, "1           4\n", "1           4  3\n", 17, "declares 1 successors"),
        (SM, "1           4\n", "1           1\n", 16, "cycle"),
        (SM, "  3      1     2       2    4\n", "", 26, "Job 3 of 4 is missing"),
        (SM, "2    4\n", "2    5\n", 26, "above its capacity of 4"),
        (SM, "2    4\n", "2\n", 26, "The line ends before"),
        (SM, ":  0   N", ":  1   N", 7, "Only renewable"),
        (SM, ":  1\n", ":  2\n", 2, "one project, not 2"),
        (SM, "):  4", "):  many", 3, "whole number"),
        (SM, "4        3        4", "4       -3        4", 12, "cost"),
        (SM, "REQUESTS/DURATIONS", "PRECEDENCE RELATIONS", 21, "A second"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, name, old, new, line, cause):
    assert_refused(put(tmp_path, name, edited(name, old, new)), line, cause)


def assert_same_as_psplib(path, instance_format):
    ours, theirs = load_instance(path), psplib.parse(path, instance_format)
    modes = [activity.modes[0] for activity in theirs.activities]
    arcs = {(i, j) for i, activity in enumerate(theirs.activities) for j in activity.successors}
    assert ours.capacities.tolist() == [resource.capacity for resource in theirs.resources]
    assert ours.project_sizes.tolist() == [len(each.activities) for each in theirs.projects]
    assert ours.durations.tolist() == [mode.duration for mode in modes]
    assert np.array_equal(ours.demands, [mode.demands for mode in modes])
    assert set(map(tuple, ours.arcs.tolist())) == arcs
    if instance_format == "mplib":
        assert ours.releases.tolist() == [project.release_date for project in theirs.projects]


@pytest.mark.parametrize(
    ("name", "kind"), [("pair.rcmp", "mplib"), ("single.rcp", "patterson"), (SM, "psplib")]
)
def test_own_files_agree_with_psplib(name, kind):
    assert_same_as_psplib(DATA / name, kind)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("HHH0.rcmp", "mplib"),
        ("MP-MD1.rcmp", "mplib"),
        ("pat80.rcp", "patterson"),
        ("j601_1.sm", "psplib"),
    ],
)
def test_public_files_agree_with_psplib(name, kind):
    assert_same_as_psplib(public_sample(name), kind)
