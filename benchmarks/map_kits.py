"""Compares our readers of roads and traffic with other people's, and prints the largest differences.

Run it in an environment of its own that has duecare and the kit (commonroad-io, pyxodr or lanelet2):

    python benchmarks/map_kits.py commonroad path/to/scenarios
    python benchmarks/map_kits.py opendrive path/to/maps
    python benchmarks/map_kits.py lanelet2 path/to/maps

It exits with status 1 if they differ in a way that none of our warnings on that file announces.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import KDTree

from duecare.core.errors import InputError
from duecare.datasets.recordings.sources import open_recording
from duecare.road.lane_map import resampled

# Metres. pyxodr samples its curves coarsely, and we pair bounds to 1e-4 of their lengths. All else agrees to rounding.
TOLERANCES = {"lane centre": 0.1, "bound": 0.01, "stop line": 0.5}
differences = defaultdict(list)
unexplained = []


def compare(name, ours, theirs, recording, unless=()):
    """`unless` holds words of the warnings that would explain a difference."""
    if isinstance(ours, set):
        apart = float(ours != theirs)
    elif np.shape(ours) != np.shape(theirs):
        apart = np.inf
    else:
        apart = np.asarray(ours, float) - np.asarray(theirs, float)
        apart = np.abs(np.angle(np.exp(1j * apart)) if "heading" in name else apart).max(initial=0)
    if not apart <= TOLERANCES.get(name, 1e-6):
        if any(words in warning for words in unless for warning in recording.warnings):
            name += ", differing as warned"
        else:
            unexplained.append(f"{recording.path.name}: {name} by {apart:.3g}")
    differences[name].append(apart)


def middle(value):
    if hasattr(value, "start"):
        return (value.start + value.end) / 2
    return np.array(value.shapely_object.centroid.coords[0]) if hasattr(value, "shapely_object") else value


def commonroad(path):
    from commonroad.common.file_reader import CommonRoadFileReader
    from commonroad.prediction.prediction import SetBasedPrediction

    scenario, problems = CommonRoadFileReader(str(path)).open()
    try:
        recording = open_recording(path)
    except InputError as error:
        print("refused:", error)
        if not any(isinstance(one.prediction, SetBasedPrediction) for one in scenario.dynamic_obstacles):
            unexplained.append(f"{path.name}: refused")
        return
    commonroad_lanelets(scenario.lanelet_network, recording)
    commonroad_lights(scenario.lanelet_network, scenario.dt, recording)
    commonroad_obstacles(scenario, recording)
    commonroad_problems(problems.planning_problem_dict, scenario.dt, recording)


def commonroad_lanelets(network, recording):
    lanes = recording.lane_map
    compare("lanelet ids", set(lanes.lanelets), {str(one.lanelet_id) for one in network.lanelets}, recording)
    for one in network.lanelets:
        ours = lanes[str(one.lanelet_id)]
        moves = np.append(True, np.hypot(*np.diff(one.center_vertices, axis=0).T) > 1e-4)
        bounds = one.left_vertices[moves], one.right_vertices[moves]
        compare("bounds", (ours.left, ours.right), bounds, recording, ["set right"])
        after = {
            *one.successor,
            *(other.lanelet_id for other in network.lanelets if one.lanelet_id in other.predecessor),
        }
        compare("successors", set(ours.successors), set(map(str, after)), recording, ["Links", "Loose ends"])
        sides = (one.adj_left, one.adj_left_same_direction), (one.adj_right, one.adj_right_same_direction)
        beside = tuple(str(name) if same else None for name, same in sides)
        compare("neighbours", {(ours.left_neighbour, ours.right_neighbour)}, {beside}, recording)
        signs = (network.find_traffic_sign_by_id(name) for name in one.traffic_signs)
        parts = [part for sign in signs for part in sign.traffic_sign_elements]
        limits = [part.additional_values[0] for part in parts if part.traffic_sign_element_id.name == "MAX_SPEED"]
        if limits and not limits[0][-1].isalpha():
            compare("speed limit", ours.speed_limit or np.nan, min(map(float, limits)), recording)


def commonroad_lights(network, step, recording):
    """Over 300 s, the colour of the most specific light that is lit for each way."""
    ways = {
        name: way
        for intersection in network.intersections
        for incoming in intersection.incomings
        for way in ("left", "straight", "right")
        for name in getattr(incoming, f"outgoing_{way}")
    }
    steps = np.arange(round(300 / step))
    for one in (one for one in network.lanelets if one.traffic_lights):
        for after in one.successor:
            lights = [network.find_traffic_light_by_id(name) for name in one.traffic_lights]
            lights = [
                light
                for light in lights
                if light.direction.name == "ALL" or ways[after].upper() in light.direction.name
            ]
            lights.sort(key=lambda light: 3 if light.direction.name == "ALL" else light.direction.name.count("_"))
            shown = [[light.get_state_at_time_step(at).name for light in lights] for at in steps]
            theirs = np.array([next((colour for colour in now if colour != "INACTIVE"), "INACTIVE") for now in shown])
            theirs[theirs == "RED_YELLOW"] = "RED"
            ours = np.full(len(steps), "INACTIVE")
            if light := recording.lane_map[str(after)].light:
                phase = ((steps + 0.5) * step - light.green_from) % light.cycle
                ours = np.select(
                    [phase < light.green_for, phase < light.green_for + light.amber_for], ["GREEN", "YELLOW"], "RED"
                )
            compare("light colours", np.mean(ours != theirs), 0, recording, ["one green"])
            end = recording.read(recording.drives[0])["time"].max() if recording.drives else 0
            compare(
                "light colours while recorded",
                np.mean((ours != theirs)[steps * step <= end]),
                0,
                recording,
                ["one green"],
            )


def commonroad_obstacles(scenario, recording):
    obstacles = [*scenario.static_obstacles, *scenario.dynamic_obstacles]
    tracks = dict(list(recording.read(recording.drives[0]).groupby("id"))) if recording.drives else {}
    compare("obstacle ids", set(tracks), {str(one.obstacle_id) for one in obstacles}, recording)
    for one in obstacles:
        prediction, rows = getattr(one, "prediction", None), tracks[str(one.obstacle_id)]
        states = [one.initial_state, *(prediction.trajectory.state_list if prediction else [])]
        states = list({state.time_step: state for state in states[::-1]}.values())[::-1]
        states.sort(key=lambda state: state.time_step)
        rows = rows if hasattr(one, "prediction") else rows[:1]
        compare("time", rows["time"], [state.time_step * scenario.dt for state in states], recording)
        compare("position", rows[["x", "y"]], [middle(state.position) for state in states], recording)
        compare("heading", rows["heading"], [middle(state.orientation) for state in states], recording)
        compare("speed", np.hypot(rows["vx"], rows["vy"]), [abs(middle(state.velocity)) for state in states], recording)
        shape = one.obstacle_shape
        size = (2 * shape.radius,) * 2 if hasattr(shape, "radius") else (shape.length, shape.width)
        compare("size", rows[["length", "width"]].iloc[0], size, recording)


def commonroad_problems(problems, step, recording):
    compare("problem ids", {one.id for one in recording.problems}, set(map(str, problems)), recording)
    for ours in recording.problems:
        start, goal = problems[int(ours.id)].initial_state, problems[int(ours.id)].goal
        theirs = (start.time_step * step, *start.position, start.orientation, start.velocity)
        compare("start", (ours.time, ours.x, ours.y, ours.heading, ours.speed), theirs, recording)
        compare("deadline", ours.deadline, max(state.time_step.end for state in goal.state_list) * step, recording)
        lanelets = {str(name) for names in (goal.lanelets_of_goal_position or {}).values() for name in names}
        compare("goal lanelets", set(ours.goal_lanelets), lanelets, recording)
        if not lanelets:
            places = [state.position for state in goal.state_list if state.has_value("position")]
            shapes = [part for place in places for part in getattr(place, "occupancies", [place])]
            boxes = sorted((*area.min(axis=0), *area.max(axis=0)) for area in ours.goal_areas)
            compare("goal areas", boxes, sorted(shape.shapely_object.bounds for shape in shapes), recording)


def opendrive(path):
    from pyxodr.road_objects.network import RoadNetwork

    recording = open_recording(path)
    try:
        lanes = [
            (road.id, lane.id, lane.centre_line[:, :2])
            for road in RoadNetwork(str(path), resolution=0.02).get_roads()
            for section in road.lane_sections
            for lane in section.lanes
            if lane.type == "driving"
        ]
    except (IndexError, ValueError) as error:
        print(f"pyxodr fails on {path.name}: {error}")
        return
    for road, lane, centre in lanes:
        own = [one for name, one in recording.lane_map.lanelets.items() if name.split(":")[::2] == [road, str(lane)]]
        tree = KDTree(np.concatenate([resampled(one.centre, 0.02) for one in own]))
        compare("lane centre", tree.query(centre)[0].max(), 0, recording)


def lanelets2(path):
    import lanelet2
    from lanelet2 import traffic_rules

    recording = open_recording(path)
    lanes = recording.lane_map
    theirs, _ = lanelet2.io.loadRobust(str(path), lanelet2.projection.UtmProjector(lanelet2.io.Origin(0, 0)))
    rules = traffic_rules.create(traffic_rules.Locations.Germany, traffic_rules.Participants.Vehicle)
    graph = lanelet2.routing.RoutingGraph(theirs, rules)
    compare("lanelets", set(lanes.lanelets), {str(one.id) for one in theirs.laneletLayer}, recording)
    for one in theirs.laneletLayer:
        ours = lanes[str(one.id)]
        for bound, line in ((ours.left, drawn(one.leftBound)), (ours.right, drawn(one.rightBound))):
            ends = np.hypot(*(bound[[0, -1]] - np.array(line.coords)[[0, -1]]).T).max()
            compare("bound", max(ends, line.hausdorff_distance(shapely.LineString(bound))), 0, recording)
        compare("for cars", ours.use == "road", rules.canPass(one), recording, ("unknown subtypes",))
        if not rules.canPass(one):
            continue
        onward = {after for after in ours.successors if rules.canPass(theirs.laneletLayer[int(after)])}
        compare("successors", onward, {str(after.id) for after in graph.following(one)}, recording)
        for name, beside in ((ours.left_neighbour, graph.left(one)), (ours.right_neighbour, graph.right(one))):
            compare("neighbour", {name}, {str(beside.id) if beside else None}, recording)
        if one.speedLimits():
            compare("speed limit", ours.speed_limit, rules.speedLimit(one).speedLimitMPS, recording)
        for line in lines_to_give_way(one):
            near = [lanes[name] for name in (ours.id, *ours.successors) if lanes[name].priority < 0]
            compare("gives way", bool(near), True, recording)
            if line is not None and near:
                apart = min(drawn(line).distance(place_of_line(lanelet)) for lanelet in near)
                compare("stop line", apart, 0, recording, ("Stop lines that cross no lane",))


def drawn(line):
    return shapely.LineString([(point.x, point.y) for point in line])


def place_of_line(lanelet):
    if lanelet.line_at >= 0:
        return shapely.LineString(lanelet.centre).interpolate(lanelet.line_at)
    step = lanelet.centre[1] - lanelet.centre[0]
    return shapely.Point(lanelet.centre[0] + lanelet.line_at * step / np.hypot(*step))


def lines_to_give_way(one):
    """One for each rule that has it give way; None where the rule has no line."""
    for rule in one.rightOfWay():
        if one.id in [other.id for other in rule.yieldLanelets()]:
            yield rule.stopLine
    for rule in one.allWayStop():
        lines = dict(zip([other.id for other in rule.lanelets()], rule.stopLines(), strict=False))
        yield lines.get(one.id)


if __name__ == "__main__":
    if len(sys.argv) == 1:  # as under `make bench`, which has neither the kits nor the data
        print(f"Skipped: no folder was named.\n\n{__doc__}")
        sys.exit()
    kits = {"commonroad": (commonroad, "*.xml"), "opendrive": (opendrive, "*.xodr"), "lanelet2": (lanelets2, "*.osm")}
    check, pattern = kits[sys.argv[1]]
    for path in sorted(Path(sys.argv[2]).rglob(pattern)):
        check(path)
    for name, values in differences.items():
        print(f"{name}: {len(values)} compared, largest difference {max(values):.2g}")
    print(*unexplained, sep="\n")
    sys.exit(bool(unexplained or not differences))
