"""Waymo's two formats. The TFRecords here are encoded by hand, with neither protobuf nor our checksums."""

import json
import struct

import numpy as np
import pytest
import shapely
from pytest import approx

from duecare.core.errors import InputError
from duecare.datasets.recordings.sources import open_recording, open_recordings
from duecare.datasets.recordings.waymo.drivable import drivable_areas
from duecare.datasets.recordings.waymo.lanes import Lanes
from duecare.datasets.recordings.waymo.lights import fitted_light
from duecare.datasets.recordings.waymo.scenario_proto import parse_scenario
from duecare.datasets.recordings.waymo.scene import CentreLine, Sighting
from duecare.datasets.recordings.waymo.tfrecord import records

SHARD = "training.tfrecord-00000-of-01000"


def varint(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def field(number, value):
    if isinstance(value, bytes):
        return varint(number << 3 | 2) + varint(len(value)) + value
    if isinstance(value, np.float32):
        return varint(number << 3 | 5) + struct.pack("<f", value)
    if isinstance(value, float):
        return varint(number << 3 | 1) + struct.pack("<d", value)
    return varint(number << 3) + varint(value)


def checksum(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0x82F63B78 * (crc & 1)
    crc ^= 0xFFFFFFFF
    return struct.pack("<I", ((crc >> 15 | crc << 17) + 0xA282EAD8) % 2**32)


def record(data):
    length = struct.pack("<Q", len(data))
    return length + checksum(length) + data + checksum(data)


def scenario(name, y=0.0):
    def point(x):
        return field(1, float(x)) + field(2, y)

    def state(step):
        floats = b"".join(field(n, np.float32(value)) for n, value in {5: 5, 6: 2, 8: 0, 9: 10, 10: 0}.items())
        return field(3, field(2, float(step)) + field(3, y) + floats + field(11, int(step != 1)))

    def lane(number, start, more=b""):
        line = field(8, point(start)) + field(8, point(start + 50))
        return field(8, field(1, number) + field(3, field(1, 25.0) + line + more))

    parts = [field(1, step / 10) for step in range(3)]
    parts += [field(2, field(1, 7) + field(2, 1) + b"".join(map(state, range(3)))), field(5, name), field(6, 0)]
    parts += [lane(1, 0, field(10, varint(2))), lane(2, 50), lane(3, 100)]
    parts += [field(7, field(1, field(1, 2) + field(2, 4) + field(3, point(53))))] * 3
    return b"".join([*parts, field(8, field(1, 9) + field(7, field(1, 3) + field(2, point(100))))])


def test_each_scenario_of_a_shard_is_a_recording_with_its_own_map(tmp_path):
    (tmp_path / SHARD).write_bytes(record(scenario(b"a")) + record(scenario(b"b", 100.0)))
    (first, second), refusals = open_recordings(tmp_path)
    assert (first.drives, second.drives, refusals) == (("a",), ("b",), [])
    assert second.read("b")[["id", "kind", "time", "x", "y", "vx", "length"]].to_numpy().tolist() == [
        ["AV", "car", 0, 0, 100, 10, 5],
        ["AV", "car", 0.2, 2, 100, 10, 5],
    ]
    lanes = second.lane_map
    assert (lanes["1"].successors, lanes["2"].successors) == (("2",), ())
    assert (lanes["1"].speed_limit, lanes["1"].centre[0, 1], lanes["2"].line_at) == approx((11.176, 100, 3))
    assert (shown(lanes["2"].light, 3), lanes["3"].stop_sign, lanes["3"].priority) == ("RRR", True, -1)
    with pytest.raises(InputError, match="several scenarios"):
        open_recording(tmp_path / SHARD)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda good: good + good[:-9], "record 2.*ends within it"),
        (lambda good: good[:40] + b"?" + good[41:], "record 1.*fails its checksum"),
        (lambda good: b"<html>Access denied</html>", "expected a TFRecord"),
        (lambda good: b"", "is empty"),
        (lambda good: record(field(1, field(1, field(1, b"state/id")))), "is a tf.Example"),
        (lambda good: record(b"\xff\xff"), "expected a Scenario"),
    ],
)
def test_what_is_wrong_with_a_shard_is_named(tmp_path, damage, message):
    (tmp_path / SHARD).write_bytes(damage(record(scenario(b"a"))))
    with pytest.raises(InputError, match=message):
        open_recordings(tmp_path / SHARD)


def test_one_unusable_record_does_not_cost_the_shard(tmp_path):
    (tmp_path / SHARD).write_bytes(record(b"") + record(scenario(b"a")))
    assert "left out: record 1 (expected a Scenario" in open_recording(tmp_path / SHARD).warnings[-1]


def points(*places):
    return [{"x": x, "y": y} for x, y in places]


def road(kind, *places):
    return {"type": kind, "geometry": points(*places)}


def export(tmp_path, roads, heading=np.pi / 2, **changes):
    car = {"type": "vehicle", "length": 4.0, "width": 2.0, "heading": [-10000, heading, heading]}
    car |= {"position": points((-10000, -10000), (0, 1), (0, 2)), "velocity": points(*[(0, 10)] * 3)}
    document = {"objects": [car | {"valid": [False, True, True]} | changes], "roads": roads, "tl_states": {}}
    (tmp_path / "scene.json").write_text(json.dumps(document))
    return open_recording(tmp_path / "scene.json")


NORTH = [road("lane", (0, 0), (0, 50))]


@pytest.mark.parametrize("heading", [np.pi / 2, 2.5 * np.pi, 90, 450])
def test_headings_are_read_in_either_unit_and_invalid_steps_are_no_rows(tmp_path, heading):
    rows = export(tmp_path, NORTH, heading).read("scene")
    assert rows[["time", "y", "heading"]].to_numpy() == approx(np.array([[0.1, 1, np.pi / 2], [0.2, 2, np.pi / 2]]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"valid": [True, True]}, "objects.0.valid"),
        ({"position": [{"x": 1}]}, "objects.0.position"),
        ({"length": float("nan")}, "field 'length': expected a finite number"),
        ({"valid": [False] * 3}, "no road user has a valid step"),
    ],
)
def test_what_is_wrong_with_an_export_is_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=f"scene.json.*{message}"):
        export(tmp_path, NORTH, **changes)


def test_lanes_are_linked_and_cut_so_that_neighbours_lie_abreast(tmp_path):
    lines = [((0, 0), (100, 0)), ((0, 3.2), (40, 3.2)), ((40, 3.2), (100, 3.2)), ((100, 6.4), (0, 6.4))]
    beyond_a_kerb = [road("lane", (0, -4), (100, -4)), road("road_edge", (0, -2), (100, -2))]
    lanes = export(tmp_path, [road("lane", *line) for line in lines] + beyond_a_kerb).lane_map
    assert {
        name: (one.successors, one.left_neighbour, one.right_neighbour) for name, one in lanes.lanelets.items()
    } == {
        "0": (("0.1",), "1", None),
        "0.1": ((), "2", None),
        "1": (("2",), None, "0"),
        "2": ((), None, "0.1"),
        "3": ((), None, None),
        "4": ((), None, None),
    }
    assert (lanes["0"].length, lanes["0"].width) == approx((40, 3.2))


def test_a_stop_sign_holds_for_the_lane_that_enters_the_junction_beside_it(tmp_path):
    north = [((2, -50), (2, -6)), ((2, -6), (2, 6)), ((2, 6), (2, 50))]
    east = [((-50, -2), (-6, -2)), ((-6, -2), (6, -2)), ((6, -2), (50, -2))]
    lanes = export(tmp_path, [*(road("lane", *line) for line in north + east), road("stop_sign", (5, -6))]).lane_map
    assert [name for name, one in lanes.lanelets.items() if one.stop_sign] == ["1"]


def test_the_drivable_area_lies_left_of_the_edges_and_spares_islands():
    island = [(40, -1), (40, 1), (60, 1), (60, -1), (40, -1)]
    lines = [[(0, -6), (100, -6)], [(100, 6), (0, 6)], island, [(0, 20), (100, 20)], [(100, 28), (0, 28)]]
    areas = drivable_areas([np.array(line, float) for line in lines], [])
    ground = shapely.union_all([shapely.Polygon(area) for area in areas])
    assert ground.area == approx(100 * 12 - 40 + 100 * 8, abs=2)
    assert not ground.intersects(shapely.MultiPoint([(50, 0), (50, 13)]))


def shown(light, steps, step=0.1):
    phases = (np.arange(steps) * step - light.green_from) % light.cycle
    return "".join(
        "G" if p < light.green_for else "A" if p < light.green_for + light.amber_for else "R" for p in phases
    )


@pytest.mark.parametrize(
    ("seen", "expected"),
    [
        *(
            (seen, seen)
            for seen in ("GGGGGGGG", "RRRRRRRR", "RRRGGGGG", "GGAAARRR", "GGGGGAAA", "AARRRGGG", "RRGGGGAA")
        ),
        ("RR??RRGG", "RRRRRRGG"),
        ("?????RRR", "GGAAARRR"),
        ("RRR?????", "RRRGGGGG"),
        ("R??????RR", "GGGGAAARR"),
    ],
)
def test_a_light_is_red_only_where_it_was_seen_red(seen, expected):
    states = {"G": "arrow_go", "A": "caution", "R": "stop", "?": "unknown"}
    sightings = [Sighting(step / 10, states[seen[step // 10]], (0, 0)) for step in range(10 * len(seen))]
    light = fitted_light(sightings, sightings[-1].time)
    assert shown(light, 10 * len(seen)) == "".join(10 * letter for letter in expected)


def test_a_light_that_was_never_seen_is_no_light():
    assert fitted_light([Sighting(0, "unknown", (0, 0)), Sighting(0.1, "flashing_caution", (0, 0))], 9) is None


def test_the_inferred_links_are_those_that_waymo_states(data):
    scene = parse_scenario(next(records(next((data / "waymo" / "scenario").iterdir()))))
    bare = {name: CentreLine(line.points, line.for_bicycles) for name, line in scene.lanes.items()}
    stated, inferred = (
        {(name, way) for name, ways in Lanes(lines, scene.edges).exits.items() for way in ways}
        for lines in (scene.lanes, bare)
    )
    assert len(stated) > 150
    assert len(stated ^ inferred) <= 0.02 * len(stated)
