"""A real Dask scheduler and worker processes, on loopback."""

import os
import signal
import subprocess
import sys
import time

import pytest
from distributed import Client, LocalCluster

import mprh_env
from tests.support.episodes import random_agent
from tests.support.portfolios import SMALL


def forget_the_data():
    os.environ["MPRH_DATA"] = os.devnull
    return os.getpid()


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "processes": True, "dashboard_address": None}
    # Without its own address, the scheduler's web server would listen on every interface.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_the_rows_are_the_same_on_a_cluster_that_loses_a_worker(client, tmp_path):
    (tmp_path / "data").mkdir()
    for instance in mprh_env.PortfolioGenerator(projects=6, utilization=3).instances(6):
        mprh_env.save_instance(instance, tmp_path / "data" / f"{instance.name}.json")
    random_agent("selector").save(tmp_path / "agent.npz")
    # Relative paths: the workers run elsewhere, so they can open neither the data nor the agent.
    command = [
        sys.executable,
        "-m",
        "mprh_env.cli",
        "evaluate",
        "--instances",
        "data",
        "--runs",
        "60",
    ]
    command += ["--policy", "mprh", "--policy", "agent.npz", "--policy", "slft"]
    victim = next(iter(client.run(forget_the_data).values()))
    out = tmp_path / "cluster.csv"
    remote = ["--out", out.name, "--scheduler", client.scheduler.address]
    with subprocess.Popen([*command, *remote], cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not (out.exists() and out.read_bytes().count(b"\n") > 1):
            time.sleep(0.01)
        os.kill(victim, signal.SIGKILL)
        assert out.read_bytes().count(b"\n") < 6 * 3 * 60
    assert process.returncode == 0
    for workers in "12":
        local = ["--out", f"{workers}.csv", "--workers", workers]
        subprocess.run([*command, *local], cwd=tmp_path, check=True, capture_output=True)
        assert (tmp_path / f"{workers}.csv").read_bytes() == out.read_bytes()


def test_an_executor_takes_a_users_function_and_reports_its_failure(client):
    executor, portfolios = client.get_executor(pure=False), SMALL.instances(2)
    results = mprh_env.evaluate(lambda obs, info: 2, portfolios, runs=2, executor=executor)
    assert results["ttc"].tolist() == mprh_env.evaluate("sd", portfolios, runs=2)["ttc"].tolist()
    with pytest.raises(mprh_env.InputError, match=r"generated_\d.*run 0: ZeroDivisionError"):
        mprh_env.evaluate(lambda obs, info: 1 // 0, portfolios, runs=2, executor=executor)
