"""Estimates with intervals, as rows of dots in panels that share one scale."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from mprh_env.plots.export import Picture
from mprh_env.plots.labels import label, width
from mprh_env.plots.style import INK, MUTED, colours, plain_axes

_MOST_COLUMNS = 6
_MARKERS = "osD^v"
# In inches.
_WIDTH, _WIDEST_LABEL, _TITLE, _TICKS, _GAP, _LEGEND = 11.0, 2.6, 0.35, 0.4, 0.3, 0.3


class Dot(NamedTuple):
    panel: str
    row: str
    value: float
    low: float  # NaN for no interval
    high: float
    series: str = ""


def plot_intervals(dots: Sequence[Dot], baseline: float | None = None) -> Figure:
    """Panels, rows and series come in the order in which `dots` first name them."""
    panels = list(dict.fromkeys(dot.panel for dot in dots))
    rows = list(dict.fromkeys(dot.row for dot in dots))
    series = list(dict.fromkeys(dot.series for dot in dots))
    figure, grid = _grid(len(panels), rows, len(series))
    limits = _limits(dots, baseline)
    for panel, axes in zip(panels, grid, strict=True):
        _draw_frame(axes, panel, len(rows), limits)
        if baseline is not None:
            axes.axvline(baseline, color=INK, linewidth=0.8)
        for number, name in enumerate(series):
            own = [dot for dot in dots if (dot.panel, dot.series) == (panel, name)]
            offset = 0.7 * ((number + 0.5) / len(series) - 0.5)
            _draw_dots(axes, own, [rows.index(dot.row) + offset for dot in own], number)
    if len(series) > 1:
        _draw_legend(figure, series)
    return figure


def _grid(n_panels: int, rows: list[str], n_series: int) -> tuple[Figure, list[Axes]]:
    lines = math.ceil(n_panels / _MOST_COLUMNS)
    columns = math.ceil(n_panels / lines)
    names = [label(row, 9, _WIDEST_LABEL) for row in rows]
    left = max(map(width, names)) + 0.2
    inner = len(rows) * min(0.22 + 0.03 * n_series, 0.4)
    pitch, line = (_WIDTH - left) / columns, _TITLE + inner + _TICKS
    height = lines * line + _LEGEND * (n_series > 1)
    figure, grid = Picture((_WIDTH, height), facecolor="white"), []
    figure.set_layout_engine("none")
    for down, across in (divmod(panel, columns) for panel in range(n_panels)):
        x, y = left + across * pitch, (lines - 1 - down) * line + _TICKS
        axes = figure.add_axes((x / _WIDTH, y / height, (pitch - _GAP) / _WIDTH, inner / height))
        place: dict[str, Any] = {
            "ha": "right",
            "va": "center",
            "transform": axes.get_yaxis_transform(),
        }
        for row, name in enumerate(names if across == 0 else []):
            axes.text(-0.1 / pitch, row, color=INK, **place, **name)
        grid.append(axes)
    return figure, grid


def _limits(dots: Sequence[Dot], baseline: float | None) -> tuple[float, float]:
    ends = np.array([baseline, *(x for dot in dots for x in (dot.value, dot.low, dot.high))], float)
    low, high = float(np.nanmin(ends)), float(np.nanmax(ends))
    margin = 0.07 * (high - low) if high - low > 1e-6 else 0.05 * max(abs(high), 1.0)
    return low - margin, high + margin


def _draw_frame(axes: Axes, title: str, n_rows: int, limits: tuple[float, float]) -> None:
    plain_axes(axes)
    inches = axes.bbox.width / axes.figure.dpi
    axes.set(xlim=limits, ylim=(n_rows - 0.5, -0.5))
    ticks = max(round(inches / (0.9 if max(map(abs, limits)) > 1000 else 0.6)), 2)
    axes.xaxis.set_major_locator(MaxNLocator(min(ticks, 9), steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:z,.10g}"))
    axes.barh(range(0, n_rows, 2), limits[1] - limits[0], 1, limits[0], color="#f5f7fa", zorder=0)
    name = label(title, 9.5, inches + _GAP / 2, bold=True)
    axes.set_title(name.pop("s"), loc="left", color=INK, y=1.0, **name, size=9.5)


def _draw_dots(axes: Axes, dots: list[Dot], heights: list[float], series: int) -> None:
    lows, highs = [dot.low for dot in dots], [dot.high for dot in dots]
    axes.hlines(heights, lows, highs, color=colours(series), linewidth=1.3)
    axes.add_line(_markers([dot.value for dot in dots], heights, series))


def _markers(values: list[float], heights: list[float], series: int) -> Line2D:
    marker = _MARKERS[series % len(_MARKERS)]
    return Line2D(values, heights, color=colours(series), marker=marker, ms=3.8, linestyle="")


def _draw_legend(figure: Figure, series: list[str]) -> None:
    # The names go in afterwards: a legend would drop one that begins with an underscore.
    handles = [_markers([], [], number) for number in range(len(series))]
    style = {"frameon": False, "labelcolor": MUTED, "handletextpad": 0.0}
    legend = figure.legend(
        handles, ["name"] * len(series), loc="upper right", ncols=len(series), **style
    )
    for text, name in zip(legend.get_texts(), series, strict=True):
        arguments = label(name, 9, 6.0 / len(series))
        text.set(text=arguments.pop("s"), **arguments)
