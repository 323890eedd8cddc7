"""`workers` shares Python policies with other processes, and changes no row."""

import os
import signal
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import pandas as pd
import psutil
import pytest
from sb3_contrib import RecurrentPPO
from stable_baselines3.common.vec_env import VecNormalize

from mprh_env import Policy, Rule, evaluate, load_policy, save_instance
from mprh_env.envs.sb3 import SchedulingVecEnv
from mprh_env.evaluation import PolicyError, processes
from tests.support.portfolios import example

RUNS = 40


def dearest(obs, info):
    return info["plan_costs"].argmax(axis=-1)


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    """Workers start at once, and this process waits to hear from one before its second job."""
    call = processes._Pile._call

    def call_and_wait(pile, assistants):
        call(pile, assistants)
        if assistants and pile.open and not assistants[0]._gone:
            pile._reports.put(pile._reports.get(timeout=90))

    monkeypatch.setattr(processes, "START_SECONDS", 0)
    monkeypatch.setattr(processes._Pile, "_call", call_and_wait)
    before = set(psutil.Process().children())
    yield
    assert set(psutil.Process().children()) <= before


def leaving_traces(folder, name, function):
    def traced(*arguments):
        (folder / f"{name} {os.getpid()}").touch()
        return function(*arguments)

    return traced


def test_each_kind_of_python_policy_is_shared_and_gets_the_same_rows(tmp_path):
    class Seeded(Policy):
        def start_episode(self, env, seed):
            self.rng = np.random.default_rng(seed)

        def __call__(self, obs, info):
            return leaving_traces(tmp_path, "seeded", self.rng.integers)(3)

    policies = {
        "plain": leaving_traces(tmp_path, "plain", dearest),
        "batched": load_policy(leaving_traces(tmp_path, "batched", dearest), batched=True),
        "rule": Rule("longest", leaving_traces(tmp_path, "rule", lambda c: -c.duration)),
        "seeded": Seeded("seeded"),
    }
    model = RecurrentPPO("MlpLstmPolicy", VecNormalize(SchedulingVecEnv(1, instances=example())))
    arguments = (policies | {"engine": "mprh", "model": model}, example(), ["U1", "EXP"], RUNS)
    with warnings.catch_warnings(action="error"):
        pd.testing.assert_frame_equal(evaluate(*arguments, workers=2), evaluate(*arguments))
    assert [len(list(tmp_path.glob(f"{name} *"))) for name in policies] == [2] * len(policies)


def test_a_policy_that_a_copy_cannot_stand_for_stays_here():
    def unshareable():
        lock, rng, log, parent = threading.Lock(), np.random.default_rng(0), [], os.getpid()
        return log, {
            "locked": lambda obs, info: int(lock.locked()),
            "drawing": lambda obs, info: rng.integers(3),
            "logging": lambda obs, info: log.append(info["time"]) or 0,
            "different": lambda obs, info: dearest(obs, info) if os.getpid() == parent else 1,
            "failing": lambda obs, info: 0 // (os.getpid() == parent),
        }

    (log, policies), (expected_log, expected) = unshareable(), unshareable()
    with pytest.warns(UserWarning) as caught:
        results = evaluate(policies, example(), runs=RUNS, workers=2)
    pd.testing.assert_frame_equal(results, evaluate(expected, example(), runs=RUNS))
    assert log == expected_log
    causes = ["pickled", "carries", "carries", "acts differently", "ZeroDivisionError"]
    for warning, name, cause in zip(caught, policies, causes, strict=True):
        assert f"{name!r} runs in one process" in str(warning.message)
        assert cause in str(warning.message)


def test_an_error_keeps_its_traceback_and_a_dead_worker_loses_no_row():
    parent = os.getpid()

    class Breaking(Policy):
        def start_episode(self, env, seed):
            self.first = getattr(self, "first", seed)
            if seed != self.first and self.name == "raising":
                raise KeyError("oops")
            if seed != self.first and os.getpid() != parent:
                os._exit(3)

        def __call__(self, obs, info):
            return 0

    with (
        pytest.warns(UserWarning, match="worker process was lost: it ended with code 3"),
        pytest.raises(PolicyError, match=r"'raising'.*KeyError: 'oops'") as caught,
    ):
        evaluate([Breaking("dying"), Breaking("raising")], example(), runs=RUNS, workers=2)
    assert isinstance(caught.value.__cause__, KeyError)
    assert (caught.value.results["policy"] == "dying").sum() == RUNS


@pytest.mark.skipif(sys.platform == "win32", reason="it signals a process group")
def test_an_unguarded_module_runs_once_and_ctrl_c_ends_its_workers(tmp_path):
    save_instance(example(), tmp_path / "p.json")
    (tmp_path / "study.py").write_text("""
import os, pathlib, sys, time
import mprh_env.cli
print("began", flush=True)
def act(obs, info):
    pathlib.Path(f"{os.getpid()}.pid").touch()
    time.sleep(0.01)
    return 0
sys.argv[1:] = "evaluate --policy study:act --instances p.json --runs 9000 --workers 2".split()
sys.argv += ["--out", "r.csv"]
mprh_env.cli.main()""")
    with subprocess.Popen(
        [sys.executable, "-c", "import study"],
        cwd=tmp_path,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        deadline = time.monotonic() + 200
        while len(list(tmp_path.glob("*.pid"))) < 2 and time.monotonic() < deadline:
            assert process.poll() is None
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate()[0]
    kept = len(pd.read_csv(tmp_path / "r.csv"))
    assert (process.returncode, said.count("began"), "Traceback" in said) == (130, 1, False)
    assert f"Interrupted. The finished rows, {kept:,} of 9,000, are in r.csv; --resume" in said
    assert [psutil.pid_exists(int(file.stem)) for file in tmp_path.glob("*.pid")] == [False] * 2
