"""Figures 3 to 6, from mean costs with a row per distribution and subset."""

from pathlib import Path

import pandas as pd
from common import DISTRIBUTIONS
from matplotlib.axes import Axes
from matplotlib.figure import Figure

VARIANCE = {"low": ["U1", "B1"], "medium": ["U2", "B2"], "high": ["EXP"]}


def by_variance(costs: pd.Series) -> pd.DataFrame:
    """A row per subset and a column per level of variance."""
    table = costs.unstack("distribution", sort=False)
    return pd.DataFrame({level: table[laws].mean(axis=1) for level, laws in VARIANCE.items()})


def bars(axes: Axes, table: pd.DataFrame, title: str, ylabel: str, rotation: int = 0) -> None:
    table.plot.bar(ax=axes, rot=rotation, width=0.8, legend=len(table.columns) > 1)
    axes.set(title=title, xlabel="", ylabel=ylabel, axisbelow=True)
    axes.grid(axis="y", alpha=0.3)
    if len(table.columns) > 1:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def draw(folder: Path, ettc: pd.DataFrame, delay: pd.DataFrame, utilization: pd.Series) -> None:
    figures = {number: Figure(figsize=(9, 3.4), layout="constrained") for number in (3, 4, 5, 6)}
    load = utilization.map(lambda value: "utilization < 1" if value < 1 else "utilization ≥ 1")
    means = ettc.groupby(level="distribution").mean().loc[DISTRIBUTIONS]
    bars(figures[3].subplots(), means, "Figure 3: MPR-H with each set of rules", "Mean ETTC")

    levels = by_variance(ettc["LLS"])
    by_load = levels.groupby(load).mean()
    bars(figures[4].subplots(), by_load.T, "Figure 4: LLS by variance and utilization", "Mean ETTC")

    ratio, (left, right) = (
        levels["high"] / levels["low"],
        figures[5].subplots(1, 2, width_ratios=[2, 1]),
    )
    sizes = [name.removesuffix("AC") for name in ratio.index if name.endswith("AC")]
    twins = {
        "without AC": ratio[sizes].to_numpy(),
        "AC": ratio[[f"{s}AC" for s in sizes]].to_numpy(),
    }
    bars(left, pd.DataFrame(twins, sizes), "Figure 5a: by subset", "High over low variance", 30)
    growth = (by_load["high"] / by_load["low"]).rename(lambda name: name.split(maxsplit=1)[1])
    bars(right, growth.to_frame(), "Figure 5b: by utilization", "")

    gain = 100 * (1 - delay.drop(columns="LLS").rdiv(delay["LLS"], axis=0))
    groups = {f"{level} variance": gain.loc[laws].mean() for level, laws in VARIANCE.items()}
    groups |= dict(gain.groupby(level="subset").mean().groupby(load).mean().iterrows())
    bars(
        figures[6].subplots(),
        pd.DataFrame(groups).T,
        "Figure 6: LLS against each comparator",
        "Delay saved by LLS, %",
    )

    folder.mkdir(exist_ok=True)
    for number, figure in figures.items():
        figure.savefig(folder / f"figure-{number}.png", dpi=90)
