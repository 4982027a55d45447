"""The map of a scene's sweep: where the ego collides, and who was responsible."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from duecare.envs.scenes.sweeps import shown
from duecare.evaluation.summaries import SceneSummary
from duecare.reports.figures import BLUE, GREY, INK, ORANGE, PINK, RED, YELLOW, figure, svg
from duecare.reports.page import fragment

Swept = Mapping[str, Sequence[float | str]]

_OUTCOMES = {  # from the best to the worst, each with its colour and its letter
    "No collision": ("#d5ebe1", ""),
    "No collision, but no success": (YELLOW, "F"),
    "Collision: the other responsible": (BLUE, "O"),
    "Collision: neither responsible": (PINK, "N"),
    "Collision: both responsible": (ORANGE, "B"),
    "Collision: the ego responsible": (RED, "E"),
}
_UNITS = {"m": ("s", "gap", "length", "width", "lane_width"), "s": ("at", "seconds", "headway")}
_UNITS |= {"m/s": ("speed", "lat_speed", "speed_limit"), "m/s²": ("accel",)}
_MOST_PANELS = 12
_MOST_LABELS = 16
_MOST_LETTERS = 40  # along an axis of the whole figure


def section(episodes: pd.DataFrame, scene: SceneSummary) -> Markup:
    """The two longest sweeps are the axes, and the third has a panel for each value. A cell shows its worst episode."""
    table = episodes.assign(outcome=_outcomes(episodes))
    swept = {field: sorted(values) for field, values in scene["swept"].items() if len(values) > 1}
    fields = sorted(swept, key=lambda field: -len(swept[field]))
    drawn = [field for place, field in enumerate(fields[:3]) if place < 2 or len(swept[field]) <= _MOST_PANELS]
    rows = [
        (words, int((own := table["outcome"] == index).sum()), int((own & table["starts_in_danger"]).sum()))
        for index, words in enumerate(_OUTCOMES)
    ]
    return fragment(
        "evaluate/sweep_map.html",
        scene=scene,
        map=_map(table, {field: swept[field] for field in drawn}) if drawn else None,
        folded=fields[len(drawn) :],
        repeated=len(table) > scene["cases"],
        rows=[row for row in rows if row[1]],
    )


def _outcomes(episodes: pd.DataFrame) -> np.ndarray:
    """Each episode's index into _OUTCOMES."""
    ego = episodes["at_fault"]
    other = episodes["other_at_fault"]
    return np.select([ego & ~other, ego, other, episodes["collided"], ~episodes["success"]], [5, 4, 2, 3, 1], 0)


def _map(table: pd.DataFrame, swept: Swept) -> Markup:
    across, *rest = swept
    up = rest[0] if rest else None
    panels = {"": table}
    if len(rest) > 1:
        panels = {f"{_label(rest[1])} = {shown(value)}": table[table[rest[1]] == value] for value in swept[rest[1]]}
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    height = min(0.32 * len(swept[up]), 5.0) if up else 0.4
    with figure(9, rows * (height + 0.8) + 0.6) as drawn:
        for place, (title, own) in enumerate(panels.items(), 1):
            axes = drawn.add_subplot(rows, columns, place)
            _draw_panel(axes, own, swept, across, up, columns)
            axes.set_title(title, fontsize=10)
        present = [
            (words, *look) for index, (words, look) in enumerate(_OUTCOMES.items()) if index in set(table["outcome"])
        ]
        key: list[Patch | Line2D] = [
            Patch(color=colour, label=f"{words} ({letter})" if letter else words) for words, colour, letter in present
        ]
        if table["starts_in_danger"].any():
            key.append(Line2D([], [], color=INK, marker="o", markersize=4, linestyle="", label="Starts in danger"))
        drawn.legend(handles=key, loc="outside upper left", ncols=3)
        return svg(drawn, f"The outcome of each case, by {' and '.join(swept)}")


def _draw_panel(axes: Axes, table: pd.DataFrame, swept: Swept, across: str, up: str | None, columns: int) -> None:
    x = table[across].map(list(swept[across]).index).to_numpy(int)
    y = table[up].map(list(swept[up]).index).to_numpy(int) if up else np.zeros(len(table), int)
    worst = np.full((len(swept[up]) if up else 1, len(swept[across])), -1)
    np.maximum.at(worst, (y, x), table["outcome"].to_numpy())
    roomy = max(worst.shape[0], worst.shape[1] * columns) <= _MOST_LETTERS
    colours, letters = zip(*_OUTCOMES.values(), strict=True)
    shades = ListedColormap(colours)
    cells = np.ma.masked_less(worst, 0)
    axes.pcolormesh(cells, cmap=shades, vmin=-0.5, vmax=len(colours) - 0.5, edgecolors="white", linewidth=1.0 * roomy)
    for row, column in np.argwhere(worst > 0).tolist() if roomy else ():
        outcome = worst[row, column]
        ink = "white" if colours[outcome] in (BLUE, RED) else INK
        axes.text(column + 0.5, row + 0.47, letters[outcome], ha="center", va="center", color=ink, fontsize=9)
    marked = np.unique(np.column_stack([x, y])[table["starts_in_danger"].to_numpy(bool)], axis=0)
    axes.scatter(marked[:, 0] + 0.17, marked[:, 1] + 0.75, s=14 if roomy else 2, color=INK, linewidths=0)
    axes.set_xticks(*_ticks(swept[across], _MOST_LABELS // columns + 4))
    axes.set_xlabel(_label(across))
    axes.set_yticks(*_ticks(swept[up] if up else (), _MOST_LABELS))
    axes.set_ylabel(_label(up).replace(".script", "\n.script") if up else "")
    axes.tick_params(length=0, labelcolor=GREY)
    axes.spines[:].set_visible(False)


def _ticks(values: Sequence[float | str], most: int) -> tuple[list[float], list[str]]:
    places = range(0, len(values), math.ceil(len(values) / most) or 1)
    labels = [value if isinstance(value, str) else f"{value:.4g}" for value in values]
    return [place + 0.5 for place in places], [labels[place] for place in places]


def _label(field: str) -> str:
    unit = next((unit for unit, keys in _UNITS.items() if field.rpartition(".")[2] in keys), None)
    return f"{field} ({unit})" if unit else field
