"""`mprh info`, `mprh convert` and `mprh generate`."""

from functools import partial

import pytest

from mprh_env.formats import load_instance, load_instances, save_instance
from mprh_env.problem.generator import PortfolioGenerator
from tests.formats.helpers import DATA, edited, put, run_mprh, sample

TASKS = DATA / "tasks.csv"


@pytest.fixture
def mprh(monkeypatch, capsys):
    return partial(run_mprh, monkeypatch, capsys)


def words(output):
    return [line.split() for line in output.splitlines()]


def test_info_describes_projects_and_resources(mprh):
    status, out, _ = mprh("info", TASKS)
    assert status == 0
    assert ["Depot", "2", "2", "4", "6", "1500"] in words(out)
    assert ["Crane", "local", "1", "3.5"] in words(out)


def test_info_lists_several_portfolios(mprh):
    assert [row[0] for row in words(mprh("info", DATA / "pair/projects")[1])[2:4]] == [
        "first",
        "second",
    ]


def test_names_stay_text_in_the_terminal(mprh, tmp_path):
    text = sample("tasks.csv").replace("Depot", "[red]\x1b[2J")
    assert "[red]\\x1b[2J" in mprh("info", put(tmp_path, "a.csv", text))[1]


def test_a_bad_file_is_one_message(mprh, tmp_path):
    path = put(tmp_path, "a.csv", edited("tasks.csv", "2.5", ""))
    message = f"Error: {path}, line 4: The cell under 'duration' is empty.\n"
    assert mprh("info", path) == (1, "", message)


def test_convert_warns_of_a_guessed_code_page_unless_it_is_named(mprh, tmp_path):
    path = put(tmp_path, "tasks.csv", sample("tasks.csv").encode("cp1252"))
    assert mprh("convert", path, tmp_path / "a.json")[2].startswith(f"Warning: {path}, line 3")
    assert mprh("convert", path, tmp_path / "b.json", "--encoding", "cp1252")[2] == ""
    assert load_instance(tmp_path / "b.json") == load_instance(TASKS)


def test_convert_replaces_a_file_only_with_force(mprh, tmp_path):
    path = put(tmp_path, "tasks.xlsx", "mine")
    status, _, err = mprh("convert", TASKS, path)
    assert (status, path.read_text()) == (1, "mine") and "--overwrite" in err
    assert mprh("convert", TASKS, path, "--overwrite")[0] == 0
    assert load_instance(path) == load_instance(TASKS)


def test_convert_fills_a_folder_unless_a_name_is_taken(mprh, tmp_path):
    projects, taken = DATA / "pair/projects", put(tmp_path, "second.csv", "mine")
    assert mprh("convert", projects, tmp_path, "--format", "CSV")[0] == 1
    assert list(tmp_path.iterdir()) == [taken]
    assert mprh("convert", projects, tmp_path / "new", "--format", "CSV")[0] == 0
    assert load_instances(tmp_path / "new") == load_instances(projects)


def test_an_instances_name_does_not_act_as_a_path(mprh, tmp_path):
    save_instance(load_instance(TASKS).replace(name="../up"), tmp_path / "a.json")
    assert mprh("convert", tmp_path / "a.json", tmp_path / "out")[0] == 0
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["_up.json"]


def test_generate_writes_the_generators_instances(mprh, tmp_path):
    options = ["--projects", "2-3", "--activities", "5", "--utilization", "0.5-2"]
    assert mprh("generate", tmp_path, "--count", 3, "--seed", 7, *options)[0] == 0
    generator = PortfolioGenerator(projects=(2, 3), activities=(5, 5), utilization=(0.5, 2))
    assert set(load_instances(tmp_path)) == set(generator.instances(3, 7))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["generate", "a.json", "--projects", "few"], "a number or a range"),
        (["generate", "a.json", "--projects", "2.5"], "whole numbers"),
        (["generate", "a.json", "--projects", "5-2"], "projects"),
        (["generate", "a.json", "--projects", "501"], "The limit is 500"),
        (["convert", DATA / "pair/projects", "a.json"], "Name a folder"),
        (["convert", TASKS, "a.json", "--format", "csv"], "does not agree"),
        (["convert", TASKS, "out", "--format", "jsn"], "Did you mean 'json'?"),
    ],
)
def test_bad_arguments_write_nothing(mprh, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    status, _, err = mprh(*arguments)
    assert status == 1 and cause in err
    assert not list(tmp_path.iterdir())
