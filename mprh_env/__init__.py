"""Gymnasium environments for scheduling several projects under uncertain durations."""

__version__ = "1.0.0"
