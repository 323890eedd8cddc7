"""Colours and plain axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array

from mprh_env.arrays import Floats, Ints

INK, MUTED, GRID, LATE = "#1f2933", "#616e7c", "#e4e7eb", "#c62f3e"
# No red, which means late. Neighbours differ in lightness as well as hue.
_PALETTE = to_rgba_array(
    [
        *("#2f6fb5", "#e8952b", "#23967f", "#9467bd", "#7fa83a"),
        *("#8c5e3c", "#3fb1d6", "#c9659f", "#bfa526", "#56657a"),
    ]
)


def colours(projects: Ints | int, strength: float = 1.0) -> Any:
    """The colour of each project, mixed with white if `strength` is below 1."""
    return 1.0 - strength * (1.0 - _PALETTE[np.mod(projects, len(_PALETTE))])


def plain_axes(axes: Axes) -> None:
    """Only a baseline and a light vertical grid."""
    axes.set_facecolor("white")
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(GRID)
    axes.tick_params(length=0, labelsize=9, labelcolor=MUTED)
    axes.grid(visible=True, axis="x", color=GRID, linewidth=0.7)
    axes.set_axisbelow(True)
    axes.set_yticks([])


def boxes(left: Floats, right: Floats, top: Floats, bottom: Floats) -> Any:
    """The corners of rectangles, as a `PolyCollection` takes them."""
    return np.array([[left, top], [right, top], [right, bottom], [left, bottom]]).transpose(2, 0, 1)
