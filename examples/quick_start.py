"""Step through one episode with MPR-H, then compare it with a learned agent."""

import gymnasium as gym

import mprh_env

env = gym.make("DRCMPSP-UD-v0", distribution="U1")
policy = mprh_env.load_policy("mprh")
obs, info = env.reset(seed=0)
terminated = False
while not terminated:
    obs, reward, terminated, truncated, info = env.step(policy(obs, info))

schedule = env.unwrapped.schedule()
schedule.check()
print(f"{schedule.instance.n_projects} projects, total cost {info['total_tardiness_cost']:.0f}")

results = mprh_env.evaluate(["mprh", "selector"], runs=2)
print(results.groupby("policy")["ttc"].mean().round())
