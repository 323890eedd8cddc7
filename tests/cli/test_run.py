"""`mprh run`."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest

from mprh_env import PortfolioGenerator, Schedule, evaluate, save_instance
from tests.formats.helpers import DATA, run_mprh
from tests.plots.helpers import example

PAIR = PortfolioGenerator(projects=2, activities=30, utilization=2.0).instance(0)
USERS_CODE = """
import numpy as np
from mprh_env import Policy

def dearest(obs, info):
    return np.argmax(info["plan_costs"])

def broken(obs, info):
    raise KeyError("oops")

class LastFirst(Policy):
    def __call__(self, obs, info):
        return np.linspace(-1, 1, len(obs["mask"]))

last_first = LastFirst("last-first", env_id="DRCMPSP-UD-Priority-v0")

class OneAtATime(Policy):
    def __call__(self, obs, info):
        can_wait = info["action_mask"][-1]
        return len(info["activity"]) if can_wait else 0

one_at_a_time = OneAtATime("one-at-a-time", env_id="DRCMPSP-UD-Dispatch-v0", waiting=True)
"""


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Runs in a folder that holds `example.json`, `pair.json` and the module `run_policies`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "run_policies.py").write_text(USERS_CODE)
    save_instance(example(), "example.json")
    save_instance(PAIR, "pair.json")
    return partial(run_mprh, monkeypatch, capsys, "run")


def words(output):
    return [line.split() for line in output.splitlines()]


def test_prints_cost_and_delays(run):
    status, out, _ = run("example.json", "--distribution", "det")
    assert status == 0
    assert "Total tardiness cost: 8.00" in out
    assert ["B", "0.00", "3.00", "7.00", "4.00", "2.00", "8.00"] in words(out)
    assert "--local-resources" not in out


def test_explains_each_conflict(run):
    out = run("example.json", "--distribution", "DET", "--explain")[1]
    assert "Conflict 1 at time 0.00 (free: Crew 5): chose lst-star, started 2 of 4" in out
    assert ["B", "B1", "1.00", "2.00", "2", "start", "wait", "wait"] in words(out)
    assert ["plan", "cost", "13.00", "8.00", "14.00"] in words(out)
    assert [row[4] for row in words(out) if row[:1] == ["Conflict"]] == ["0.00", "2.00", "3.00"]


def test_explains_a_priority_policy(run):
    out = run("example.json", "--policy", "run_policies:last_first", "--explain")[1]
    assert "Conflict 1 at time 0.00 (free: Crew 5): started 1 of 4" in out
    assert ["B", "B2", "3.00", "0.00", "4", "start"] in words(out)


def test_explains_a_dispatching_policy_by_moment_and_not_by_step(run):
    asked = ("--policy", "run_policies:one_at_a_time", "--distribution", "DET", "--explain")
    out = run("example.json", *asked)[1]
    assert "Conflict 1 at time 0.00 (free: Crew 5): started 1 of 4" in out
    first = words(out.split("Conflict")[1])[2:6]
    assert [row[-1] for row in first] == ["start", "hold", "hold", "wait"]
    assert out.count("Conflict") == 4


def test_an_episode_without_conflicts_has_nothing_to_explain(run):
    save_instance(example(capacities=[99]), "roomy.json")
    status, out, _ = run("roomy.json", "--explain", "--distribution", "DET")
    assert (status, "Conflict" in out, "cost: 0.00" in out) == (0, False, True)


@pytest.mark.parametrize(
    "policy",
    [
        *("mprh", "random", "sgm", "rollout@budget=2", "negotiation@lie=0.5+0"),
        *("run_policies:dearest", "run_policies:last_first"),
    ],
)
def test_runs_are_those_of_evaluate(run, tmp_path, policy):
    settings = ("--distribution", "EXP", "--seed", 5, "--costs", "3,7", "--local-resources")
    asked = ("--runs", 3, "--show-run", 2, "--schedule", "s.json", "--explain")
    status, out, err = run("pair.json", "--policy", policy, *settings, *asked)
    assert status == 0, err
    rows = evaluate(policy, PAIR, "EXP", runs=3, seed=5, costs=[3, 7], local_resources=True)
    written = json.loads((tmp_path / "s.json").read_text())
    assert written["total_tardiness_cost"] == pytest.approx(rows["ttc"][2], rel=1e-12)
    assert f"over 3 runs: {rows['ttc'].mean():,.2f} (no interval: too few runs)" in out
    assert out.count("Conflict ") == rows["steps"][2]


def test_percentiles_are_of_each_projects_finish(run):
    # With a cost on one project alone, the total cost is that project's delay.
    delays = [
        evaluate("lst-star", example(), runs=40, costs=costs)["ttc"] for costs in ([1, 0], [0, 1])
    ]
    out = run("example.json", "--runs", 40, "--policy", "lst-star")[1]
    for name, due, delay in zip("AB", (4, 3), delays, strict=True):
        numbers = [due, *np.percentile(due + delay, [50, 80, 95]), delay.mean()]
        assert [name, *(f"{x:.2f}" for x in numbers), f"{(delay <= 0).mean():.0%}"] in words(out)


def test_both_schedule_files_hold_the_same_feasible_schedule(run, tmp_path):
    run("pair.json", "--schedule", "new/s.CSV")
    run("pair.json", "--schedule", "s.json")
    table = pd.read_csv("new/s.CSV", converters={"start": float, "finish": float})
    document = json.loads((tmp_path / "s.json").read_text())
    schedule = Schedule(PAIR, table["start"], table["finish"])
    assert schedule.violations() == []
    assert (document["format"], document["version"]) == ("mprh-schedule", 1)
    assert set(table["format_version"]) == {1}
    assert [each["delay"] for each in document["projects"]] == schedule.project_delays.tolist()
    starts = [a["start"] for each in document["projects"] for a in each["activities"]]
    assert starts == table["start"].tolist()


def test_names_stay_text(run, tmp_path):
    save_instance(example(project_names=["=1+1", "[red]\x1b[2J"], name="$^$\x07"), "odd.json")
    status, out, err = run("odd.json", "--explain", "--schedule", "s.csv", "--gantt", "g.svg")
    assert (status, err) == (0, "")
    assert "[red]\\x1b[2J" in out
    assert all(line.isprintable() for line in out.splitlines())
    assert list(pd.read_csv("s.csv")["project"].unique()) == ["'=1+1", "[red]\\x1b[2J"]
    assert b"<svg" in (tmp_path / "g.svg").read_bytes()


def test_says_in_one_line_which_resources_do_not_bind(run):
    (note,) = [line for line in run(DATA / "tasks.csv")[1].splitlines() if "Note" in line]
    assert "'Crane' does not bind" in note
    assert "--local-resources" in note
    assert "Note" not in run(DATA / "tasks.csv", "--local-resources")[1]
    save_instance(example(is_global=[False]), "local.json")
    assert "This schedule overloads 'Crew'." in run("local.json")[1]


def test_replaces_a_file_only_when_told_to(run, tmp_path):
    (tmp_path / "g.png").write_text("mine")
    status, out, err = run("example.json", "--schedule", "s.csv", "--gantt", "g.png")
    assert (status, out, "--overwrite" in err) == (1, "", True)
    assert (tmp_path / "g.png").read_text() == "mine"
    assert not (tmp_path / "s.csv").exists()
    assert run("example.json", "--gantt", "g.png", "--overwrite")[0] == 0
    assert (tmp_path / "g.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--schedule", "example.json", "--overwrite"], "is the input"),
        (["--schedule", "s.xlsx"], ".csv, .json"),
        (["--gantt", "."], "is a folder"),
        (["--gantt", "pair.json/g.png"], "not a writable folder"),
        (["--runs", 0], "--runs must be"),
        (["--seed", -1], "--seed must be"),
        (["--costs", "1,2,3"], "costs"),
        (["--policy", "mprg"], "Did you mean 'mprh'"),
        (["--distribution", "U3"], "Unknown distribution"),
        (["--policy", "run_policies:broken"], "failed in run 0: KeyError: 'oops'"),
    ],
)
def test_bad_input_names_its_cause(run, arguments, cause):
    status, _, err = run("example.json", *arguments)
    assert status == 1
    assert cause in err


def test_all_that_hindsight_writes_says_that_it_is_no_policy(run, tmp_path):
    files = {"--gantt": "g.svg", "--schedule": "s.json", "--report": "r.html"}
    flags = [word for pair in files.items() for word in pair]
    status, out, _ = run("example.json", "--policy", "hindsight@name=best", "--runs", 2, *flags)
    assert status == 0
    for text in (out, *((tmp_path / name).read_text() for name in files.values())):
        assert "best (not a policy)" in text
