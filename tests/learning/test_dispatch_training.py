"""`train` on the dispatch environment."""

import dataclasses
import shutil

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

import mprh_env
from mprh_env import InputError
from mprh_env.learning import reinforcement
from mprh_env.learning.reinforcement import export_agent, train
from mprh_env.learning.settings import Training
from mprh_env.learning.validation import Validation, validation_generator
from tests.support.episodes import DATA, play
from tests.support.portfolios import SMALL

QUICK = Training(
    "maskable-ppo", 1024, SMALL, num_envs=8, validations=2, validation_portfolios=10, env="dispatch"
)
# More candidates fit at once here than there are rows.
WIDE = mprh_env.PortfolioGenerator(projects=20, activities=60, utilization=2, networks="wide")


def steps_in(folder):
    return np.loadtxt(folder / "curve.csv", delimiter=",", skiprows=1)[:, 0].tolist()


@pytest.mark.parametrize(("name", "algorithm"), [("ppo", PPO), ("maskable-ppo", MaskablePPO)])
def test_the_saved_dispatcher_takes_the_models_actions(tmp_path, name, algorithm):
    best = train(dataclasses.replace(QUICK, algorithm=name), tmp_path)
    assert (best.kind, best.rules, best.training["env"]) == ("dispatcher", (), "dispatch")
    model = algorithm.load(tmp_path / "checkpoint.zip")
    agent = mprh_env.load_policy(tmp_path / "last.npz")
    steps = play(gym.make("DRCMPSP-UD-Dispatch-v0", instances=WIDE), agent)[:-1]
    observations, info = np.array([obs for obs, *_ in steps]), {"activity": None}
    assert observations[:, -1].any() and not observations[:, -1].all()
    assert np.array_equal(
        agent(observations, info), model.predict(observations, deterministic=True)[0]
    )
    with torch.no_grad():
        for weights in model.policy.scorer.parameters():
            weights.normal_()
    actions = mprh_env.load_policy(export_agent(model, [], {}))(observations, info)
    assert len(set(actions)) > 5
    assert np.array_equal(actions, model.predict(observations, deterministic=True)[0])


def test_it_learns_to_beat_the_rule_that_it_starts_from(tmp_path):
    portfolios = mprh_env.PortfolioGenerator(projects=(3, 8), activities=15, utilization=(1.5, 4))
    hasty = {"learning_rate": 0.02, "gae_lambda": 0.8}
    training = dataclasses.replace(
        QUICK,
        steps=100_000,
        instances=portfolios,
        distribution="U1",
        num_envs=256,
        validations=1,
        hyperparameters=hasty,
    )
    agent = mprh_env.load_policy(train(training, tmp_path))
    unseen = validation_generator([portfolios]).instances(100)
    validation = Validation(unseen, [mprh_env.Distribution("U1")])
    assert validation.score(agent) < validation.score(mprh_env.load_policy("wspt")) - 0.005


@pytest.mark.parametrize("name", ["ppo", "maskable-ppo"])
def test_the_lean_buffer_teaches_what_stable_baselines_own_does(tmp_path, monkeypatch, name):
    # With a single minibatch, the order of the samples only changes the rounding.
    whole = {"batch_size": 256, "learning_rate": 1e-3}
    training = dataclasses.replace(QUICK, algorithm=name, validations=1, hyperparameters=whole)
    lean = train(training, tmp_path / "lean")
    monkeypatch.setitem(reinforcement._DISPATCH_BUFFERS, name, None)
    stock = train(training, tmp_path / "stock")
    assert np.count_nonzero(lean.direct) > 20
    assert lean.direct == pytest.approx(stock.direct, abs=1e-4)


def test_a_run_goes_on_with_its_weights_and_only_in_its_own_env(tmp_path, monkeypatch):
    train(QUICK, tmp_path)
    before = mprh_env.load_agent(tmp_path / "last.npz")
    with pytest.raises(InputError, match="it has env dispatch, not selection"):
        train(dataclasses.replace(QUICK, env="selection"), tmp_path, resume=True)
    monkeypatch.setattr(MaskablePPO, "train", lambda self: None)
    longer = dataclasses.replace(QUICK, steps=2048, env="DRCMPSP-UD-Dispatch-v0")
    train(longer, tmp_path, resume=True)
    assert np.array_equal(mprh_env.load_agent(tmp_path / "last.npz").hidden, before.hidden)
    assert steps_in(tmp_path) == [512, 1024, 2048]


def test_a_checkpoint_that_names_no_env_is_of_the_main_one(tmp_path):
    shutil.copy(DATA / "checkpoint-v1.zip", tmp_path / "checkpoint.zip")
    with pytest.raises(InputError, match="it has env selection, not dispatch"):
        train(QUICK, tmp_path, resume=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"algorithm": "dqn"}, "maskable-ppo or ppo"),
        ({"rules": ["lft"]}, "takes no rules"),
        ({"env": "dispach"}, "Did you mean 'dispatch'"),
        ({"env": "DRCMPSP-UD-Priority-v0"}, "Choose from: selection, dispatch"),
    ],
)
def test_what_does_not_suit_the_env_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        dataclasses.replace(QUICK, **change)
