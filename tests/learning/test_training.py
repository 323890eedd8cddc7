import dataclasses
import shutil

import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO

import mprh_env
from mprh_env import InputError
from mprh_env.envs.sb3 import SchedulingVecEnv
from mprh_env.learning import folder
from mprh_env.learning.evolution import Evolution, evolve
from mprh_env.learning.reinforcement import export_agent, train
from mprh_env.learning.settings import Training
from mprh_env.learning.shaping import ShapedReward
from mprh_env.learning.validation import Validation, validation_generator
from tests.support.episodes import DATA, make, play
from tests.support.portfolios import SMALL, example

QUICK = Training(steps=4096, instances=SMALL, num_envs=8, validations=4, validation_portfolios=10)
MEDIUM = mprh_env.PortfolioGenerator(projects=(3, 8), activities=15, utilization=(1.5, 4))


@pytest.mark.parametrize(
    ("name", "algorithm"), [("ppo", PPO), ("maskable-ppo", MaskablePPO), ("dqn", DQN)]
)
def test_a_run_keeps_its_best_agent_whose_actions_are_the_models(tmp_path, name, algorithm):
    early = {"learning_starts": 100, "batch_size": 64} if name == "dqn" else {}
    best = train(dataclasses.replace(QUICK, algorithm=name, hyperparameters=early), tmp_path)
    curve = np.loadtxt(tmp_path / "curve.csv", delimiter=",", skiprows=1)
    assert best.training["validation_score"] == pytest.approx(curve[:, 1].min(), abs=1e-5)
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    assert list(tmp_path.glob("tensorboard/*/events.*"))
    model, agent = (
        algorithm.load(tmp_path / "checkpoint.zip"),
        mprh_env.load_policy(tmp_path / "last.npz"),
    )
    steps = play(make(mprh_env.PortfolioGenerator(projects=10, utilization=3)), agent)[:-1]
    observations = np.array([obs for obs, *_ in steps])
    actions = agent(observations, {})
    assert len(set(actions)) > 1
    assert np.array_equal(actions, model.predict(observations, deterministic=True)[0])
    with torch.no_grad():
        for weights in model.policy.scorer.parameters():
            weights.normal_()
    shaken = mprh_env.load_policy(export_agent(model, list(best.rules), {}))
    assert np.array_equal(
        shaken(observations, {}), model.predict(observations, deterministic=True)[0]
    )


def test_ppo_learns_to_beat_mprh(tmp_path):
    training = Training(
        steps=150_000, instances=MEDIUM, num_envs=64, validations=1, validation_portfolios=60
    )
    assert train(training, tmp_path).training["validation_score"] < 0.97


def test_a_stopped_run_goes_on_from_its_checkpoint(tmp_path, monkeypatch):
    record, weights = folder.RunFolder.record, []

    def record_then_stop(self, model, agent, score):
        record(self, model, agent, score)
        weights.append(agent.hidden)
        if len(weights) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(folder.RunFolder, "record", record_then_stop)
    with pytest.raises(KeyboardInterrupt):
        train(QUICK, tmp_path)
    with pytest.raises(InputError, match="--resume"):
        train(QUICK, tmp_path)
    with pytest.raises(InputError, match="it has seed 0, not 1"):
        train(dataclasses.replace(QUICK, seed=1), tmp_path, resume=True)
    monkeypatch.setattr(PPO, "train", lambda self: None)
    train(QUICK, tmp_path, resume=True)
    assert np.array_equal(weights[2], weights[1])
    steps = np.loadtxt(tmp_path / "curve.csv", delimiter=",", skiprows=1)[:, 0]
    assert steps.tolist() == [1024, 2048, 3072, 4096]


def test_training_takes_other_rules_including_a_users_own(tmp_path):
    rules = ["wspt", mprh_env.Rule("short", lambda candidates: candidates.duration)]
    agent = train(dataclasses.replace(QUICK, rules=rules, steps=1024, validations=1), tmp_path)
    assert agent.rules == ("wspt", "short")
    assert len(mprh_env.evaluate(mprh_env.load_policy(agent, rules=rules), example(), runs=1)) == 1


@pytest.mark.parametrize("rules", [["lst-star"], [lambda candidates: candidates.slack]])
def test_shaped_rewards_add_up_to_the_first_forecast_minus_the_cost(rules):
    env = ShapedReward(SchedulingVecEnv(1, instances=example(), distribution="DET", rules=rules))
    env.reset()
    total = sum(env.step(np.zeros(1, int))[1][0] for _ in range(3))
    # A has 3.6 units of work and goes first; B then ends at 1.1 * 6.4. A's horizon is 4.
    forecast, stake = 2 * (1.1 * 6.4 - 3), 11 / 5 * 5 / np.sqrt(2)
    assert total == pytest.approx((forecast - 8) / stake, abs=1e-6)


@pytest.mark.parametrize(("kind", "bar"), [("selector", 0.97), ("priority", 0.85)])
def test_evolution_beats_mprh_and_does_not_depend_on_the_workers(kind, bar):
    settings = Evolution(kind, generations=20, linear_generations=15, pairs=32, portfolios=60)
    one, two = (list(evolve(settings, MEDIUM, workers))[-1] for workers in (1, 2))
    assert np.array_equal(one.hidden, two.hidden)
    validation = Validation(
        validation_generator([MEDIUM]).instances(40), [mprh_env.Distribution("U1")]
    )
    assert validation.score(mprh_env.load_policy("mprh")) == 1
    assert validation.score(mprh_env.load_policy(one)) < bar


def test_a_checkpoint_in_format_version_1_resumes(tmp_path):
    shutil.copy(DATA / "checkpoint-v1.zip", tmp_path / "checkpoint.zip")
    shutil.copy(DATA / "selector-v1.npz", tmp_path / "best.npz")
    train(dataclasses.replace(QUICK, steps=2048, validations=1), tmp_path, resume=True)
    steps = np.loadtxt(tmp_path / "curve.csv", delimiter=",", skiprows=1)[:, 0]
    assert steps.tolist() == [1024, 2048]
