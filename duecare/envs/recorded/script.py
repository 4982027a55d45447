"""Recorded road users as ScriptedStates: at each tick, on the route by which RSS relates them to the ego.

One that runs along the ego's road is in the ego's lane coordinates. One whose way crosses or joins the ego's is on a
route of its own, found by map matching, until it is through. One on a lane that never meets the ego's does not concern
it, unless it strays near, or heads for it over its own line. A pedestrian who crosses the ego's line has a footpath.
All others off the map are in the ego's coordinates too. Whoever is not shown to be on another lane concerns the ego
from the farther off, the faster it comes.
"""

import numpy as np

from duecare.core.clock import TICK
from duecare.envs.recorded.corridor import Corridor
from duecare.envs.recorded.drive import Drive, Sampled, Track
from duecare.envs.recorded.own_routes import OwnRoutes
from duecare.envs.sim.state import ScriptedState
from duecare.road.network import Road
from duecare.road.projection import project_rectangles
from duecare.road.route import Route

_PARALLEL = 0.6  # radians
_ALONGSIDE, _OFF_THE_MAP, _STRAYING = 5.0, 10.0, 0.3  # metres from the ego's strip within which each kind concerns it
_NOTICE = 3.0  # seconds from the ego's strip at which one who keeps to no lane concerns it, however far that is
_OVER_THE_LINE = 0.5  # metres; recorded bodies and mapped lines are no more exact
_DISTORTED = 0.15  # curvature × metres aside, at which going straight on would look like a swerve
_MOVING = 0.5  # m/s
_CREEPING = 1.0  # m/s; a slower car is an obstacle where it stands, and may be waiting for a light that the map lacks
_ACCEL_TICKS = 10  # recorded speeds are too noisy for a shorter span
_JUMP = 10.0  # metres of s in a tick: it has come round to another part of the route


def write_script(
    drive: Drive, others: list[Track], corridor: Corridor, times: np.ndarray, grip: float
) -> tuple[Road, np.ndarray]:
    """The road, with the ego's route first, and a column of ScriptedStates for each of the `others`."""
    routes = OwnRoutes(drive, corridor, grip)
    sampled = [track.sample(times) for track in others]
    boxes = [project_rectangles(corridor.lane, one.rectangles, one.vx, one.vy) for one in sampled]
    asides = [_aside(corridor, box) for box in boxes]
    runs = []
    alongside = []  # either way
    for track, one, box, aside in zip(others, sampled, boxes, asides, strict=True):
        beside = (aside < 0) | (corridor.bend_near(box["s"]) * np.abs(box["d"]) < _DISTORTED)
        beside &= aside < _ALONGSIDE
        along = beside & (np.abs(box["askew"]) < _PARALLEL)
        alongside.append(along | (beside & (np.abs(box["askew"]) > np.pi - _PARALLEL)))
        if corridor.keeps_to_no_lane:  # so those in other lanes may be on ways that it crosses or joins
            along = along & (aside < 0)
        along = along | (np.hypot(one.vx, one.vy) < _CREEPING)
        if track.role == "pedestrian":
            runs.append(routes.across_the_road(one, box))
        else:
            runs.append([] if along.all() else routes.on_the_map(track, times[one.ticks], ~along))
    road = routes.road()

    script = ScriptedState.zeros((len(times), len(sampled)))
    for column, (one, box, aside) in enumerate(zip(sampled, boxes, asides, strict=True)):
        route = np.zeros(len(box), int)
        coming = aside < _NOTICE * -np.sign(box["d"]) * box["vd"]
        near = (aside < _OFF_THE_MAP) | coming
        for rows, index in runs[column]:
            own = project_rectangles(road.routes[index].lane, one.rectangles[rows], one.vx[rows], one.vy[rows])
            in_conflict = _in_conflict(road, index, own, aside[rows] < 0)
            in_conflict &= (aside[rows] >= _STRAYING) | ~_off_its_strip(road.routes[index], own)
            out_of_lane = np.abs(own["d"]) + own["half_width"] > road.routes[index].lane_width / 2 + _OVER_THE_LINE
            veering = out_of_lane & coming[rows] & (aside[rows] < _NOTICE * np.sign(own["d"]) * own["vd"])
            if not road.routes[index].footpath:
                near[rows] = alongside[column][rows] | veering | (aside[rows] < _STRAYING)
            near[rows] |= in_conflict
            route[rows[in_conflict]] = index
            box[rows[in_conflict]] = own[in_conflict]
        script[one.ticks, column] = _scripted_states(one, box, route, near, corridor)
    return road, script


def _aside(corridor: Corridor, boxes: np.ndarray) -> np.ndarray:
    """Metres from each box to the ego's strip; negative inside it."""
    lowest, highest = (lanes * corridor.lane_width for lanes in corridor.lanes_near(boxes["s"]))
    right, left = (corridor.lane_width / 2 + side + boxes["half_width"] for side in corridor.overhang(boxes["s"]))
    return np.maximum(lowest - right - boxes["d"], boxes["d"] - highest - left)


def _off_its_strip(route: Route, boxes: np.ndarray) -> np.ndarray:
    """Whether it reaches beyond the ground that its route's zones were found from, so that they do not hold it."""
    right, left = route.overhang(boxes["s"])
    reach = np.where(boxes["d"] > 0, left, right) + route.lane_width / 2
    return np.abs(boxes["d"]) + boxes["half_width"] > reach + _STRAYING


def _in_conflict(road: Road, route: int, boxes: np.ndarray, in_strip: np.ndarray) -> np.ndarray:
    """Whether a zone is still to be cleared. One who is in the ego's strip but in no zone has left its route."""
    link = road.links[route]
    zones = road.conflicts["theirs"][link["first"] : link["first"] + link["count"]]
    to_clear = (boxes["s"] - boxes["half_length"])[:, None] <= zones["leave"]
    entered = (boxes["s"] + boxes["half_length"])[:, None] >= zones["enter"]
    return np.where(in_strip, (to_clear & entered).any(axis=1), to_clear.any(axis=1))


def _scripted_states(
    one: Sampled, boxes: np.ndarray, route: np.ndarray, near: np.ndarray, corridor: Corridor
) -> np.ndarray:
    states = ScriptedState.zeros(len(boxes))
    for name in ("x", "y", "heading"):
        states[name] = one.rectangles[name]
    for name in ("s", "d", "half_length", "half_width"):
        states[name] = boxes[name]
    # On a bend the ego's body swings out. Adding that to those beside it spares it a wide box on the straights.
    at_rear = corridor.swing_out(boxes["s"] - boxes["half_length"])
    at_front = corridor.swing_out(boxes["s"] + boxes["half_length"])
    right, left = np.maximum(at_rear, at_front) * (route == 0)
    states["d"] += (right - left) / 2
    states["half_width"] += (right + left) / 2
    # Whoever stands is an obstacle like any other, whichever way it faces.
    states["direction"] = direction = np.where((boxes["vs"] < -_MOVING) & (route == 0), -1, 1)
    states["speed"] = np.maximum(direction * boxes["vs"], 0.0)
    states["lat_speed"] = boxes["vd"]
    states["wrong_way"] = (direction < 0) & (_aside(corridor, boxes) < -boxes["half_width"])
    states["route"] = route
    states["present"] = True
    states["concerns_ego"] = near
    states["fresh"] = True
    states["fresh"][1:] = (np.diff(one.ticks) > 1) | (np.diff(route) != 0) | ~near[:-1]
    states["fresh"][1:] |= np.abs(np.diff(boxes["s"])) > _JUMP
    earlier = np.maximum(np.arange(len(states)) - _ACCEL_TICKS, 0)
    states["ground_speed"] = speed = np.hypot(one.vx, one.vy)
    states["accel"] = (speed - speed[earlier]) / (_ACCEL_TICKS * TICK)
    return states
