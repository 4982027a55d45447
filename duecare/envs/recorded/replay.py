"""The start of an episode in a recording."""

import math

import numpy as np

from duecare.core.clock import TICK
from duecare.envs.recorded.centre_line import first_passing
from duecare.envs.recorded.corridor import Corridor
from duecare.envs.recorded.course import Course
from duecare.envs.recorded.drive import Track
from duecare.envs.recorded.humans import human_totals
from duecare.envs.recorded.manoeuvres import manoeuvre
from duecare.envs.recorded.script import write_script
from duecare.envs.recorded.tasks import Task
from duecare.envs.recorded.ways import Way, way_of
from duecare.envs.scenarios.start import Start, make_vehicles
from duecare.envs.settings import SimSettings
from duecare.envs.sim import vehicles
from duecare.envs.sim.state import EGO, ScriptedState, Style
from duecare.road.rectangles import Rectangle
from duecare.road.route import rule_at
from duecare.road.sweep import SWING
from duecare.rss.arrays import lateral_distance
from duecare.rss.params import Params, Roles, as_record
from duecare.rss.situation import KINDS, Kind

MOST_BARRIERS = 6
_MARGINS = (50.0, 80.0)  # metres of road before the start and after the goal
_BARRIER_LENGTH, _NARROWEST_BARRIER = 1.0, 2.0  # it stands where a lane ends
_BESIDE_BARRIER = 0.5  # metres of that lane on each side, which the lateral safe distance keeps clear
_ROOM_TO_MERGE = 10.0
_BARRIER_LABEL = ("end of lane", "barrier")


def replay(task: Task, settings: SimSettings, slots: int) -> Start:
    """`slots` must hold the ego, the task's others and MOST_BARRIERS."""
    problem = task.problem
    drive = task.drive
    others = task.others
    ticks = max(round((problem.deadline - problem.time) / TICK), 1)
    times = problem.time + TICK * np.arange(ticks + 1)
    way = way_of(task)
    assert way is not None  # or the task would have been left out
    limit = max(drive.usual_speed, problem.speed)
    course = _course(task, way, others, settings.roles)
    corridor = Corridor(way.lane_map, way.segments, task.size, limit, settings.grip, margins=_MARGINS, course=course)
    corridor.driven = (corridor.start - task.size[0] < corridor.s) & (corridor.s < corridor.goal_ends + task.size[0])
    road, recorded = write_script(drive, others, corridor, times, settings.grip)
    barriers, be_in_lane_by = _lane_ends(corridor, corridor.start)
    used = 1 + len(others) + len(barriers)

    bodies, drivers, rectangles = make_vehicles(np.random.default_rng(0), settings, np.zeros(slots, bool))
    script = ScriptedState.zeros((len(times), slots))
    script[:, 1 : 1 + len(others)] = recorded
    drivers["style"][1:used] = Style.SCRIPTED
    drivers["style"][used:] = Style.GONE
    for who, track in enumerate(others, 1):
        bodies["rss"][who] = as_record(_params(track, settings.roles))
        bodies["kind"][who] = KINDS.index(track.role) if track.role in KINDS else Kind.CAR
        rectangles["length"][who], rectangles["width"][who] = track.size
    for who, end in enumerate(barriers, 1 + len(others)):
        rectangles["length"][who], rectangles["width"][who] = _barrier_size(corridor)
        script[:, who] = _barrier(corridor, *end)
    start = Start(road, bodies, drivers, rectangles, ticks * TICK, time=problem.time, script=script)
    _place_ego(start, task, corridor)
    rule = rule_at(road.records[0], road.rules, corridor.goal_ends)
    drivers["goal"][EGO] = (min(be_in_lane_by, corridor.goal_ends), rule["lane_min"], rule["lane_max"])

    labels = [(problem.id, "car"), *((track.id, track.kind) for track in others), *[_BARRIER_LABEL] * len(barriers)]
    to_goal = corridor.goal_begins - corridor.start
    traffic = drive.origin if others else "none"
    about = {
        "case": task.name,
        "place": drive.place,
        "manoeuvre": manoeuvre(corridor, way),
        "route": "laid" if way.laid else "map",
        "traffic_kind": traffic,
        "real_traffic": traffic == "real",
        "to_goal": to_goal,
        "straightened": False,  # no start is, but programs may read the column
        **human_totals(task, corridor.lane, times),
    }
    start = start._replace(to_goal=to_goal, end_at=corridor.goal_ends, labels=labels, about=about)
    return start._replace(lane_map=drive.lane_map, task=task)


def _course(task: Task, way: Way, others: list[Track], roles: Roles) -> Course:
    problem = task.problem
    places = [track.resting_places(problem.time, problem.deadline) for track in others]
    parked = np.concatenate([Rectangle.zeros(0), *places], dtype=Rectangle.dtype)
    berth = float(lateral_distance(0.0, 0.0, roles.automated, roles.human))
    pose = (problem.x, problem.y, problem.heading)
    lat_brake = roles.automated.lat_brake_min
    return Course(pose, problem.speed, way.goal, parked, berth, lat_brake, task.drive.drivable, way.crosses_lanes)


def _params(track: Track, roles: Roles) -> Params:
    params: Params = getattr(roles, track.role)
    if track.parked:  # an obstacle, which will not set off
        return params.model_copy(update={"accel_max": 0.0, "lat_accel_max": 0.0})
    return params


def _place_ego(start: Start, task: Task, corridor: Corridor) -> None:
    """With the pose and speed that the task gives. Its box is that on a straight; see script.py for bends."""
    problem = task.problem
    lane = corridor.lane
    ego = start.bodies[EGO]
    length, width = task.size
    s = first_passing(lane, (problem.x, problem.y), corridor.start)
    heading = float(lane.heading(s))
    askew = math.remainder(problem.heading - heading, math.tau)
    ego["s"] = s
    ego["d"] = ((complex(problem.x, problem.y) - complex(*lane.to_world(s))) * np.exp(-1j * heading)).imag
    ego["speed"] = max(problem.speed * math.cos(askew), 0.0)
    ego["lat_speed"] = max(problem.speed, 0.0) * math.sin(askew)
    ego["extra_swing"] = max(abs(math.sin(askew)) * length / 2 - SWING, 0.0)
    ego["half_length"] = vehicles.room(length, width, start.road.records[0])[0]
    ego["half_width"] = width / 2 + SWING + ego["extra_swing"]
    start.rectangles["length"][EGO] = length
    start.rectangles["width"][EGO] = width
    start.drivers["yaw"][EGO] = askew
    start.drivers["aim"][EGO] = np.round(ego["d"] / corridor.lane_width) * corridor.lane_width


def _lane_ends(corridor: Corridor, start: float) -> tuple[list[tuple[float, int]], float]:
    """Where barriers stand, and the s by which to have changed lanes.

    The first lane to end has no barrier if it turns off: an ego that is still in it then has missed its way.
    """
    ends = [(at, lane) for at, lane in corridor.lane_ends() if at > start]
    if not ends:
        return [], math.inf
    first = ends[0][0]
    barriers = [(at, lane) for at, lane in ends if at > first or not corridor.turns_off(at, lane)]
    barriers = barriers[:MOST_BARRIERS]
    return barriers, first + 1.5 * corridor.lane.spacing if len(barriers) < len(ends) else first - _ROOM_TO_MERGE


def _barrier_size(corridor: Corridor) -> tuple[float, float]:
    return _BARRIER_LENGTH, max(corridor.lane_width - 2 * _BESIDE_BARRIER, _NARROWEST_BARRIER)


def _barrier(corridor: Corridor, s: float, lane: int) -> np.ndarray:
    state = ScriptedState.zeros(())
    state["x"], state["y"] = corridor.lane.to_world(s, lane)
    state["heading"] = corridor.lane.heading(s)
    state["s"] = s
    state["d"] = lane * corridor.lane_width
    state["half_length"], state["half_width"] = np.divide(_barrier_size(corridor), 2)
    state["direction"] = 1
    state["present"] = True
    state["concerns_ego"] = True
    return state
