from itertools import product

import numpy as np
import pytest
import shapely
from pytest import approx

from duecare.core.errors import InputError
from duecare.datasets.recordings.sources import open_recording, open_recordings
from tests.datasets.osm_files import OsmWriter


@pytest.fixture
def osm():
    return OsmWriter()


@pytest.fixture
def read(osm, tmp_path):
    return lambda: open_recording(osm.write(tmp_path / "map.osm"))


def warned(recording, words):
    return any(words in warning for warning in recording.warnings)


@pytest.mark.parametrize(
    ("frame", "start"),
    [
        ({}, (0, 2)),
        ({"local": True}, (0, 2)),
        ({"epsg": 32632, "origin": (293_000, 5_629_000)}, (293_000, 5_629_002)),
        ({"epsg": 32756, "origin": (334_000, 6_250_000)}, (334_000, 6_250_002)),
    ],
)
def test_points_become_metres(tmp_path, frame, start):
    osm = OsmWriter(**frame)
    osm.straight(1, 0, 50)
    one = open_recording(osm.write(tmp_path / "map.osm")).lane_map["1"]
    assert (*one.centre[0], one.length, one.width) == approx((*start, 50, 4), abs=1e-3)


@pytest.mark.parametrize(("left", "right", "length"), list(product((1, -1), (1, -1), (50, 0.5))))
def test_traffic_has_the_left_bound_on_its_left_however_they_are_drawn(osm, read, left, right, length):
    osm.lanelet(1, osm.way(*[(0, 4), (length, 4)][::left]), osm.way(*[(0, 0), (length, 0)][::right]))
    osm.straight(2, length, 70)
    lanes = read().lane_map
    assert lanes["1"].centre[[0, -1]] == approx(np.array([(0, 2), (length, 2)]), abs=1e-3)
    assert (lanes["1"].successors, lanes["2"].successors) == (("2",), ())


def test_a_bound_may_be_in_pieces_but_not_broken(osm, read):
    osm.lanelet(1, [osm.way((20, 4), (50, 4)), osm.way((20, 4), (0, 4))], osm.way((0, 0), (50, 0)))
    osm.lanelet(2, [osm.way((50, 4), (60, 4)), osm.way((65, 4), (70, 4))], osm.way((50, 0), (70, 0)))
    recording = read()
    assert [(one.id, one.length) for one in recording.lane_map.lanelets.values()] == [("1", approx(50))]
    assert warned(recording, "left out: 2")


@pytest.mark.parametrize("drawn", [1, -1])
@pytest.mark.parametrize(
    ("tags", "to_left", "to_right"),
    [
        ({"type": "line_thin", "subtype": "dashed"}, True, True),
        ({"type": "line_thin", "subtype": "solid"}, False, False),
        ({"type": "line_thick", "subtype": "dashed_solid"}, False, True),
        ({"type": "virtual"}, False, False),
        ({"type": "virtual", "lane_change": "yes"}, True, True),
        ({"type": "virtual", "lane_change__left": "yes"}, True, False),
    ],
)
def test_a_neighbour_is_one_that_may_be_changed_to(osm, read, tags, to_left, to_right, drawn):
    middle = osm.way(*[(0, 4), (50, 4)][::drawn], **tags)
    osm.lanelet(1, middle, osm.way((0, 0), (50, 0)))
    osm.lanelet(2, osm.way((0, 8), (50, 8)), middle)
    lanes = read().lane_map
    assert (lanes["1"].left_neighbour == "2", lanes["2"].right_neighbour == "1") == (to_left, to_right)[::drawn]


def test_two_way_lanelets_are_driven_both_ways_and_oncoming_ones_are_no_neighbours(osm, read):
    osm.straight(1, 0, 50, one_way="no")
    osm.straight(2, 50, 70, one_way="no")
    middle = osm.way((70, 4), (90, 4), type="line_thin", subtype="dashed")
    osm.lanelet(3, middle, osm.way((70, 0), (90, 0)))
    osm.lanelet(4, middle, osm.way((70, 8), (90, 8)))
    lanes = read().lane_map
    assert (lanes.onward(["1"], 500), lanes.onward(["2-back"], 500)) == (["1", "2", "3"], ["2-back", "1-back"])
    assert (lanes["3"].left_neighbour, lanes["4"].centre[0, 0]) == (None, approx(90))


@pytest.mark.parametrize(
    ("tags", "use"),
    [
        ({"subtype": "highway"}, "road"),
        ({"subtype": "bicycle_lane"}, "bicycle"),
        ({"subtype": "walkway"}, "footpath"),
        ({"subtype": "bus_lane"}, "other"),
        ({"subtype": "bus_lane", "participant__vehicle__car": "yes"}, "road"),
        ({"subtype": "road", "participant__bicycle": "yes"}, "bicycle"),
    ],
)
def test_who_may_use_a_lanelet(osm, read, tags, use):
    osm.straight(1, 0, 50, **tags)
    assert read().lane_map["1"].use == use


def test_speed_limits_hold_where_they_are_named_until_they_end(osm, read):
    osm.straight(1, 0, 10, [osm.rule(20, "speed_limit", sign_type="15mph")], speed_limit="90")
    osm.straight(2, 10, 20, speed_limit="36")
    sixty = osm.rule(21, "speed_limit", {"refers": osm.sign("de274-60"), "cancel_line": osm.across(30)})
    osm.straight(3, 20, 30, [sixty])
    osm.straight(4, 30, 40, [sixty])
    osm.straight(5, 40, 50, [osm.rule(22, "traffic_sign", {"refers": osm.sign("de278-60")})])
    osm.straight(6, 50, 60, [osm.rule(23, "speed_limit", sign_type="walking pace")])
    recording = read()
    limits = [one.speed_limit for one in recording.lane_map.lanelets.values()]
    assert limits == approx([6.7056, 10, 60 / 3.6, None, None, None])
    assert recording.warnings == ("Speed limits that give no speed are not used: walking pace.",)


@pytest.mark.parametrize(
    ("x", "carrier", "line_at"), [(44, "2", 24), (50, "3", 0), (None, "3", 0), (56, "3", 6), (17, "2", -3)]
)
@pytest.mark.parametrize(
    ("subtype", "sign", "stop"),
    [("right_of_way", "de205", False), ("right_of_way", "usR1-1", True), ("all_way_stop", "", True)],
)
def test_giving_way_holds_at_the_line(osm, read, x, carrier, line_at, subtype, sign, stop):
    lines = [] if x is None else [osm.across(x)]
    rule = osm.rule(20, subtype, {"yield": 2, "ref_line": lines, "refers": osm.sign(sign)})
    osm.straight(1, 0, 20)
    osm.straight(2, 20, 50, [rule])
    osm.straight(3, 50, 70)
    (one,) = (one for one in read().lane_map.lanelets.values() if one.priority)
    assert (one.id, one.priority, one.stop_sign, one.line_at) == (carrier, -1, stop, approx(line_at, abs=1e-3))


def test_a_sign_does_not_hold_for_the_road_that_is_joined(osm, read):
    rule = osm.rule(20, "right_of_way", {"yield": 3, "right_of_way": 1})
    osm.straight(1, 0, 50, [rule])
    osm.straight(2, 50, 70)
    osm.lanelet(3, osm.way((30, -16), (50, 4)), osm.way((34, -16), (50, 0)), [rule])
    lanes = read().lane_map
    assert ([lanes[name].priority for name in "123"], lanes["3"].line_at) == ([1, 0, -1], lanes["3"].length)


def test_a_light_has_no_timing_and_a_lone_stop_sign_holds(osm, read):
    osm.straight(1, 0, 50, [osm.rule(20, "traffic_light", {"ref_line": osm.across(48)})])
    stop = osm.rule(21, "traffic_sign", {"refers": osm.sign("stop_sign"), "ref_line": osm.across(60)})
    osm.straight(2, 50, 70, [stop])
    recording = read()
    lanes = recording.lane_map
    assert (lanes["1"].light, lanes["1"].priority, lanes["2"].stop_sign, lanes["2"].line_at) == (None, 0, 1, approx(10))
    assert warned(recording, "no timing")


def test_areas_and_crossings(osm, read):
    osm.straight(1, 0, 50)
    osm.lanelet(2, osm.way((10, 0), (10, 4)), osm.way((13, 0), (13, 4)), subtype="crosswalk")
    for x in (10, 13, 30, 32, 45):
        osm.way((x, 0), (x, 4), type="pedestrian_marking")
    outer = [osm.way((0, 4), (20, 4), (20, 14)), osm.way((0, 4), (0, 14), (20, 14))]
    hole = osm.way((5, 6), (7, 6), (7, 8), (5, 8), (5, 6))
    osm.relation(3, {"outer": outer, "inner": hole}, type="multipolygon", subtype="parking")
    osm.relation(4, {"outer": hole}, type="multipolygon", subtype="keepout")
    lanes = read().lane_map
    assert sum(shapely.Polygon(ring).area for ring in lanes.areas) == approx(196)
    assert [shapely.Polygon(ring).area for ring in lanes.crossings] == approx([12, 8])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('<nd ref="1000"', '<nd ref="7"', "line 4, field 'nd/@ref': the file has no node '7'"),
        ('ref="1002" role', 'ref="7" role', "line 8, field 'member/@ref': the file has no way '7'"),
        ('id="1000" lat="', 'id="1000" lat="north', "line 2, field 'node/@lat': expected a number"),
        ('<relation id="1"', '<relation id="1" action="delete"', "no relation of type lanelet"),
    ],
)
def test_what_is_wrong_is_named(osm, tmp_path, old, new, message):
    osm.straight(1, 0, 50)
    path = osm.write(tmp_path / "map.osm")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        open_recording(path)


def test_real_maps_have_ways_through(data):
    recordings, refusals = open_recordings(data / "interaction" / "maps")
    assert recordings and not refusals
    for lanes in (recording.lane_map for recording in recordings):
        assert all(one.speed_limit for one in lanes.lanelets.values())
        assert np.mean([bool(one.successors or lanes.predecessors[name]) for name, one in lanes.lanelets.items()]) > 0.9
