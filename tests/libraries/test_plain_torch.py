"""The PPO example learns, and ends in a score with or without MPSPLIB."""

import re

import pytest

import mprh_env
from mprh_env.formats import mpsplib
from tests.support.episodes import run_example
from tests.support.portfolios import example


def score(output):
    return float(re.search(r"mine\W+(\d\.\d+)", output)[1])


def test_without_mpsplib_a_few_updates_beat_mprh_on_generated_portfolios(
    capsys, monkeypatch, tmp_path
):
    monkeypatch.setenv("MPRH_DATA", str(tmp_path))
    assert mpsplib.missing()
    run_example("train_ppo.py", "100000")
    output = capsys.readouterr().out
    assert "mprh data fetch" in output and score(output) < 1


@pytest.mark.parametrize(("arguments", "is_quick"), [(["1"], True), (["full", "1"], False)])
def test_it_ends_in_the_benchmark(capsys, monkeypatch, arguments, is_quick):
    def benchmark(policy, *, quick, workers, progress):  # the real one takes minutes
        return quick, mprh_env.evaluate(policy, example(), runs=1).policy.tolist()

    monkeypatch.setattr(mprh_env, "benchmark", benchmark)
    run_example("train_ppo.py", *arguments)
    assert capsys.readouterr().out.endswith(f"({is_quick}, ['mine'])\n")
