"""What every kind of action shares: the shaped reward, numeric infos, forks and fresh arrays."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecCheckNan

import mprh_env
from mprh_env import InputError
from mprh_env.envs.sb3 import SchedulingVecEnv
from mprh_env.learning.shaping import ShapedReward
from tests.release.trajectories import action_in, lognormal, shortest
from tests.support.episodes import finish, make
from tests.support.portfolios import SMALL, example, irregular

IDS = [name for name in gym.registry if name.startswith("DRCMPSP")]


def at_random(env, seed):
    rng = np.random.default_rng(seed)
    return lambda obs, info: action_in(env.action_space, rng)


@pytest.mark.parametrize("env_id", IDS)
def test_shaped_rewards_sum_to_a_constant_less_the_cost_over_the_stakes(env_id):
    instance = SMALL.instance(1)
    env = gym.make(env_id, instances=instance, reward="shaped")
    timed = instance.durations[instance.durations > 0]
    stake = timed.mean() * instance.costs.sum() / np.sqrt(instance.n_projects)
    episodes = [finish(env, *env.reset(seed=0), at_random(env, seed)) for seed in range(6)]
    costs = np.array([steps[-1][2]["total_tardiness_cost"] for steps in episodes])
    returns = np.array([sum(reward for _, reward, _ in steps) for steps in episodes])
    assert np.ptp(costs) > 1
    assert np.ptp(returns * stake + costs) < 1e-8


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("instances", [SMALL, lambda rng: irregular(rng.integers(99))])
def test_the_wrapper_gives_the_shaped_reward_around_any_vec_env(env_id, instances):
    arguments = {"instances": instances}
    every = [
        SchedulingVecEnv(3, env_id, reward="shaped", **arguments),
        ShapedReward(VecCheckNan(make_vec_env(env_id, 3, env_kwargs=arguments))),
        ShapedReward(SchedulingVecEnv(3, env_id, **arguments)),
    ]
    for envs in every:
        envs.seed(0)
        envs.reset()
    rng, endings = np.random.default_rng(0), 0
    for _ in range(60):
        actions = np.array([action_in(every[0].action_space, rng) for _ in range(3)])
        first, *others = (envs.step(actions) for envs in every)
        endings += first[2].sum()
        assert all(np.array_equal(first[1], other[1]) for other in others)
    assert endings > 1


@pytest.mark.parametrize("env_id", IDS)
def test_a_numeric_info_keeps_its_keys_types_and_shapes(env_id):
    env, forms = gym.make(env_id, instances=SMALL, info="numeric"), set()
    for seed in range(4):
        obs, first = env.reset(seed=seed)
        infos = [first, *(info for *_, info in finish(env, obs, first, at_random(env, seed)))]
        forms |= {tuple((key, x.dtype, x.shape) for key, x in info.items()) for info in infos}
        delays = env.unwrapped.schedule().project_delays
        assert infos[-1]["project_delays"].tolist() == [*delays, 0, 0][:4]
        assert infos[-1]["total_tardiness_cost"] == pytest.approx(delays @ env.instance.costs)
        assert not any(info["total_tardiness_cost"] for info in infos[:-1])
    assert len(forms) == 1


def test_a_policy_refuses_a_numeric_info_with_other_plans():
    with pytest.raises(InputError, match=r"rules=policy\.rules"):
        mprh_env.load_policy("sd")(*make(example(), info="numeric").reset())


@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [
        *((env_id, {"distribution": "all", "reward": "shaped"}) for env_id in IDS),
        (IDS[0], {"rules": ["slft", shortest], "distribution": lognormal, "observation": "full"}),
        (IDS[0], {"observation": "starts"}),
        (IDS[2], {"waiting": True}),
        (IDS[0], {"instances": [example(), *SMALL.instances(3)]}),
    ],
)
def test_a_fork_into_an_earlier_one_equals_a_new_one(env_id, arguments):
    env = gym.make(env_id, **{"instances": SMALL} | arguments).unwrapped
    env.reset(seed=0)
    spare, act = env.fork(), at_random(env, 0)
    for seed in range(12):
        env.reset(seed=seed)
        for _ in range(seed % 4):
            if env.under_way:
                env.step(act(None, None))
        fresh = env.fork(seed)
        assert env.fork(seed, into=spare) is spare
        env.reset()
        assert (spare.instance, spare.under_way) == (fresh.instance, fresh.under_way)
        played = [
            [*(finish(twin, 0, 0, at_random(env, seed)) if twin.under_way else ()), twin.reset()]
            for twin in (spare, fresh)
        ]
        assert data_equivalence(*played, exact=True)


def test_a_fork_follows_a_larger_pinned_instance_and_refuses_a_stranger():
    env, other = make(example()), make(example())
    env.reset(seed=0)
    spare = env.fork()
    env.reset(options={"instance": SMALL.instance(2)})
    forks = env.fork(1, into=spare), env.fork(1)
    assert data_equivalence(*(finish(each, 0, 0, at_random(env, 0)) for each in forks), exact=True)
    for wrong in (env, other, "spare"):
        with pytest.raises(InputError, match="earlier fork"):
            env.fork(into=wrong)
