"""Learned agents as plain arrays: the file format, and the weights that ship."""

from mprh_env.agents.agent import SHIPPED, Agent, load_agent

__all__ = ["SHIPPED", "Agent", "load_agent"]
