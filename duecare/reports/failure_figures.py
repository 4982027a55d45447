"""The pictures of where sensors fail."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from duecare.reports.figures import BLUE, GREY, INK, PALE, PALETTE, RED, figure, svg
from duecare.validation.failures import Snapshot

_TRUTH, _DANGEROUS = "#c3cad4", "#f2a9a0"
_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2
_ASPECT = 2.8  # of the view from above
_COLUMNS = 3
_DASHES: Any = ("-", "--", ":", "-.")


def tradeoff_figure(sensors: dict[str, Any]) -> Markup | None:
    curves = {name: pd.DataFrame(row["tradeoff"]) for name, row in sensors.items() if row["tradeoff"]}
    if not curves:
        return None
    columns = min(len(curves), _COLUMNS)
    rows = -(-len(curves) // columns)
    with figure(height=0.4 + 2.5 * rows) as drawn:
        for place, (name, curve) in enumerate(curves.items(), 1):
            axes = drawn.add_subplot(rows, columns, place)
            used = [value for value in sensors[name]["thresholds"].values() if value is not None]
            if used:
                axes.axvspan(min(used), max(used), facecolor=PALE, edgecolor=_TRUTH)
            for kind, colour, marker in (("miss", RED, "o"), ("ghost", BLUE, "s")):
                axes.plot(curve["threshold"], curve[kind], color=colour, marker=marker, markersize=4, clip_on=False)
            axes.set(title=name, xlabel="lowest score kept", ylabel="frames", ylim=(0, None))
            axes.grid(axis="y")
        key = [*axes.lines, Patch(color=PALE)]
        drawn.legend(key, ["misses", "ghosts", "thresholds in use"], loc="outside lower center", ncols=3)
        return svg(drawn, "Misses and ghosts by score threshold")


def episode_figure(snapshot: Snapshot, sensors: list[str]) -> Markup:
    """From above, with the ego facing right."""
    objects = snapshot.objects
    truth = objects[objects["x"].notna()].drop_duplicates(["x", "y"])
    blamed = np.concatenate([_points(snapshot.errors, prefix) for prefix in ("", "seen_")])
    with figure(height=3.7) as drawn:
        axes = drawn.subplots()
        _frame_view(axes, np.append(blamed[~np.isnan(blamed)], 0))
        for edge in snapshot.lane_edges:
            axes.plot(edge.real, edge.imag, color=GREY, linewidth=0.7, linestyle=(0, (6, 6)), zorder=0)
        ego = _CORNERS.real * snapshot.ego_size[0] + 1j * _CORNERS.imag * snapshot.ego_size[1]
        axes.fill(ego.real, ego.imag, color=INK)
        axes.arrow(0, 0, snapshot.ego_speed / 2, 0, color=INK, head_width=0.4)
        _bodies(axes, truth[truth["dangerous"].eq(False)], "", GREY, facecolor=_TRUTH, linewidth=0)
        _bodies(axes, truth[truth["dangerous"].eq(True)], "", GREY, facecolor=_DANGEROUS, linewidth=0)
        fills = {"ego": INK, "truth": _TRUTH, "dangerous in truth": _DANGEROUS}
        key: list[Any] = [Patch(color=colour, label=label) for label, colour in fills.items()]
        for name, colour, dashes in zip(sensors, cycle(PALETTE), cycle(_DASHES)):
            seen = objects[(objects["sensor"] == name) & objects["seen.x"].notna()]
            for dangerous, width in ((False, 1.0), (True, 2.4)):
                own = seen[seen["seen.dangerous"].eq(dangerous)]
                _bodies(axes, own, "seen.", colour, facecolor="none", linewidth=width, linestyle=dashes)
            key.append(Line2D([], [], color=colour, linestyle=dashes, label=name))
        labels = [*fills, *sensors]
        drawn.legend(key, labels, loc="outside lower center", ncols=min(len(key), 6), fontsize=9, columnspacing=1)
        return svg(drawn, "The truth and each sensor's objects, from above")


def _points(rows: pd.DataFrame, prefix: str) -> np.ndarray:
    return rows[f"{prefix}x"].to_numpy(float) + 1j * rows[f"{prefix}y"].to_numpy(float)


def _frame_view(axes: Axes, points: np.ndarray) -> None:
    half = max(np.ptp(points.real) / 2 + 10, (np.ptp(points.imag) / 2 + 5) * _ASPECT)
    x, y = ((part.min() + part.max()) / 2 for part in (points.real, points.imag))
    axes.set(xlim=(x - half, x + half), ylim=(y - half / _ASPECT, y + half / _ASPECT), aspect="equal")
    axes.set(xlabel="metres ahead", ylabel="metres left")


def _bodies(axes: Axes, rows: pd.DataFrame, prefix: str, colour: str, **style: Any) -> None:
    """Boxes, each with a line to where it will be in half a second."""
    (left, right), (low, high), centre = axes.get_xlim(), axes.get_ylim(), _points(rows, prefix)
    near = (abs(centre.real - (left + right) / 2) < right - left) & (abs(centre.imag - (low + high) / 2) < high - low)
    length, width, yaw, lane_heading, speed, lat_speed = (
        rows[prefix + name].to_numpy(float)[near, None]
        for name in ("length", "width", "yaw", "lane_heading", "speed", "lat_speed")
    )
    centre, along_lane = centre[near, None], np.exp(1j * lane_heading)
    corners = centre + (_CORNERS.real * length + 1j * _CORNERS.imag * width) * along_lane * np.exp(1j * yaw)
    outlines = list(np.stack([corners.real, corners.imag], axis=-1))
    axes.add_collection(PolyCollection(outlines, edgecolor=colour, **style), autolim=False)
    lines = (centre + (speed + 1j * lat_speed) * along_lane * np.array([0, 0.5, np.nan])).ravel()
    axes.plot(lines.real, lines.imag, color=colour, linewidth=1)
