"""A map from above, with the tracks that were driven on it."""

from collections.abc import Callable

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from duecare.auditing.run import Overview
from duecare.reports.figures import BLUE, INK, PALE, RED, figure, svg
from duecare.road.lane_map import LaneMap
from duecare.road.rectangles import corners

_EDGE, _FOOTPATH = "#c3c9d2", "#f3ead7"
_MARGIN = 15.0  # metres around the tracks
_MOST_POINTS = 20_000
View = Callable[[np.ndarray], np.ndarray]  # from world points (n, 2) to the page's


def _draw_map(axes: Axes, lane_map: LaneMap, view: View, within: float) -> None:
    """The lanelets that come `within` some metres of the middle of the page."""
    outline = lane_map.outline()
    for polygons, colour in ((outline.footpaths, _FOOTPATH), (outline.surfaces, PALE)):
        seen = [one for one in map(view, polygons) if (one.min(0) < within).all() and (one.max(0) > -within).all()]
        axes.add_collection(PolyCollection(seen, facecolors=colour, edgecolors="none", zorder=0))
        axes.add_collection(PolyCollection(seen, facecolors="none", edgecolors=_EDGE, linewidths=0.4, zorder=0.5))


def map_picture(overview: Overview) -> Markup:
    """Turned so that its longest extent runs across the page."""
    traces = overview.traces
    lanelets = overview.lane_map.lanelets.values()
    points = np.concatenate([one.centre for one in lanelets] or [np.zeros((1, 2))])
    if traces:
        driven = np.column_stack([traces.rectangles["x"], traces.rectangles["y"]])
        on_the_map = (driven.max(0) > points.min(0) - _MARGIN).all() and (driven.min(0) < points.max(0) + _MARGIN).all()
        points = driven if on_the_map else np.concatenate([driven, points])
    x, y = (points - points.mean(axis=0)).T
    angle = np.arctan2(2 * x @ y, x @ x - y @ y) / 2
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    low, high = (points @ turn).min(axis=0), (points @ turn).max(axis=0)
    half = (high - low) / 2 + _MARGIN
    half[0] = max(half[0], 1.6 * half[1])

    def view(world: np.ndarray) -> np.ndarray:
        return world @ turn - (low + high) / 2

    with figure(9, max(9 * half[1] / half[0], 1.0) + 0.1) as drawn:
        axes = drawn.subplots()
        _draw_map(axes, overview.lane_map, view, half[0])
        if traces:
            places = view(driven)
            step = len(driven) // _MOST_POINTS + 1
            cuts = np.flatnonzero((np.diff(traces.stretch) != 0) | np.diff(traces.in_danger)) + 1
            for in_danger, colour, width in ((False, BLUE, 0.6), (True, RED, 1.6)):
                parts = (
                    part for part in np.split(np.arange(len(places)), cuts) if traces.in_danger[part[0]] == in_danger
                )
                lines = [places[np.append(part[::step], part[-1])] for part in parts]
                axes.add_collection(LineCollection(lines, colors=colour, linewidths=width))
            bodies = view(corners(traces.rectangles[traces.frame == np.bincount(traces.frame).argmax()]))
            axes.add_collection(
                PolyCollection(list(bodies), facecolors="white", edgecolors=INK, linewidths=0.5, zorder=3)
            )
            axes.plot(*places[traces.impacts].T, "X", color=INK, markeredgecolor="white", markersize=11, zorder=4)
        bar = 10 ** np.floor(np.log10(half[0] / 2))
        right = 0.98 * half[0]
        bottom = -0.94 * half[1]
        axes.plot((right - bar, right), (bottom, bottom), color=INK, linewidth=1)
        axes.annotate(f"{bar:g} m", (right, bottom), (0, 3), textcoords="offset points", ha="right", fontsize=8)
        axes.set(xlim=(-half[0], half[0]), ylim=(-half[1], half[1]), aspect="equal")
        axes.set_axis_off()
        return svg(drawn, f"The map of {overview.name} from above")
