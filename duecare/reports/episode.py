"""Pictures of one episode: from above, and over time."""

import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator

from duecare.envs.state import EGO
from duecare.reports.figures import BLUE, GREEN, GREY, INK, ORANGE, PALE, RED, figure, svg
from duecare.training.evaluation_episode import Episode

_REACH, _SIDE = 75.0, 13.0  # metres in view, along and across
_CORNERS = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)]) / 2


def from_above(episode: Episode) -> Markup:
    """Four moments, each turned so that the road runs left to right. A collision shows its last three seconds."""
    times = np.sort(episode.tracks["time"].unique())
    first = max(times[0], times[-1] - 3.0) if episode.outcome["collided"] else times[0]
    moments = np.unique([times[np.abs(times - wanted).argmin()] for wanted in np.linspace(first, times[-1], 4)])
    with figure(9, 1.8 * len(moments)) as drawn:
        for axes, time in zip(drawn.subplots(len(moments), squeeze=False)[:, 0], moments, strict=True):
            _snapshot(axes, episode, time)
        return svg(drawn, "The ego and the traffic around it, from above, at several moments of the episode")


def over_time(episode: Episode) -> Markup:
    ego = episode.ego
    with figure(9, 4.8) as drawn:
        speed, lane, accel = drawn.subplots(3, sharex=True)
        speed.plot(ego["time"], ego["speed"])
        speed.set_title("Speed (m/s)")
        lane.plot(ego["time"], ego["lane"])
        lane.set(title="Lane (left is up)", ylim=(ego["lane"].min() - 0.6, ego["lane"].max() + 0.6))
        lane.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        accel.step(ego["time"], ego["accel"], where="pre", label="along")
        accel.step(ego["time"], ego["lat_accel"], where="pre", color=GREEN, linewidth=1, label="to the left")
        accel.set(title="Acceleration (m/s²)", xlabel="Time (s)")
        if len(shielded := ego[ego["intervened"]]):
            accel.plot(shielded["time"], shielded["accel"], ".", color=ORANGE, label="the shield stepped in")
        accel.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
        for axes in drawn.axes:
            axes.grid(axis="y")
            if episode.outcome["collided"]:
                axes.axvline(ego["time"].iloc[-1], color=RED, linestyle="--")
        return svg(drawn, "The ego's speed, lane and acceleration over time")


def _snapshot(axes: Axes, episode: Episode, time: float) -> None:
    tracks = episode.tracks
    now = tracks[tracks["time"] == time]
    is_ego = now["id"] == EGO
    ego = now[is_ego].iloc[0]
    origin = np.array([ego["x"], ego["y"]])
    turn = _rotation(_road_heading(episode.road.markings, origin, ego["heading"]))

    def in_view(shapes: list[np.ndarray]) -> list[np.ndarray]:
        return [(np.asarray(shape) - origin) @ turn for shape in shapes]

    surfaces = in_view(episode.road.surfaces)
    edges = np.concatenate(surfaces)
    across = np.append(edges[(np.abs(edges) < (_REACH, 2 * _SIDE - 3)).all(axis=1), 1], 0.0)
    bottom = (across.min() + across.max()) / 2 - _SIDE  # centres the road, and keeps the ego in view
    axes.add_collection(PolyCollection(surfaces, facecolors=PALE, edgecolors=PALE, linewidths=0.5))
    axes.add_collection(LineCollection(in_view(episode.road.markings), colors="white", linewidths=1.2))
    colours = np.select([is_ego, now["id"] == episode.outcome["collided_with"]], [BLUE, RED], GREY).tolist()
    axes.add_collection(PolyCollection(in_view(_bodies(now)), facecolors=colours, zorder=3))
    title = f"{time:.1f} s, {np.hypot(ego['vx'], ego['vy']):.1f} m/s"
    if episode.outcome["collided"] and time == tracks["time"].max():
        title += ": collision"
    axes.plot([_REACH - 12, _REACH - 2], [bottom + 1] * 2, color=INK, linewidth=1)
    axes.text(_REACH - 13, bottom + 1, "10 m", ha="right", va="center", fontsize=8)
    axes.set(xlim=(-_REACH, _REACH), ylim=(bottom, bottom + 2 * _SIDE), aspect="equal", title=title)
    axes.set_axis_off()


def _road_heading(markings: list[np.ndarray], place: np.ndarray, heading: float) -> float:
    """The direction of the nearest marking, in the sense of `heading`."""
    if not markings:
        return heading
    starts = np.concatenate([line[:-1] for line in markings])
    steps = np.concatenate([np.diff(line, axis=0) for line in markings])
    step = steps[np.linalg.norm(starts + steps / 2 - place, axis=1).argmin()]
    return heading + (np.arctan2(step[1], step[0]) - heading + np.pi / 2) % np.pi - np.pi / 2


def _bodies(rows: pd.DataFrame) -> list[np.ndarray]:
    return [
        (_CORNERS * (length, width)) @ _rotation(heading).T + (x, y)
        for x, y, heading, length, width in rows[["x", "y", "heading", "length", "width"]].to_numpy()
    ]


def _rotation(angle: float) -> np.ndarray:
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
