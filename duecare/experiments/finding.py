"""What every experiment returns, and the ways they share of showing a spread over seeds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Final, TypedDict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from duecare.reports.page import number


class Spread(TypedDict):
    """One figure over the seeds."""

    mean: float
    min: float
    max: float
    by_seed: list[float]


Figures = dict[str, Spread]  # by the figure's name
Curve = list[dict[str, float]]  # a row of figures for each point of a training run
STATISTICS: Final = ("mean", "min", "max")


@dataclass(frozen=True)
class Finding:
    title: str
    verdict: str
    method: str
    results: Mapping[str, object]  # for summary.json and MLflow
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    draw: Callable[[Figure], None]


def over_seeds(rows: Sequence[Mapping[str, float]]) -> Figures:
    """From one row of figures per seed."""
    columns = {name: [float(row[name]) for row in rows] for name in rows[0]}
    return {
        name: {"mean": float(np.mean(values)), "min": min(values), "max": max(values), "by_seed": values}
        for name, values in columns.items()
    }


def with_range(spread: Spread, shown: Callable[[float], str] = number) -> str:
    mean, low, high = (shown(spread[name]) for name in STATISTICS)
    return mean if low == high else f"{mean} ({low} to {high})"


def compared(first: Spread, second: Spread) -> str:
    """So few seeds support no finer statement than whether their ranges overlap."""
    if first["min"] > second["max"]:
        return "higher on every seed"
    return "lower on every seed" if first["max"] < second["min"] else "within the spread over seeds"


def against(first: Spread, second: Spread) -> str:
    return f"{number(first['mean'])} against {number(second['mean'])}, {compared(first, second)}"


def plot_curves(
    axes: Axes, curves: Sequence[Sequence[Mapping[str, float]]], x: str, y: str, colour: str, label: str
) -> None:
    """The mean over seeds, in a band from the lowest to the highest."""
    along = np.mean([[point[x] for point in curve] for curve in curves], axis=0)
    values = np.array([[point[y] for point in curve] for curve in curves])
    axes.plot(along, values.mean(axis=0), color=colour, marker="os^Dv"[len(axes.lines) % 5], markersize=4, label=label)
    axes.fill_between(along, values.min(axis=0), values.max(axis=0), color=colour, alpha=0.2, linewidth=0)
    axes.grid(True, axis="y")


def plot_seeds(axes: Axes, place: float, spread: Spread, colour: str, label: str | None = None) -> None:
    """A dot for each seed, and a dash for their mean."""
    axes.plot([place] * len(spread["by_seed"]), spread["by_seed"], "o", color=colour, markersize=4, label=label)
    axes.plot(place, spread["mean"], "_", color=colour, markersize=14)
    axes.grid(True, axis="y")


def add_legend(drawn: Figure, axes: Axes) -> None:
    drawn.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
