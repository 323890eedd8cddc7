"""The environments as Gymnasium and Stable-Baselines3 check and use them."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env as check_env_sb3
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

from mprh_env.envs.sb3 import SchedulingVecEnv
from tests.support.episodes import make
from tests.support.portfolios import SMALL, example

ENVS = [
    ("DRCMPSP-UD-v0", {}),
    ("DRCMPSP-UD-v0", {"instances": SMALL, "observation": "full"}),
    ("DRCMPSP-UD-v0", {"instances": example().replace(capacities=[99])}),
    ("DRCMPSP-UD-Priority-v0", {}),
    ("DRCMPSP-UD-v0", {"observation": "starts"}),
    ("DRCMPSP-UD-Dispatch-v0", {}),
    ("DRCMPSP-UD-Dispatch-v0", {"waiting": True, "reward": "shaped"}),
    ("DRCMPSP-UD-Dispatch-v0", {"instances": example().replace(capacities=[99])}),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("env_id", "arguments"), ENVS)
@pytest.mark.parametrize("check", [check_env, check_env_sb3])
def test_the_checkers_pass_without_a_warning(check, env_id, arguments):
    assert check(gym.make(env_id, **arguments)) is None


@pytest.mark.parametrize(
    ("algorithm", "env"),
    [
        (PPO, make),
        (PPO, lambda: make_vec_env("DRCMPSP-UD-v0", 2, env_kwargs={"instances": SMALL})),
        (PPO, lambda: VecNormalize(SchedulingVecEnv(2, instances=SMALL))),
        (MaskablePPO, lambda: make(SMALL)),
        (MaskablePPO, lambda: SchedulingVecEnv(2, instances=SMALL)),
    ],
)
def test_stock_algorithms_learn(algorithm, env):
    model = algorithm("MlpPolicy", env(), n_steps=64, n_epochs=1, seed=0, device="cpu")
    before = model.policy.parameters_to_vector()
    assert not np.array_equal(model.learn(128).policy.parameters_to_vector(), before)


@pytest.mark.filterwarnings("error")
def test_maskable_evaluation_reads_episode_rewards():
    envs = SchedulingVecEnv(2, instances=example(), distribution="DET", rules=["lst-star"])
    model = MaskablePPO("MlpPolicy", envs, device="cpu")
    assert evaluate_policy(model, envs, 4) == (-8, 0)


@pytest.mark.parametrize("rules", [["sd", "lft", "lst"], ["sd", "lft", "slst"]])
def test_the_adapter_equals_dummy_vec_env(rules):
    ours = SchedulingVecEnv(3, instances=SMALL, rules=rules)
    theirs = make_vec_env("DRCMPSP-UD-v0", 3, env_kwargs={"instances": SMALL, "rules": rules})
    for envs in (ours, theirs):
        envs.seed(5)
        envs.set_options([{}, {"instance": example()}, {}])
    assert np.array_equal(ours.reset(), theirs.reset())
    endings = 0
    for actions in np.random.default_rng(0).integers(3, size=(100, 3)):
        (*arrays, infos), (*expected, expected_infos) = ours.step(actions), theirs.step(actions)
        assert all(map(np.array_equal, arrays, expected))
        assert np.array_equal(ours.env_method("action_masks"), theirs.env_method("action_masks"))
        pairs = zip(infos + ours.reset_infos, expected_infos + theirs.reset_infos, strict=True)
        for info, wanted in pairs:
            assert all(
                np.array_equal(info[key], wanted[key]) for key in wanted.keys() - {"episode"}
            )
            if "episode" in wanted:
                endings += 1
                assert info["episode"]["l"] == wanted["episode"]["l"]
                assert info["episode"]["r"] == pytest.approx(wanted["episode"]["r"], abs=1e-5)
    assert endings > 3
