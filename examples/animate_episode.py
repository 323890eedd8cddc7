"""Animate an episode on a generated portfolio.

Usage: python examples/animate_episode.py [episode.gif [POLICY]]
"""

import sys

import numpy as np
from PIL import Image

import mprh_env

TIME_PER_FRAME = 1.0
FRAME_MS, LAST_FRAME_MS = 140, 3000

generator = mprh_env.PortfolioGenerator(
    projects=4, activities=30, utilization=1.2, global_resources=2
)
policy = mprh_env.load_policy(sys.argv[2] if len(sys.argv) > 2 else "mprh")
who = "MPR-H" if policy.name == "mprh" else policy.name
portfolio = generator.instance(4).replace(name=f"{who} schedules four projects")
env = policy.make_env(portfolio, render_mode="rgb_array")

policy.start_episode(env, seed=0)
obs, info = env.reset(seed=0)
frames, shown_at, terminated = [env.render()], info["time"], False
while not terminated:
    obs, reward, terminated, truncated, info = env.step(policy(obs, info))
    if terminated or info["time"] >= shown_at + TIME_PER_FRAME:
        frames.append(env.render())
        shown_at = info["time"]
env.close()

# With one palette for all frames, the file holds only what changes between them.
strip = Image.fromarray(np.concatenate(frames)).quantize(128, Image.Quantize.MEDIANCUT)
height = strip.height // len(frames)
first, *rest = (
    strip.crop((0, top, strip.width, top + height)) for top in range(0, strip.height, height)
)

path = sys.argv[1] if len(sys.argv) > 1 else "episode.gif"
durations = [FRAME_MS] * len(rest) + [LAST_FRAME_MS]
first.save(path, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
print(f"Wrote {path}: {len(frames)} frames, cost {info['total_tardiness_cost']:.1f}")
