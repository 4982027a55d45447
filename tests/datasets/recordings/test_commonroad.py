import numpy as np
import pytest
from pytest import approx

from duecare.core.errors import InputError
from duecare.datasets.recordings.sources import open_recording, open_recordings
from duecare.road.route import Light

BOX = "<rectangle><length>4</length><width>2</width></rectangle>"


def tags(**values):
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items())


def points(*places):
    return "".join(tags(point=tags(x=x, y=y)) for x, y in places)


def refs(tag, *names):
    return "".join(f'<{tag} ref="{name}"/>' for name in names)


def lanelet(name, start, end, more="", after=()):
    line = np.array([start, end], float)
    along = (line[1] - line[0]) / (np.hypot(*(line[1] - line[0])) or 1)
    across = 1.75 * (np.array([-along[1], along[0]]) if along.any() else np.array([0, 1]))
    bounds = tags(leftBound=points(*line + across), rightBound=points(*line - across))
    return f'<lanelet id="{name}">{bounds}{refs("successor", *after)}{more}</lanelet>\n'


def state(step, x, y=0, **values):
    values = {"orientation": 0, "velocity": 10, **values}
    exact = {tag: tags(exact=value) for tag, value in values.items() if value is not None}
    return tags(position=points((x, y)), time=tags(exact=step), **exact)


def obstacle(name, *states, shape=BOX, tag="dynamicObstacle", kind="car", more=""):
    trajectory = tags(trajectory="".join(tags(state=one) + "\n" for one in states[1:])) if states[1:] else ""
    return f'<{tag} id="{name}">{more}{tags(type=kind, shape=shape, initialState=states[0])}\n{trajectory}</{tag}>\n'


def sign(name, kind, value=None):
    element = tags(trafficSignID=kind) + (tags(additionalValue=value) if value else "")
    return f'<trafficSign id="{name}">{tags(trafficSignElement=element)}</trafficSign>'


def light(name, *phases, offset=0, **more):
    cycle = "".join(tags(cycleElement=tags(duration=steps, color=colour)) for colour, steps in phases)
    return f'<trafficLight id="{name}">{tags(cycle=cycle + tags(timeOffset=offset), **more)}</trafficLight>'


def goal(end, position=""):
    return tags(goalState=tags(time=tags(intervalStart=1, intervalEnd=end)) + (position and tags(position=position)))


def problem(*goals):
    start = tags(initialState=state(0, 3, 1, orientation=0.1))
    return f'<planningProblem id="9">{start}{"".join(goals)}</planningProblem>'


def fork(more):
    """Lanelet 1 leads straight on into 2 and to the left into 3."""
    ways = f'<intersection id="50"><incoming id="51">{refs("successorsLeft", 3)}</incoming></intersection>'
    first = lanelet(1, (0, 0), (50, 0), more, after=(2, 3))
    return first + lanelet(2, (50, 0), (70, 0)) + lanelet(3, (50, 0), (70, 4)) + ways


ROAD = lanelet(1, (0, 0), (100, 0))


@pytest.fixture
def read(tmp_path):
    def read(*parts, version="2020a", head='benchmarkID="DEU_Test-1"', before="", encoding="utf-8"):
        root = f'<commonRoad commonRoadVersion="{version}" timeStepSize="0.2" {head}>'
        (tmp_path / "scene.xml").write_text(f"{before}{root}\n{''.join(parts)}</commonRoad>", encoding)
        return open_recording(tmp_path / "scene.xml")

    return read


def warned(recording, words):
    return any(words in warning for warning in recording.warnings)


@pytest.mark.parametrize(("version", "encoding"), [("2018b", "utf-8-sig"), ("2020a", "utf-16")])
def test_obstacles_become_tracks_and_a_static_one_is_there_throughout(read, version, encoding):
    moving, parked = (
        {"tag": "obstacle", "more": tags(role=role)} if version == "2018b" else {"tag": f"{role}Obstacle"}
        for role in ("dynamic", "static")
    )
    north = [state(step, 5, 2 * step, orientation=np.pi / 2) for step in (1, 1, 3, 2)]
    still = obstacle(8, state(0, 30, velocity=None), kind="parkedVehicle", **parked)
    recording = read(ROAD, obstacle("007", *north, kind="truck", **moving), still, version=version, encoding=encoding)
    rows = recording.read("scene")
    assert (recording.drives, recording.warnings, recording.simulated) == (("scene",), (), False)
    assert list(rows["id"]) == ["007"] * 3 + ["8"] * 4
    assert list(rows["time"]) == [0.2, 0.4, 0.6, 0, 0.2, 0.4, 0.6]
    assert list(rows["kind"].unique()) == ["truck", "car"]
    assert rows.iloc[1, 4:].tolist() == approx([5, 4, np.pi / 2, 0, 10, 4, 2])
    assert rows.iloc[-1, 4:].tolist() == approx([30, 0, 0, 0, 0, 4, 2])


@pytest.mark.parametrize(
    ("shape", "expected", "warns"),
    [
        (tags(rectangle=tags(length=4, width=2, orientation=0.5, center=tags(x=1, y=0))), (10, 1, 0.5, 4, 2), False),
        (tags(rectangle=tags(length=4, width=2, originXShift=-1.5)), (10, 1.5, 0, 4, 2), False),
        (tags(circle=tags(radius=0.4)), (10, 0, 0, 0.8, 0.8), True),
        (tags(polygon=points((0, 0), (4, 0), (0, 2))), (9, 2, 0, 4, 2), True),
        (tags(polygon=points((0, 0), (8, 8), (7, 9), (-1, 1))), (5.5, 3.5, np.pi / 4, 128**0.5, 2**0.5), True),
        (BOX + tags(circle=tags(radius=1, center=tags(x=5, y=0))), (10, 2, 0, 8, 2), True),
    ],
)
def test_a_shape_becomes_a_rectangle_where_it_stands(read, shape, expected, warns):
    recording = read(ROAD, obstacle(2, state(0, 10, orientation=np.pi / 2), shape=shape))
    row = recording.read("scene").iloc[0]
    assert (row.x, row.y, row.heading - np.pi / 2, row.length, row.width) == approx(expected)
    assert warned(recording, "rectangle round them") == warns


def test_uncertain_states_are_taken_at_their_middle(read):
    position = tags(rectangle=tags(length=3, width=1, orientation=0.3, center=tags(x=7, y=1)))
    spans = {
        "orientation": tags(intervalStart=-0.1, intervalEnd=0.1),
        "velocity": tags(intervalStart=8, intervalEnd=12),
    }
    recording = read(ROAD, obstacle(2, tags(position=position, time=tags(exact=0), **spans)))
    assert recording.read("scene").iloc[0, 4:9].tolist() == approx([7, 1, 0, 10, 0])
    assert warned(recording, "Uncertain")


@pytest.mark.parametrize("given", [{"velocity": None}, {"velocity": 0, "velocityY": 5}])
def test_motion_that_a_state_does_not_give_is_derived(read, given):
    recording = read(ROAD, obstacle(2, *(state(step, 0, step, orientation=None, **given) for step in range(3))))
    assert recording.read("scene")[["heading", "vx", "vy"]].to_numpy() == approx(np.tile([np.pi / 2, 0, 5], (3, 1)))
    assert warned(recording, "Missing orientations")


def test_a_road_boundary_is_no_road_user(read):
    kerb = obstacle(3, state(0, 0), tag="staticObstacle", kind="roadBoundary")
    recording = read(ROAD, obstacle(2, state(0, 10)), kerb)
    assert set(recording.read("scene")["id"]) == {"2"}
    assert warned(recording, "Road boundaries")


def test_what_is_no_road_user_is_named(read):
    recording = read(ROAD, '<environmentObstacle id="5"/><phantomObstacle id="6"/>')
    assert recording.drives == ()
    assert [warning[-2:] for warning in recording.warnings] == ["5.", "6."]


@pytest.mark.parametrize(
    ("head", "simulated"),
    [
        ('source="OpenStreetMaps, SUMO"', True),
        ('benchmarkID="ZAM_Over-1"', True),
        ('tags="urban simulated"', True),
        ('source="Next Generation Simulation (NGSIM)"', False),
    ],
)
def test_simulated_where_the_file_says_so(read, head, simulated):
    assert read(ROAD, head=head).simulated == simulated


def test_neighbours_uses_and_the_old_speed_limit(read):
    beside = '<adjacentLeft ref="2" drivingDir="opposite"/><adjacentRight ref="3" drivingDir="same"/>'
    lanes = read(
        lanelet(1, (0, 0), (50, 0), beside + tags(speedLimit=14)),
        lanelet(2, (50, 3.5), (0, 3.5), tags(laneletType="sidewalk")),
        lanelet(3, (0, -3.5), (50, -3.5), tags(userOneWay="bicycle")),
        lanelet(4, (50, 0), (90, 0), refs("predecessor", 1) + tags(laneletType="shoulder")),
    ).lane_map
    one = lanes["1"]
    assert (one.left_neighbour, one.right_neighbour, one.speed_limit, one.successors) == (None, "3", 14, ("4",))
    assert [one.use for one in lanes.lanelets.values()] == ["road", "footpath", "bicycle", "other"]


def test_a_signed_limit_holds_until_the_next_sign(read):
    signs = {0: refs("trafficSignRef", 20), 2: refs("trafficSignRef", 21), 4: refs("trafficSignRef", 22)}
    chain = [lanelet(n, (10 * n, 0), (10 * n + 10, 0), signs.get(n, ""), [n + 1][: 5 - n]) for n in range(6)]
    lanes = read(*chain, sign(20, "R2-1", "25mph"), sign(21, "B14", 20), sign(22, "278")).lane_map
    assert [one.speed_limit for one in lanes.lanelets.values()] == [approx(11.176)] * 2 + [20, 20, None, None]


@pytest.mark.parametrize(("kind", "priority"), [("205", -1), ("R1-1", -1), ("306", 1), ("350", 0)])
def test_priority_holds_past_the_line(read, kind, priority):
    recording = read(fork(tags(stopLine=refs("trafficSignRef", 20))), sign(20, kind))
    assert [one.priority for one in recording.lane_map.lanelets.values()] == [0, priority, priority]
    assert [one.stop_sign for one in recording.lane_map.lanelets.values()] == [False, *[kind == "R1-1"] * 2]
    assert warned(recording, "not used: 350") == (priority == 0)


def test_each_way_gets_the_light_for_its_direction(read):
    main = light(
        30, ("red", 50), ("redYellow", 10), ("green", 30), ("yellow", 10), offset=70, direction="straightRight"
    )
    arrow = light(31, ("green", 20), ("red", 80), direction="left")
    recording = read(fork(refs("trafficLightRef", 30, 31)), main, arrow)
    lights = [one.light for one in recording.lane_map.lanelets.values()]
    assert (lights, recording.warnings) == ([None, approx(Light(20, 6, 6, 2)), approx(Light(20, 0, 4, 0))], ())


@pytest.mark.parametrize(("deadline", "green_from"), [(15, 0), (90, 10)])
def test_of_two_greens_that_which_the_recording_sees_most_of_is_kept(read, deadline, green_from):
    main = light(30, ("red", 50), ("green", 40), ("red", 10))
    arrow = light(31, ("green", 20), ("inactive", 80), direction="left")
    recording = read(fork(refs("trafficLightRef", 30, 31)), main, arrow, problem(goal(deadline)))
    assert recording.lane_map["3"].light.green_from == green_from
    assert recording.warnings[0].endswith("the rest is red, into: 3.")


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        (light(30, ("red", 10), ("green", 10), active="false"), None),
        (light(30, ("inactive", 10)), None),
        (light(30, ("red", 10)), Light(2, 0, 0, 0)),
        (light(30, ("green", 10)), Light(2, 0, 2, 0)),
        (light(30, ("green", 10), ("red", 10), ("green", 5)), Light(5, 4, 3, 0)),
    ],
)
def test_plain_cycles(read, signal, expected):
    assert read(fork(refs("trafficLightRef", 30)), signal).lane_map["2"].light == expected


def test_a_lanelet_with_no_length_hands_on_its_links_and_its_light(read):
    first = lanelet(1, (0, 0), (50, 0), refs("trafficLightRef", 30), after=[2])
    rest = lanelet(2, (50, 0), (50, 0), after=[3]) + lanelet(3, (50, 0), (90, 0))
    lanes = read(first, rest, light(30, ("red", 10))).lane_map
    assert (list(lanes.lanelets), lanes["1"].successors, lanes["3"].light) == (["1", "3"], ("3",), Light(2, 0, 0, 0))


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [([], [1], "are turned"), ([], [], "Loose ends"), ([2, 1], [], "apart"), ([2, 77], [], "does not hold")],
)
def test_links_are_made_to_fit_the_bounds(read, first, second, words):
    recording = read(lanelet(1, (0, 0), (50, 0), after=first), lanelet(2, (50, 0), (90, 0), after=second))
    assert [one.successors for one in recording.lane_map.lanelets.values()] == [("2",), ()]
    assert warned(recording, words)


def test_bounds_that_run_backward_with_unequal_points(read):
    bounds = tags(leftBound=points((90, 1.75), (80, 1.75), (50, 1.75)), rightBound=points((90, -1.75), (50, -1.75)))
    recording = read(lanelet(1, (0, 0), (50, 0), after=[2]), f'<lanelet id="2">{bounds}</lanelet>')
    second = recording.lane_map["2"]
    assert (*second.left[0], *second.right[-1], second.width) == approx((50, 1.75, 90, -1.75, 3.5))
    assert len(recording.warnings) == 2


def test_a_neighbour_tells_swapped_bounds_from_backward_points(read):
    bounds = tags(leftBound=points((0, -1.75), (50, -1.75)), rightBound=points((0, 1.75), (50, 1.75)))
    swapped = f'<lanelet id="1">{bounds}<adjacentLeft ref="2" drivingDir="same"/></lanelet>'
    one = read(swapped, lanelet(2, (0, -3.5), (50, -3.5))).lane_map["1"]
    assert (*one.left[0], one.left_neighbour, one.right_neighbour) == (0, 1.75, None, "2")
    one = read(swapped, lanelet(2, (50, -3.5), (0, -3.5))).lane_map["1"]
    assert (*one.left[0], one.left_neighbour, one.right_neighbour) == (50, -1.75, "2", None)


def test_any_goal_will_do(read):
    area = tags(rectangle=tags(length=4, width=2, orientation=np.pi / 2, center=tags(x=60, y=0)))
    (one,) = read(ROAD, problem(goal(30, refs("lanelet", 1)), goal(40, area))).problems
    assert (one.time, one.x, one.y, one.heading, one.speed, one.deadline) == approx((0, 3, 1, 0.1, 10, 8))
    assert (one.goal_lanelets, *one.goal_areas[0].min(axis=0)) == (("1",), approx(59), approx(-2))
    (timed,) = read(ROAD, problem(goal(30, area), goal(20))).problems
    assert (timed.goal_lanelets, timed.goal_areas) == ((), ())


def test_on_another_map_a_goal_lanelet_is_an_area(read, tmp_path):
    other = read(lanelet(5, (0, 0), (200, 0))).path.rename(tmp_path / "map.xml")
    recording = open_recording(read(ROAD, problem(goal(30, refs("lanelet", 1)))).path, other)
    assert (list(recording.lane_map.lanelets), recording.problems[0].goal_lanelets) == (["5"], ())
    assert recording.problems[0].goal_areas[0].max(axis=0) == approx([100, 1.75])


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (obstacle(2, state(0, 0), state(1, "far")), "line 4, field 'point/x': expected a number"),
        (obstacle(2, state(0, 0, velocity="inf")), "line 3, field 'velocity/exact'"),
        (obstacle(2, state(0, 0), state(0, 5)), "line 4, field 'state/time': obstacle 2 is in two places"),
        (obstacle(2, state(0, 0), more="<occupancySet/>"), "line 3, .*obstacle 2 has an occupancy set"),
        (obstacle(2, state(0, 0), shape=BOX.replace("4", "-4")), "rectangle/length': expected a positive"),
        (ROAD, "line 3, field 'lanelet/@id': line 2 has the id '1' too"),
        (problem(goal(30, refs("lanelet", 7))), "the goal is lanelet '7'"),
        (light(30, ("blue", 3)), "field 'cycleElement/color'"),
        (problem(goal(10**8)) + obstacle(2, state(0, 0), tag="staticObstacle"), "would take over"),
        (lanelet(2, (0, 0), (1e8, 0)), "line 3, field 'lanelet/leftBound': expected at most"),
        ("<lanelet>", "line 3: is not well-formed XML"),
    ],
)
def test_what_is_wrong_is_named(read, part, message):
    with pytest.raises(InputError, match=rf"scene\.xml.*{message}"):
        read(ROAD, part)


def test_other_versions_entities_and_empty_maps_are_refused(read):
    with pytest.raises(InputError, match="expected 2018b or 2020a, got '2017a'"):
        read(ROAD, version="2017a")
    with pytest.raises(InputError, match="entities are not expanded"):
        read(ROAD, "<note>&b;</note>", before='<!DOCTYPE commonRoad [<!ENTITY a "x"><!ENTITY b "&a;&a;">]>')
    with pytest.raises(InputError, match="no lane"):
        read()


def test_the_public_scenarios(data):
    recordings, refusals = open_recordings(data / "commonroad")
    assert len(recordings) + len(refusals) == len(list((data / "commonroad").iterdir()))
    assert all("_S-" in refusal and "occupancy set" in refusal for refusal in refusals)
    for recording in recordings:
        text, lanes = recording.path.read_text(), recording.lane_map
        obstacles = sum(text.count(f"<{tag} id=") for tag in ("obstacle", "dynamicObstacle", "staticObstacle"))
        assert sum(recording.read(drive)["id"].nunique() for drive in recording.drives) == obstacles
        assert not (recording.simulated and "NGSIM" in text)
        for one in lanes.lanelets.values():
            assert all(np.hypot(*(one.centre[-1] - lanes[after].centre[0])) < 0.5 for after in one.successors)


def test_an_early_stop_line_keeps_its_place_and_a_crosswalk_is_a_crossing(read):
    line = tags(stopLine=points((44, -2), (44, 2)) + refs("trafficSignRef", 20))
    lanes = read(fork(line), sign(20, "206"), lanelet(4, (47, -5), (47, 5), tags(laneletType="crosswalk"))).lane_map
    assert [lanes[name].line_at for name in "23"] == approx([-6, -6])
    assert [ring.mean(axis=0).tolist() for ring in lanes.crossings] == [approx([47, 0])]
