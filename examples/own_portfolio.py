"""Write a portfolio in Python, schedule it, and save it with its Gantt chart."""

import mprh_env
from mprh_env import Activity, Instance, Project
from mprh_env.plots import plot_schedule

shop = [
    Activity("design", 4, {"engineers": 2}),
    Activity("build", 8, {"engineers": 3, "testers": 0.5}, after=["design"]),
    Activity("test", 3, {"testers": 1}, after=["build"]),
]
app = [
    Activity("prototype", 5, {"engineers": 2}),
    Activity("trial", 4, {"testers": 1}, after=["prototype"]),
    Activity("polish", 6, {"engineers": 2}, after=["prototype"]),
]
portfolio = Instance(
    [Project("Shop", shop, cost=5), Project("App", app, release=2, cost=2)],
    capacities={"engineers": 4, "testers": 1},
)

policy = mprh_env.load_policy("priority")
env = policy.make_env(portfolio, distribution="U1")
obs, info = env.reset(seed=0)
terminated = False
while not terminated:
    obs, reward, terminated, truncated, info = env.step(policy(obs, info))

for name, delay in zip(portfolio.project_names, info["project_delays"], strict=True):
    print(f"{name}: delay {delay:.1f}")
plot_schedule(env.unwrapped.schedule()).savefig("own_portfolio.png")
mprh_env.save_instance(portfolio, "own_portfolio.json", overwrite=True)
