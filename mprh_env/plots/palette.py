"""A colour of its own for each project."""

import functools
import itertools

import numpy as np
from matplotlib.colors import to_rgba_array

from mprh_env.arrays import Floats

# No red, which means late. Neighbours differ in lightness as well as hue.
_FIRST = (
    *("#2f6fb5", "#e8952b", "#23967f", "#9467bd", "#7fa83a"),
    *("#8c5e3c", "#3fb1d6", "#c9659f", "#bfa526", "#56657a"),
)
_MOST = 512
# From linear RGB to cone responses, and from their cube roots to Oklab (Ottosson 2020).
_CONES = [[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]]
_OKLAB = [[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]]


def perceived(rgb: Floats) -> Floats:
    """Colours in a space where distance is how different they look."""
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    return np.asarray(np.cbrt(linear @ np.transpose(_CONES)) @ np.transpose(_OKLAB))


@functools.cache
def palette() -> Floats:
    """After the first ten, always the colour that looks least like any before it."""
    first = to_rgba_array(_FIRST)[:, :3]
    grid = np.array(list(itertools.product(np.linspace(0, 1, 16), repeat=3)))
    lightness, redness, yellowness = perceived(grid).T
    red = np.abs(np.degrees(np.arctan2(yellowness, redness)) - 20) < 25
    calm = (lightness > 0.33) & (lightness < 0.82) & (np.hypot(redness, yellowness) < 0.19)
    choices = np.vstack([first, grid[calm & ~red]])
    places, distance, chosen = perceived(choices), np.full(len(choices), np.inf), []
    for index in range(_MOST):
        chosen.append(index if index < len(first) else int(distance.argmax()))
        distance = np.minimum(distance, ((places - places[chosen[-1]]) ** 2).sum(axis=1))
    rgba = np.asarray(to_rgba_array(choices[chosen]))
    rgba.flags.writeable = False
    return rgba
