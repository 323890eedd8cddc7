"""What Stable-Baselines3's PPO reaches with no help: default network, settings, env and reward.

Usage: python training/stock_ppo.py
"""

import gymnasium as gym
import torch
from stable_baselines3 import PPO

STEPS = 300_000

if __name__ == "__main__":
    torch.set_num_threads(1)
    model = PPO("MlpPolicy", gym.make("mprh_env:DRCMPSP-UD-v0"), seed=0, device="cpu")
    model.learn(STEPS).save("runs/stock-ppo.zip")
