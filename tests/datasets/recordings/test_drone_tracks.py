import numpy as np
import pandas as pd
import pytest
from pytest import approx

from duecare.core.errors import InputError
from duecare.datasets.recordings.sources import open_recording, open_recordings
from duecare.datasets.recordings.warnings import warnings_once
from duecare.envs.scenarios import find_scenario
from duecare.envs.settings import SimSettings
from tests.datasets.osm_files import OsmWriter

ORIGIN = (293_000.0, 5_629_000.0)
FRAMES = np.arange(1, 31)


def write_road(path, end=100, **frame):
    osm = OsmWriter(**frame)
    osm.straight(1, 0, end)
    return osm.write(path)


def write(path, *tables):
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.concat(tables).to_csv(path, index=False)
    return path


def track(name, x, vx=8.0, vy=0.0, kind="car", **more):
    clock = {"track_id": name, "frame_id": FRAMES, "timestamp_ms": FRAMES * 100, "agent_type": kind}
    motion = {"x": x + vx * FRAMES / 10, "y": 2 + vy * FRAMES / 10, "vx": vx, "vy": vy}
    return pd.DataFrame(
        clock | motion | ({"psi_rad": 0.0, "length": 4.5, "width": 1.8} if kind == "car" else {}) | more
    )


def by_id(recording, drive=0):
    return recording.read(recording.drives[drive]).groupby("id").first()


def test_interactions_folders_give_each_file_its_pedestrians_and_its_map(tmp_path):
    place = tmp_path / "recorded_trackfiles" / "DR_Here"
    write(place / "vehicle_tracks_003.csv", track(1, 5), track(2, 30, length=12.0))
    walkers = track("P1", 60, 0, 1.2, "pedestrian/bicycle"), track("P2", 70, -5, 0, "pedestrian/bicycle")
    write(place / "pedestrian_tracks_003.csv", *walkers)
    write_road(tmp_path / "maps" / "DR_Here.osm")
    write_road(tmp_path / "maps" / "DR_Elsewhere.osm", 50)
    (recording,), refusals = open_recordings(tmp_path)
    rows = by_id(recording)
    assert (recording.drives, refusals, recording.lane_map["1"].length) == (("DR_Here_003",), [], approx(100))
    assert rows["kind"].to_dict() == {"1": "car", "2": "truck", "P1": "pedestrian", "P2": "cyclist"}
    assert rows.loc["P1", ["time", "heading", "length"]].tolist() == approx([0.1, np.pi / 2, 0.6])


def test_each_case_of_the_challenge_is_a_drive(tmp_path):
    walker = track(2.0, 60, 0, 1.2, "pedestrian/bicycle", case_id=2.0)
    path = write(tmp_path / "val" / "DR_Here_val.csv", track(1.0, 5, case_id=1.0), track(1.0, 9, case_id=2.0), walker)
    write_road(tmp_path / "maps" / "DR_Here.osm")
    recording = open_recording(path)
    assert (recording.drives, list(recording.lane_map.lanelets)) == (("DR_Here_val_1", "DR_Here_val_2"), ["1"])
    assert by_id(recording, 1)["kind"].to_dict() == {"1": "car", "2": "pedestrian"}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows.drop(columns="psi_rad"), "field 'psi_rad': this column is missing"),
        (lambda rows: rows.assign(width=rows["width"].mask(rows.index == 2)), "line 4, field 'width'"),
        (lambda rows: rows.assign(timestamp_ms=100), "line 3, field 'timestamp_ms': expected each track once"),
        (lambda rows: rows[:0], "there are no rows"),
    ],
)
def test_what_is_wrong_with_interactions_tracks_is_named(tmp_path, spoil, message):
    with pytest.raises(InputError, match=message):
        open_recording(write(tmp_path / "vehicle_tracks_000.csv", spoil(track(1, 5))))


def test_a_track_table_may_keep_interactions_columns_beside_its_own(tmp_path):
    rows = track(1, 5).assign(time=FRAMES / 5, id="a", kind="van", heading=0.0)
    assert by_id(open_recording(write(tmp_path / "tracks.csv", rows))).loc["a", "time"] == 0.2


def test_a_scenario_takes_a_map_and_gives_each_warning_once(tmp_path):
    for number in range(3):
        write(tmp_path / "tracks" / f"vehicle_tracks_{number}.csv", track(1, 5), track(2, 30, length=12.0))
    settings = SimSettings(map=str(write_road(tmp_path / "road.osm")))
    (warning,) = find_scenario(str(tmp_path / "tracks"), settings).warnings
    assert warning.startswith("3 files (vehicle_tracks_0.csv, ") and warning.endswith("taken for a truck.")
    with pytest.raises(InputError, match="recordings only"):
        find_scenario("highway", settings)


def test_warnings_that_differ_only_in_their_lists_are_one(tmp_path):
    for name in (1, 2):
        osm = OsmWriter()
        osm.straight(1, 0, 50, subtype=f"odd{name}")
        osm.write(tmp_path / f"{name}.osm")
    (warning,) = warnings_once(open_recordings(tmp_path)[0], tmp_path)
    assert warning.startswith("2 files (1.osm, 2.osm), as in the first: ") and warning.endswith("odd1.")


def ind_track(name, x, speed, length=4.5, width=1.8):
    motion = {"xCenter": x - speed * FRAMES / 25, "yCenter": 2.0, "xVelocity": -speed, "yVelocity": 0.0}
    return pd.DataFrame({"trackId": name, "frame": FRAMES, "heading": 179.0, "width": width, "length": length} | motion)


def write_ind(folder):
    return write(folder / "07_tracks.csv", ind_track(0, 90, 8), ind_track(1, 70, 8, 12), ind_track(2, 50, 1, 0, 0))


@pytest.mark.parametrize("name", ["maps/lanelets/02_square/location2.osm", "maps/lanelet2/2_exit.osm"])
def test_inds_meta_files_give_the_rate_the_classes_and_the_map(tmp_path, name):
    data = write_ind(tmp_path / "data").parent
    meta = {"locationId": [2], "frameRate": 25, "xUtmOrigin": ORIGIN[0], "yUtmOrigin": ORIGIN[1]}
    write(data / "07_recordingMeta.csv", pd.DataFrame(meta))
    write(data / "07_tracksMeta.csv", pd.DataFrame({"trackId": [2, 1, 0], "class": ["bicycle", "truck_bus", "van"]}))
    (data / "07_background.png").write_bytes(b"\x89PNG\0")
    write_road(tmp_path / name, epsg=32632, origin=ORIGIN)
    write_road(tmp_path / "maps" / "lanelets" / "location1.osm", 50)
    (recording,), refusals = open_recordings(tmp_path)
    rows = by_id(recording)
    assert (refusals, list(rows["kind"])) == ([], ["van", "truck_bus", "cyclist"])
    assert rows.loc["2", ["time", "heading", "length"]].tolist() == approx([0.04, np.radians(179), 1.9])
    assert recording.lane_map["1"].centre[-1] == approx((100, 2), abs=1e-3)


def test_ind_without_meta_files_says_what_it_assumes(tmp_path):
    path = write_ind(tmp_path / "data")
    recording = open_recording(path)
    assert list(by_id(recording)["kind"]) == ["car", "truck", "pedestrian"]
    assert "as 25 Hz" in recording.warnings[0] and "--map" in recording.warnings[-1]
    with pytest.raises(InputError, match="lies far from its map"):
        open_recording(path, write_road(tmp_path / "road.osm", epsg=32632, origin=ORIGIN))


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", b"name,price\nnail,3\n", "unknown table with the columns name, price"),
        ("a.xml", b"<svg/>", "unknown XML that begins with 'svg'"),
        ("a.json", b"[1, 2]", "unknown JSON"),
        ("a.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "unknown binary data"),
        ("a.csv", b"\x7fELF\0\0\0\1", "unknown binary data"),
        ("a.csv", b"time,id,x\n0,1,2\n", "this column is missing"),
    ],
)
def test_an_unknown_file_is_called_unknown(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=words):
        open_recording(tmp_path / name)
