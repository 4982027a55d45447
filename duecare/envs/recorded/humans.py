"""The recorded drivers: how they drove, in the measures that an evaluation takes of the ego, and one in its place."""

from typing import TYPE_CHECKING

import numpy as np

from duecare.core.clock import TICK
from duecare.envs.scenarios.start import Start
from duecare.envs.sim.state import EGO, ScriptedState, Style
from duecare.road.lane import Lane
from duecare.road.projection import project_rectangles
from duecare.road.rectangles import Rectangle

if TYPE_CHECKING:
    from duecare.envs.recorded.drive import Track
    from duecare.envs.recorded.tasks import Task

HUMAN_TOTALS = ("human_ticks", "human_distance", "human_accel_squares", "human_jerk_squares")
_WINDOW = 11  # ticks over which speeds are smoothed, or noise would pass for jerk
_LANE_END = "end of lane"  # the label of a barrier that the simulator puts up
_ASKEW = 0.6
_LANES_ASIDE = 1.5


def human_totals(task: "Task", lane: Lane, times: np.ndarray) -> dict[str, float]:
    """Of the replaced car; for a planning problem, whose own driver is not in the file, of those around."""
    totals = np.zeros(len(HUMAN_TOTALS))
    for track in [task.replaced] if task.replaced else task.others:
        one = track.sample(times)
        if len(one.ticks) < _WINDOW or track.role == "pedestrian" or not np.hypot(one.vx, one.vy).any():
            continue
        boxes = project_rectangles(lane, one.rectangles, one.vx, one.vy)
        around = (np.abs(boxes["askew"]) < _ASKEW) & (np.abs(boxes["d"]) < _LANES_ASIDE * lane.samples["width"][0])
        speeds = np.stack([boxes["vs"], boxes["vd"]])
        accel, jerk = ((_smoothed(speeds, order) ** 2).sum(axis=0) for order in (1, 2))
        totals += np.stack([np.ones(len(boxes)), boxes["vs"] * TICK, accel, jerk]) @ (around | bool(task.replaced))
    return dict(zip(HUMAN_TOTALS, totals.tolist(), strict=True))


def is_lane_end(start: Start) -> np.ndarray:
    """Flags the bodies that only mark where a lane ends, and were never there."""
    flags = np.zeros(len(start.bodies), bool)
    flags[: len(start.labels)] = [name == _LANE_END for name, _ in start.labels]
    return flags


def with_recorded_driver(start: Start) -> Start:
    """The same start, with the ego on the track of the car that it replaces."""
    assert start.script is not None and start.task is not None and start.task.replaced is not None
    script = start.script.copy()
    script[:, EGO] = _as_recorded(start, start.task.replaced, start.time + TICK * np.arange(len(script)))
    drivers = start.drivers.copy()
    drivers["style"][EGO] = Style.SCRIPTED
    drivers["style"][is_lane_end(start)] = Style.GONE
    drivers["goal"]["at"][EGO] = start.end_at  # whichever lane it took, it got there
    return start._replace(script=script, drivers=drivers)


def recorded_velocity(start: Start, ticks: int) -> np.ndarray:
    """Of the car that the ego replaces, in the middle of each tick, as vx + i vy."""
    assert start.task is not None and start.task.replaced is not None
    track = start.task.replaced
    return np.interp(start.time + TICK * (np.arange(ticks) + 0.5), track.time, track.vx + 1j * track.vy)


def _as_recorded(start: Start, track: "Track", times: np.ndarray) -> np.ndarray:
    """Gaps in the track are bridged, since the ego cannot vanish."""
    bodies = Rectangle.zeros(len(times))
    bodies["length"], bodies["width"] = start.rectangles[["length", "width"]][EGO].tolist()
    bodies["x"], bodies["y"], bodies["heading"], vx, vy = (
        np.interp(times, track.time, values) for values in (track.x, track.y, track.heading, track.vx, track.vy)
    )
    if start.task and np.cos(bodies["heading"][0] - start.task.problem.heading) < 0:  # tracked the wrong way round
        bodies["heading"] += np.pi
    boxes = project_rectangles(start.road.routes[start.bodies["route"][EGO]].lane, bodies, vx, vy)
    speeds = np.stack([boxes["vs"], boxes["vd"]])
    if len(times) >= _WINDOW:
        speeds = _smoothed(speeds)
    states = ScriptedState.zeros(len(times))
    for name in ("x", "y", "heading"):
        states[name] = bodies[name]
    for name in ("s", "d", "half_length", "half_width"):
        states[name] = boxes[name]
    states["speed"] = np.maximum(speeds[0], 0.0)
    states["lat_speed"] = speeds[1]
    states["accel"] = np.gradient(states["speed"], TICK)
    states["route"] = start.bodies["route"][EGO]
    states["direction"] = 1
    states["present"] = states["concerns_ego"] = True
    return states


def _smoothed(speeds: np.ndarray, derivative: int = 0) -> np.ndarray:
    from scipy.signal import savgol_filter  # it takes a second to import, and every evaluation imports this module

    return savgol_filter(speeds, _WINDOW, 2, derivative, TICK)
