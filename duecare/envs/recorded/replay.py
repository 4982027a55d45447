"""The start of an episode in a recording."""

import math

import numpy as np

from duecare.core.clock import TICK
from duecare.envs.recorded.corridor import Corridor
from duecare.envs.recorded.humans import human_totals
from duecare.envs.recorded.script import write_script
from duecare.envs.recorded.tasks import Task
from duecare.envs.scenarios.start import Start, make_vehicles
from duecare.envs.settings import SimSettings
from duecare.envs.sim import vehicles
from duecare.envs.sim.state import EGO, ScriptedState, Style
from duecare.road.route import rule_at
from duecare.rss.params import as_record
from duecare.rss.situation import KINDS, Body, Kind

_MARGINS = (50.0, 80.0)  # metres of road before the start and after the goal
_BARRIER_LENGTH, _NARROWEST_BARRIER = 1.0, 2.0  # it stands where a lane ends
_BESIDE_BARRIER = 0.5  # metres of that lane on each side, which the lateral safe distance keeps clear
_ROOM_TO_MERGE = 10.0
_BARRIER_LABEL = ("end of lane", "barrier")


def slots_needed(task: Task) -> int:
    """The ego, the others, and at most one barrier for each lane change."""
    return 1 + len(task.others) + sum(abs(segment.lane - segment.entered_in) for segment in task.way)


def replay(task: Task, settings: SimSettings, slots: int) -> Start:
    problem = task.problem
    drive = task.drive
    others = task.others
    ticks = max(round((problem.deadline - problem.time) / TICK), 1)
    times = problem.time + TICK * np.arange(ticks + 1)
    limit = max(drive.usual_speed, problem.speed)
    place = (problem.x, problem.y)
    corridor = Corridor(drive.lane_map, task.way, task.size, limit, settings.grip, margins=_MARGINS, start=place)
    s, d = corridor.lane.to_lane(*place)
    near, far = _goal_span(task, corridor, float(s))
    corridor.driven = (s - task.size[0] < corridor.s) & (corridor.s < far + task.size[0])
    road, recorded = write_script(task, corridor, times, settings.grip)
    barriers, be_in_lane_by = _lane_ends(corridor, float(s))
    used = 1 + len(others) + len(barriers)

    bodies, drivers, rectangles = make_vehicles(np.random.default_rng(0), settings, np.zeros(slots, bool))
    script = ScriptedState.zeros((len(times), slots))
    script[:, 1 : 1 + len(others)] = recorded
    drivers["style"][1:used] = Style.SCRIPTED
    drivers["style"][used:] = Style.GONE
    for who, track in enumerate(others, 1):
        bodies["rss"][who] = as_record(getattr(settings.roles, track.role))
        bodies["kind"][who] = KINDS.index(track.role) if track.role in KINDS else Kind.CAR
        rectangles["length"][who], rectangles["width"][who] = track.size
    for who, end in enumerate(barriers, 1 + len(others)):
        rectangles["length"][who], rectangles["width"][who] = _barrier_size(corridor)
        script[:, who] = _barrier(corridor, *end)

    ego = bodies[EGO]
    askew = problem.heading - corridor.lane.heading(s)
    ego["s"] = s
    ego["d"] = d * corridor.lane_width
    across = problem.speed * math.sin(askew)
    ego["lat_speed"] = kept = _stoppable(across, ego, corridor)
    ego["speed"] = math.sqrt(max(problem.speed**2 - kept**2, 0.0)) if math.cos(askew) > 0 else 0.0
    rectangles["length"][EGO], rectangles["width"][EGO] = task.size
    ego["half_length"], ego["half_width"] = vehicles.room(
        rectangles["length"][EGO], rectangles["width"][EGO], road.records[0]
    )
    rule = rule_at(road.records[0], road.rules, far)
    drivers["goal"][EGO] = (min(be_in_lane_by, far), rule["lane_min"], rule["lane_max"])
    drivers["aim"][EGO] = np.round(d) * corridor.lane_width

    labels = [(problem.id, "car"), *((track.id, track.kind) for track in others), *[_BARRIER_LABEL] * len(barriers)]
    about = {"case": task.name, "real_traffic": not drive.simulated} | human_totals(task, corridor.lane, times)
    about |= {"to_goal": (to_goal := near - float(s)), "straightened": kept != across}
    start = Start(road, bodies, drivers, rectangles, ticks * TICK, time=problem.time, script=script)
    return start._replace(to_goal=to_goal, end_at=far, labels=labels, about=about, lane_map=drive.lane_map, task=task)


def _stoppable(lat_speed: float, ego: Body, corridor: Corridor) -> float:
    """A car in the middle of a turn straightens up far faster than lateral braking does, which would leave the road."""
    rule = corridor.rules[min(round(ego["s"] / corridor.lane.spacing), len(corridor.rules) - 1)]
    side, edge = (1, rule["lane_max"] + 0.5) if lat_speed > 0 else (-1, rule["lane_min"] - 0.5)
    room = max(side * (edge * corridor.lane_width - ego["d"]), 0.0)
    return side * min(abs(lat_speed), math.sqrt(2 * ego["rss"]["lat_brake_min"] * room))


def _goal_span(task: Task, corridor: Corridor, start: float) -> tuple[float, float]:
    """The s at which the goal begins, and that at which the episode ends. A goal that is only a time has begun."""
    spans = [corridor.lane.to_lane(*shape.T) for shape in task.goal_shapes]
    if not spans:
        return start, max(corridor.lane.length, start + 1)
    s, _ = min(spans, key=lambda span: np.abs(span[1]).min())
    return max(s.min(), start), max(s.max(), start + 1)


def _lane_ends(corridor: Corridor, start: float) -> tuple[list[tuple[float, int]], float]:
    """Where barriers stand, and the s by which to have changed lanes.

    The first lane to end has no barrier if it turns off: an ego that is still in it then has missed its way.
    """
    ends = [(at, lane) for at, lane in corridor.lane_ends() if at > start]
    if not ends:
        return [], math.inf
    first = ends[0][0]
    barriers = [(at, lane) for at, lane in ends if at > first or not corridor.turns_off(at, lane)]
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
