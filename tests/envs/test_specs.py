"""A spec survives JSON, and makes the same environment again."""

import json
import shutil
from datetime import date
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

import mprh_env
from mprh_env import Distribution, InputError, PortfolioGenerator
from mprh_env.problem.calendar import Calendar
from tests.support.episodes import ENV_IDS, ROOT
from tests.support.portfolios import SMALL, example, irregular

ARGUMENTS = {
    "generator": {"instances": SMALL},
    "instance": {"instances": example(), "distribution": Distribution("EXP")},
    "path": {"instances": ROOT / "examples" / "own_portfolio.csv"},
    "NumPy": {"instances": example(), "costs": np.array([0.1, 7]), "local_resources": np.True_},
    "series": {"instances": example(), "costs": pd.Series([2, 9])},
    "lists": {
        "instances": (SMALL, [example(), ROOT / "examples" / "own_portfolio.csv"]),
        "distribution": [Distribution("B1"), "U2"],
    },
}


def through_json(spec):
    text = spec.to_json()
    json.loads(text, parse_constant=pytest.fail)
    return EnvSpec.from_json(text)


def trajectory(env):
    env.action_space.seed(0)
    steps = [env.reset(seed=0)]
    for _ in range(12):
        steps.append(env.step(env.action_space.sample()))
        if isinstance(env, gym.Env) and any(steps[-1][2:4]):
            steps.append(env.reset())
    return steps


@pytest.mark.parametrize("kind", ARGUMENTS)
@pytest.mark.parametrize("env_id", ENV_IDS)
def test_a_spec_makes_the_same_env_after_json(env_id, kind):
    env = gym.make(env_id, max_episode_steps=7, **ARGUMENTS[kind])
    assert through_json(env.spec) == env.spec
    assert data_equivalence(trajectory(gym.make(through_json(env.spec))), trajectory(env), True)


@pytest.mark.parametrize(
    "how",
    [
        {"autoreset_mode": AutoresetMode.SAME_STEP, "max_episode_steps": 5},
        {"vectorization_mode": "sync"},
        {
            "vector_kwargs": {"autoreset_mode": AutoresetMode.SAME_STEP},
            "vectorization_mode": "sync",
        },
    ],
)
@pytest.mark.parametrize("kind", ["generator", "NumPy"])
@pytest.mark.parametrize("env_id", ENV_IDS)
def test_a_vector_spec_makes_the_same_envs_after_json(env_id, kind, how):
    envs = gym.make_vec(env_id, 3, **how, **ARGUMENTS[kind])
    again = gym.make_vec(through_json(envs.spec))
    assert data_equivalence(trajectory(again), trajectory(envs), True)


def test_an_instance_comes_back_whole():
    dated = example().replace(
        calendar=Calendar("hour", date(2027, 1, 4)),
        deadlines=[np.nan, 30],
        estimates=[[1, 2, 9], *[[np.nan] * 3] * 4],
    )
    bare = example().replace(arcs=[])
    for instance in [dated, bare, *map(irregular, range(10))]:
        env = gym.make(through_json(gym.make("DRCMPSP-UD-v0", instances=instance).spec))
        env.reset()
        assert env.unwrapped.instance == instance


def test_the_spec_still_holds_the_objects_given():
    assert gym.make("DRCMPSP-UD-v0", instances=SMALL).spec.kwargs["instances"] is SMALL


def test_a_folder_is_not_taken_for_the_name_that_it_bears(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("generated").mkdir()
    shutil.copy(ROOT / "examples" / "own_portfolio.csv", "generated")
    env = gym.make(through_json(gym.make("DRCMPSP-UD-v0", instances=Path("generated")).spec))
    env.reset()
    assert env.unwrapped.instance.name == "own_portfolio"


def test_gymnasiums_own_json_of_a_generator_opens():
    spec = EnvSpec("Mine-v0", gym.spec("DRCMPSP-UD-v0").entry_point, kwargs={"instances": SMALL})
    assert gym.make(through_json(spec)).unwrapped.simulation.settings.sources == (SMALL,)


class Mine(PortfolioGenerator):
    pass


@pytest.mark.parametrize(
    "arguments",
    [
        {"instances": lambda rng: example()},
        {"instances": [SMALL, Mine(projects=2, activities=3)]},
        {"distribution": Distribution("twice", lambda rng, expected: 2 * expected)},
        {"rules": ["sd", lambda candidates: candidates.duration]},
        {"rules": mprh_env.load_agent("priority")},
    ],
)
def test_python_code_is_refused_by_its_argument(arguments):
    spec = gym.make("DRCMPSP-UD-v0", **{"instances": SMALL} | arguments).spec
    with pytest.raises(TypeError, match=f"since {next(iter(arguments))} holds .* Give "):
        spec.to_json()


def test_a_field_of_a_later_version_is_named():
    with pytest.raises(InputError, match=r"later mprh-env.*'colour'"):
        gym.make("DRCMPSP-UD-v0", instances={"projects": 2, "colour": "red"})
