"""`mprh evaluate`, `compare` and `train`, run as users run them."""

import subprocess
import sys

import pandas as pd
import pytest

import mprh_env
from tests.support.episodes import DATA
from tests.support.portfolios import SMALL, example


def without(module):
    """Code that makes a module look as if it were not installed."""
    return f"""
class Absent:
    def find_spec(name, *_):
        if name == {module!r}:
            raise ModuleNotFoundError(name=name)
sys.meta_path.insert(0, Absent)"""


@pytest.fixture
def mprh(tmp_path):
    mprh_env.save_instance(example().replace(name="[bold]ex\x1b[2J"), tmp_path / "example.json")

    def run(arguments, prelude="", status=0):
        code = f"import sys\n{prelude}\nfrom mprh_env.cli import main; main()"
        command = [sys.executable, "-P", "-c", code, *arguments.split()]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == status, result.stderr
        assert "Traceback" not in result.stderr
        return result.stderr if status else result.stdout

    return run


def test_evaluate_takes_a_policy_from_the_current_folder_and_summarizes(mprh, tmp_path):
    (tmp_path / "mine.py").write_text("def last(obs, info):\n    return 2\n")
    options = "--instances example.json --policy mine:last --policy SD --distribution det --runs 2"
    shown = mprh(f"evaluate {options} --costs 3,2 --out r.csv")
    # Always SD ends project A three late and project B one late.
    assert pd.read_csv(tmp_path / "r.csv")["ttc"].tolist() == [3 * 3 + 2 * 1] * 4
    assert r"[bold]ex\x1b[2J" in shown
    assert "11.0 ± 0.0" in shown
    assert "--resume" in mprh(f"evaluate {options} --out r.csv", status=1)


@pytest.mark.parametrize(
    ("style", "expected"),
    [("terminal", "p (Holm)"), ("markdown", "| example | sd |"), ("latex", r"\toprule")],
)
def test_compare_prints_each_format(mprh, style, expected):
    assert expected in mprh(f"compare {DATA / 'results-v1.csv'} --format {style}")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("evaluate --policy lst-stra", "Did you mean 'lst-star'"),
        ("evaluate --costs 1,x", "--costs must be"),
        ("compare absent.csv", "absent.csv"),
        (f"compare {DATA / 'results-v1.csv'} --reference mrph", "Did you mean 'mprh'"),
        ("train --algorithm pop", "Did you mean 'ppo'"),
    ],
)
def test_bad_input_is_one_message(mprh, arguments, message):
    assert message in mprh(arguments, status=1)


@pytest.mark.parametrize(
    ("arguments", "module", "extra"),
    [
        ("train", "torch", "train"),
        ("evaluate --scheduler tcp://127.0.0.1:1", "distributed", "cluster"),
    ],
)
def test_a_missing_extra_gives_the_command_that_installs_it(mprh, arguments, module, extra):
    assert f'pip install "mprh-env[{extra}]"' in mprh(arguments, without(module), status=1)


def test_a_trained_agent_is_evaluated_without_torch(mprh, tmp_path):
    mprh_env.save_instance(SMALL.instance(0), tmp_path / "small.json")
    assert "run/best.npz" in mprh(
        "train --steps 512 --envs 4 --instances small.json --rule sd --rule wspt --out run"
    )
    policies = "--policy run/best.npz --policy ppo --policy selector --policy priority"
    assert "priority" in mprh(f"evaluate --instances small.json {policies}", without("torch"))
