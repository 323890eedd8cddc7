"""Pictures of schedules and results. None but the `human` window touches pyplot."""

from mprh_env.plots.chart import plot_schedule

__all__ = ["plot_schedule"]
