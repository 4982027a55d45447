"""CommonRoad scenarios, in the XML formats 2018b and 2020a.

The drive is named after the file. Time is the step times `timeStepSize`. A scenario counts as simulated if it has that
tag, if its id begins with `ZAM`, or if its source names a simulator, OpenSCENARIO, synthesis or making by hand.

- Static obstacle: a road user with a row at every step, up to the last state or goal time.
- Circle, polygon, group of shapes: the rectangle round it. A shape's own centre and orientation are honoured.
- Truck shape: its rectangle. A semi-trailer truck's shape is refused.
- Uncertain state: the middle of each interval or area.
- Occupancy set: the file is refused: it says where a road user may be, not where it was.
- Environment or phantom obstacle, road boundary, median strip: left out.
- Several goal states: any will do, by the latest of their times. A goal's speed and orientation are not used.
- Left bound on the right: the points are reversed or the bounds swapped, whichever fits the links and neighbours.
- Loose ends that touch: they are linked.
- Sign to give way, stop or go first; light: it holds for entering the successors, at the stop line or else at the
  lanelet's end. A stop sign means give way, and the shield also stops the ego there.
- Other signs than these and speed limits: not used.

Each way through a junction gets the light for its direction, and an arrow overrules the main light while it is lit.
Our lights have one green, one amber and one red. Red with amber is red. Of two greens in a cycle, the one that the
recording sees most of is kept. A light that is never on is no light, and one that is dark at times is green then.
"""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from duecare.core.errors import InputError
from duecare.datasets.io.notes import Notes
from duecare.datasets.io.xml_file import Element, XmlFile
from duecare.datasets.kinds import kind_of
from duecare.datasets.maps.commonroad.reader import read_map
from duecare.datasets.recordings.recording import Problem, Recording, one_drive
from duecare.road.lane_map import LaneMap

_VERSIONS = ("2018b", "2020a")

_ROAD_EDGES = ("road_boundary", "median_strip")
_SHAPES = ("rectangle", "circle", "polygon")
_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2
_CIRCLE = np.exp(2j * np.pi * np.arange(32) / 32)
_TIGHTER = 0.7  # of the area
_MOST_STATIC_ROWS = 5_000_000
_RECORDED = re.compile(r"NGSIM|\b(highD|inD|rounD|exiD|uniD|SinD|MONA|INTERACTION|Waymo|nuPlan|Argoverse)\b")
_MADE_UP = re.compile(r"sumo|simulat|hand.?(crafted|made)|synthe|\.xosc", re.IGNORECASE)


def read_commonroad(xml: XmlFile) -> Recording:
    if (version := xml.text(xml.root, "@commonRoadVersion")) not in _VERSIONS:
        problem = f"expected {' or '.join(_VERSIONS)}, got {version!r}; commonroad-io can convert it"
        raise xml.error(xml.root, "@commonRoadVersion", problem)
    obstacles = xml.by_id("obstacle", "dynamicObstacle", "staticObstacle")
    for name, element in obstacles.items():
        for tag, what in (("occupancySet", "an occupancy set"), ("probabilityDistribution", "a distribution")):
            if element.find(tag) is not None and element.find("trajectory") is None:
                problem = f"obstacle {name} has {what}, which says where it may be; expected a trajectory"
                raise xml.error(element, tag, problem)
    notes = Notes()
    if edges := [name for name, one in obstacles.items() if kind_of(xml.text(one, "type", "")).name in _ROAD_EDGES]:
        notes.add("Road boundaries and median strips are not road users, and are left out", *edges)
        obstacles = {name: one for name, one in obstacles.items() if name not in edges}
    step = xml.positive(xml.root, "@timeStepSize")
    lane_map = read_map(xml, step, notes)
    problems = tuple(
        _problem(xml, name, element, step, lane_map, notes) for name, element in xml.by_id("planningProblem").items()
    )
    for tag, what in (("environmentObstacle", "Buildings and the like"), ("phantomObstacle", "Phantom obstacles")):
        if names := xml.by_id(tag):
            notes.add(f"{what} are not road users, and are left out", *names)
    tracks = _tracks(xml, obstacles, step, problems, notes) if obstacles else None
    simulated = _is_simulated(xml.root)
    recording = one_drive(xml.path, xml.path.stem, tracks, simulated, notes.sentences(), lane_map, problems)
    recorded = not simulated and bool(_RECORDED.search(xml.root.get("source", "")))
    place = xml.root.get("benchmarkID", "").removeprefix("C-").partition("-")[0]
    return replace(recording, recorded=recorded, place=place)


def _is_simulated(root: Element) -> bool:
    source = root.get("source", "")
    tagged = "simulated" in root.get("tags", "").split() or root.find("scenarioTags/simulated") is not None
    made_up = root.get("benchmarkID", "").removeprefix("C-").startswith("ZAM")
    return tagged or ("NGSIM" not in source and (made_up or bool(_MADE_UP.search(source))))


def _tracks(
    xml: XmlFile, obstacles: dict[str, Element], step: float, problems: tuple[Problem, ...], notes: Notes
) -> pd.DataFrame:
    states = {name: _states(xml, name, element, step, notes) for name, element in obstacles.items()}
    steps = [rows[end, 0] for rows in states.values() for end in (0, -1)]
    steps += [round(time / step) for problem in problems for time in (problem.time, problem.deadline)]
    static = [name for name, element in obstacles.items() if _is_static(xml, element)]
    if len(static) * (max(steps) - min(steps)) > _MOST_STATIC_ROWS:
        problem = f"its static obstacles would take over {_MOST_STATIC_ROWS:,} rows, up to step {max(steps):.0f}"
        raise InputError(problem, file=xml.path, field="time")
    for name in static:
        every = np.arange(min(steps), max(steps) + 1)
        states[name] = np.column_stack([every, np.tile(states[name][0, 1:], (len(every), 1))])
    columns = ["time", "x", "y", "heading", "vx", "vy", "length", "width"]
    table = pd.DataFrame(np.concatenate(list(states.values())), columns=columns)
    kinds = [xml.text(element, "type", "unknown").lower() for element in obstacles.values()]
    counts = [len(rows) for rows in states.values()]
    return table.assign(
        time=table["time"] * step,
        id=np.repeat(list(states), counts),
        kind=np.repeat([kind_of(kind).name for kind in kinds], counts),
    )


def _is_static(xml: XmlFile, element: Element) -> bool:
    return element.tag == "staticObstacle" or xml.text(element, "role", "dynamic") == "static"


def _states(xml: XmlFile, name: str, element: Element, step: float, notes: Notes) -> np.ndarray:
    """Rows of step, x, y, heading, vx, vy, length and width."""
    static = _is_static(xml, element)
    states = [xml.child(element, "initialState"), *([] if static else element.iterfind("trajectory/state"))]
    rows = np.array([_state(xml, state, name, notes) for state in states])
    order = np.argsort(rows[:, 0], kind="stable")
    same = np.isclose(rows[order[1:]], rows[order[:-1]], rtol=0)[:, :3].all(axis=1)
    order = order[np.append(True, ~same)]  # some writers give the initial state again in the trajectory
    steps, x, y, heading, vx, vy = rows[order].T
    if len(again := np.flatnonzero(np.diff(steps) == 0)):
        problem = f"obstacle {name} is in two places at step {steps[again[0]]:g}"
        raise xml.error(states[order[again[0] + 1]], "time", problem)
    position = x + 1j * y
    velocity = np.zeros(1, complex) if static else vx + 1j * vy
    if np.isnan(velocity).any():
        notes.add("Missing velocities are taken from the positions, for obstacles", name)
        moved = np.gradient(position, steps * step) if len(steps) > 1 else 0
        velocity = np.where(np.isnan(velocity), moved, velocity)
    if np.isnan(heading).any():
        notes.add("Missing orientations are taken from the way of travel, for obstacles", name)
        heading = np.where(np.isnan(heading) & (velocity != 0), np.angle(velocity), heading)
        heading = pd.Series(heading).ffill().bfill().fillna(0.0).to_numpy()
    offset, turned, length, width = _body(xml, xml.child(element, "shape"), name, notes)
    arm = offset * np.exp(1j * heading)
    if offset and len(steps) > 1:
        velocity = velocity + 1j * arm * np.gradient(np.unwrap(heading), steps * step)
    position = position + arm
    size = np.tile([length, width], (len(steps), 1))
    return np.column_stack([steps, position.real, position.imag, heading + turned, velocity.real, velocity.imag, size])


def _state(xml: XmlFile, state: Element, name: str, notes: Notes) -> tuple[float, ...]:
    """Step, x, y, heading, vx and vy. What it does not give is NaN."""
    parts = {child.tag: child for child in state}

    def value(tag: str, default: float = math.nan) -> float:
        if tag not in parts:
            return default
        if len(parts[tag]) < 2:
            return xml.number(parts[tag], "exact")
        notes.add("Uncertain states are taken at their middle, for", name)
        return (xml.number(parts[tag], "intervalStart") + xml.number(parts[tag], "intervalEnd")) / 2

    position = xml.child(state, "position")
    if len(position) and position[0].tag == "point":
        x, y = xml.point(position[0])
    else:
        notes.add("Uncertain states are taken at their middle, for", name)
        points = np.concatenate(_outlines(xml, position))
        x, y = (points.real.min() + points.real.max()) / 2, (points.imag.min() + points.imag.max()) / 2
    if "time" not in parts:
        raise xml.error(state, "time", "this is missing")
    heading = value("orientation")
    speed = value("velocity")
    across = value("velocityY", 0.0)
    if "velocityY" in parts and not abs(math.remainder(math.atan2(across, speed) - heading, math.tau)) > 1e-3:
        return value("time"), x, y, heading, speed, across  # a point mass, whose velocity is in the world's frame
    course = heading + value("slipAngle", 0.0)
    cos, sin = math.cos(course), math.sin(course)
    return value("time"), x, y, heading, speed * cos - across * sin, speed * sin + across * cos


def _body(xml: XmlFile, shape: Element, name: str, notes: Notes) -> tuple[complex, float, float, float]:
    """The centre and heading of its rectangle in the obstacle's own frame, and its length and width."""
    if [child.tag for child in shape] == ["rectangle"]:
        return _rectangle(xml, shape[0])
    if [child.tag for child in shape] == ["truckShape"]:
        _, _, length, width = _rectangle(xml, xml.child(shape[0], "truckDims"))
        return complex(-xml.number(shape[0], "originXShift")), 0.0, length, width
    notes.add("Shapes other than a rectangle are taken as the rectangle round them, for obstacles", name)
    points = np.concatenate(_outlines(xml, shape))
    low, high = complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
    if not (high.real > low.real and high.imag > low.imag):
        raise xml.error(shape, "polygon", "expected a shape with a length and a width")
    tightest = shapely.oriented_envelope(shapely.multipoints(np.column_stack([points.real, points.imag])))
    if 0 < tightest.area < _TIGHTER * (high - low).real * (high - low).imag:  # it lies askew in its own frame
        corners = shapely.get_coordinates(tightest)[:4] @ [1, 1j]
        across, along = sorted(np.diff(corners[:3]), key=abs)
        return corners.mean(), math.remainder(np.angle(along), math.pi), abs(along), abs(across)
    return (low + high) / 2, 0.0, (high - low).real, (high - low).imag


def _rectangle(xml: XmlFile, element: Element) -> tuple[complex, float, float, float]:
    centre = _centre(xml, element) - xml.number(element, "originXShift", 0.0)
    length = xml.positive(element, "length")
    width = xml.positive(element, "width")
    return centre, xml.number(element, "orientation", 0.0), length, width


def _centre(xml: XmlFile, element: Element) -> complex:
    return 0j if (centre := element.find("center")) is None else complex(*xml.point(centre))


def _outlines(xml: XmlFile, parent: Element) -> list[np.ndarray]:
    """Each shape in it, as complex corners."""
    outlines = []
    for element in parent.iter(*_SHAPES):
        if element.tag == "rectangle":
            centre, turned, length, width = _rectangle(xml, element)
            outlines.append(centre + (_CORNERS.real * length + 1j * _CORNERS.imag * width) * np.exp(1j * turned))
        elif element.tag == "circle":
            outlines.append(_centre(xml, element) + xml.positive(element, "radius") * _CIRCLE)
        else:
            outlines.append(xml.points(element, 3) @ [1, 1j])
    if not outlines:
        raise xml.error(parent, "rectangle", "expected a rectangle, a circle or a polygon")
    return outlines


def _problem(xml: XmlFile, name: str, element: Element, step: float, lane_map: LaneMap, notes: Notes) -> Problem:
    start = xml.child(element, "initialState")
    xml.child(start, "orientation")
    given = xml.child(start, "velocity")
    steps, x, y, heading, vx, vy = _state(xml, start, name, notes)
    xml.child(element, "goalState")
    ends = []
    lanelets = []
    areas = []
    anywhere = False
    for goal in element.iterchildren("goalState"):
        time = xml.child(goal, "time")
        position = goal.find("position")
        ends.append(xml.number(time, "exact" if time.find("exact") is not None else "intervalEnd"))
        if position is None:
            anywhere = True
        elif links := position.findall("lanelet"):
            for link in links:
                if (lanelet := xml.text(link, "@ref")) not in lane_map.lanelets:
                    raise xml.error(link, "@ref", f"the goal is lanelet {lanelet!r}, which the map does not hold")
                lanelets.append(lanelet)
        else:
            areas += [np.column_stack([corners.real, corners.imag]) for corners in _outlines(xml, position)]
    speed = math.copysign(math.hypot(vx, vy), xml.number(given, "exact" if len(given) < 2 else "intervalEnd"))
    goals = ((), ()) if anywhere else (tuple(dict.fromkeys(lanelets)), tuple(areas))
    benchmark = (xml.root.get("benchmarkID", xml.path.stem), xml.text(xml.root, "@commonRoadVersion"), step)
    return Problem(name, round(steps * step, 9), x, y, heading, speed, round(max(ends) * step, 9), *goals, benchmark)
