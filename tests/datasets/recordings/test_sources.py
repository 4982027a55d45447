"""Argoverse 2's traffic and maps, and telling one kind of file from another."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.signal import savgol_filter

from duecare.core.errors import InputError
from duecare.datasets.recordings.sources import open_recording, open_recordings

TRACKS = "drive,time,id,kind,x,y,heading,vx,vy,length,width\n01,0,a,car,0,0,0,1,0,4,2\n"


def line(*points):
    return [{"x": x, "y": y, "z": 0} for x, y in points]


def segment(start, end, y, **more):
    left = 1.5 * np.sign(end - start)
    bounds = line((start, y + left), (end, y + left)), line(*((x, y - left) for x in (start, start + left, end)))
    return {"left_lane_boundary": bounds[0], "right_lane_boundary": bounds[1], "lane_type": "VEHICLE", **more}


def write_map(folder, name="abc"):
    segments = {
        "1": segment(0, 30, 0, successors=[99], left_neighbor_id=3, right_neighbor_id=4),
        "2": segment(30, 60, 0, predecessors=[1]),
        "3": segment(30, 0, 3),
        "4": segment(0, 30, -3, lane_type="BIKE"),
    }
    crossings = {"7": {"edge1": line((33, -5), (33, 5)), "edge2": line((30, 5), (30, -5))}}
    areas = {"8": {"area_boundary": line((0, -5), (60, -5), (60, 5), (0, 5))}}
    path = folder / f"log_map_archive_{name}.json"
    path.write_text(json.dumps({"lane_segments": segments, "pedestrian_crossings": crossings, "drivable_areas": areas}))
    return path


def write_scenario(folder, name="abc"):
    folder.mkdir(exist_ok=True)
    rows = {"track_id": ["AV", "AV", "5"], "object_type": ["vehicle", "vehicle", "pedestrian"], "timestep": [3, 2, 2]}
    rows |= {"position_x": [1.0, 0, 31], "position_y": 0.0, "heading": 0.1, "velocity_x": 10.0, "velocity_y": 1.0}
    pd.DataFrame({**rows, "scenario_id": name}).to_parquet(folder / f"scenario_{name}.parquet")
    return folder / f"scenario_{name}.parquet"


@pytest.mark.parametrize(
    ("speeds", "errors", "mended"),
    [
        (np.full(60, 11.0), {0: 0, 1: 0, 2: 5.5, 59: 0}, True),
        (np.linspace(12, 3, 60), {0: 6, 1: 6}, True),
        (np.full(60, 7.0), dict(enumerate(np.linspace(0, 6, 12))), True),
        (np.linspace(12, 3, 60), {}, False),
        (np.clip(np.arange(-6, 54) * 0.3, 0, 10), {}, False),
    ],
)
@pytest.mark.parametrize("window", [3, 21])
def test_end_speeds_that_contradict_the_track_are_mended(tmp_path, speeds, errors, mended, window):
    x = savgol_filter(np.cumsum(speeds) * 0.1, window, 2, mode="nearest")
    rows = {"track_id": "AV", "object_type": "vehicle", "timestep": range(60), "position_x": x, "position_y": 0.0}
    given = [errors.get(step, speed) for step, speed in enumerate(speeds)]
    pd.DataFrame(rows | {"heading": 0.0, "velocity_x": given, "velocity_y": 0.0}).to_parquet(tmp_path / "s.parquet")
    write_map(tmp_path)
    recording = open_recording(tmp_path / "s.parquet")
    assert recording.read("s")["vx"].to_numpy() == approx(speeds, abs=0.2 if mended else 0)
    assert any("contradict the track" in warning for warning in recording.warnings) == mended


def test_an_argoverse_map_alone(tmp_path):
    recording = open_recording(write_map(tmp_path))
    lanes, one = recording.lane_map, recording.lane_map["1"]
    assert (recording.drives, one.successors, one.left_neighbour, one.right_neighbour) == ((), ("2",), None, "4")
    assert (one.length, one.width, lanes["4"].use) == (approx(30), approx(3), "bicycle")
    assert (lanes["crossing-7"].use, *lanes["crossing-7"].left[0]) == ("footpath", 30, -5)
    assert (lanes.areas[0].max(axis=0).tolist(), lanes.crossings[0].max(axis=0).tolist()) == ([60, 5], [33, 5])


def test_an_argoverse_scenario_by_its_file_or_its_folder(tmp_path):
    path = write_scenario(tmp_path)
    with pytest.raises(InputError, match=r"expected its map, log_map_archive_abc\.json"):
        open_recording(path)
    write_map(tmp_path)
    for recording in (open_recording(path), open_recording(tmp_path)):
        rows = recording.read("abc")
        assert rows[["id", "kind", "time", "x", "length"]].to_numpy().tolist() == [
            ["5", "pedestrian", 0.2, 31, 0.6],
            ["AV", "car", 0.2, 0, 4.87],
            ["AV", "car", 0.3, 1, 4.87],
        ]
        assert "1" in recording.lane_map.lanelets and "no sizes" in recording.warnings[0]
    with pytest.raises(InputError, match="expected its map"):
        open_recording(write_scenario(tmp_path, "other"))


def test_an_argoverse_sensor_log_is_put_in_the_citys_frame(tmp_path):
    common = {"timestamp_ns": [0, 10**8], "qx": 0.0, "qy": 0.0, "tz_m": 0.0}
    north = {**common, "qw": 0.5**0.5, "qz": 0.5**0.5, "tx_m": 100.0, "ty_m": [0.0, 1.0]}
    ahead = {**common, "qw": 1.0, "qz": 0.0, "tx_m": [10.0, 10.5], "ty_m": 2.0, "length_m": 4.0, "width_m": 2.0}
    pd.DataFrame(north).to_feather(tmp_path / "city_SE3_egovehicle.feather")
    pd.DataFrame({**ahead, "track_uuid": "u", "category": "BUS"}).to_feather(tmp_path / "annotations.feather")
    write_map(tmp_path)
    (recording,), refusals = open_recordings(tmp_path)
    rows = recording.read(tmp_path.name)
    assert (refusals, list(rows["id"])) == ([], ["AV", "AV", "u", "u"])
    assert rows.iloc[2, 4:].tolist() == approx([98, 10, np.pi / 2, 0, 15, 4, 2])


def test_a_folder_accounts_for_every_file(tmp_path):
    write_map(write_scenario(tmp_path / "b").parent)
    (tmp_path / "b" / "loop").symlink_to(tmp_path)
    write_map(tmp_path, "alone")
    for name, text in {"a.csv": TRACKS, "c.xml": "<svg/>", "d.txt": "Notes", "e.parquet": "cut", ".hidden": ""}.items():
        (tmp_path / name).write_text(text)
    recordings, refusals = open_recordings(tmp_path)
    assert [recording.drives for recording in recordings] == [("01",), ("abc",), ()]
    assert len(refusals) == 3
    for refusal, words in zip(
        refusals, ["c.xml: is of no", "d.txt: is of no kind", "e.parquet: cannot be"], strict=True
    ):
        assert words in refusal
    with pytest.raises(InputError, match="is a folder of"):
        open_recording(tmp_path)


def test_a_named_map_serves_every_recording_and_is_not_one(tmp_path):
    (tmp_path / "a.csv").write_text(TRACKS)
    write_scenario(tmp_path / "b")
    recordings, refusals = open_recordings(tmp_path, write_map(tmp_path, "city"))
    assert ([len(recording.lane_map.lanelets) for recording in recordings], refusals) == ([5, 5], [])
    with pytest.raises(InputError, match="there is no map in this"):
        open_recording(tmp_path / "a.csv", tmp_path / "a.csv")


def test_nothing_to_read_is_an_error(tmp_path):
    with pytest.raises(InputError, match="nothing in this folder"):
        open_recordings(tmp_path)
    with pytest.raises(InputError, match="no such file"):
        open_recordings(tmp_path / "absent.xml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{\n"lane_segments": ', "line 2: not valid JSON"),
        ('{"format_version": 1}', "unknown JSON with the keys format_version"),
        ('{"lane_segments": []}', "expected an object"),
        ('{"lane_segments": {"4": {"left_lane_boundary": [{"x": 1}]}}}', "lane_segments.4.left_lane_boundary"),
    ],
)
def test_what_is_wrong_with_a_map_is_named(tmp_path, text, message):
    (tmp_path / "map.json").write_text(text)
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / "map.json")


def test_the_public_argoverse_cars_drive_along_their_lanes(data):
    recordings, refusals = open_recordings(data / "argoverse2")
    assert recordings and all(".txt" in refusal for refusal in refusals)
    for recording in recordings:
        rows = recording.read(recording.drives[0]).query("id == 'AV'")
        centres = [one.centre @ [1, 1j] for one in recording.lane_map.lanelets.values() if one.use == "road"]
        places, ways = np.concatenate([c[1:] for c in centres]), np.concatenate([np.diff(c) for c in centres])
        near = np.abs(places - (rows["x"] + 1j * rows["y"]).to_numpy()[:, None]) < 2
        aligned = np.cos(np.angle(ways) - rows["heading"].to_numpy()[:, None]) > 0.9
        assert (near & aligned).any(axis=1).mean() > 0.9
