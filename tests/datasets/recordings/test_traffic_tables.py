"""NGSIM and highD."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from duecare.core.errors import InputError
from duecare.datasets.recordings.ngsim import TEXT_COLUMNS
from duecare.datasets.recordings.sources import open_recording, open_recordings

FOOT = 0.3048
MEASURES = ["Local_X", "Local_Y", "v_Length", "v_Width", "v_Vel"]


def vehicle(name=1, lane=1, across=6.0, speed=50.0, began=1113433135300, first=1000, **more):
    """Three seconds in feet. A negative speed is southward."""
    frames = np.arange(30)
    rows = {"Vehicle_ID": name, "Frame_ID": first + frames, "Total_Frames": 30, "Lane_ID": lane, "v_Class": 2}
    rows |= {"Global_Time": began + 100 * (first + frames), "Local_X": across, "Local_Y": 200 + speed * frames / 10}
    rows |= {"v_Length": 15.0, "v_Width": 6.0, "v_Vel": abs(speed), "Direction": 2 if speed > 0 else 4, **more}
    return pd.DataFrame(rows).reindex(columns=[*TEXT_COLUMNS[24], *more.keys() - TEXT_COLUMNS[24]], fill_value=0)


@pytest.fixture
def read(tmp_path):
    def read(*tables, name="road.csv", **options):
        pd.concat(tables).to_csv(tmp_path / name, index=False, **options)
        return open_recording(tmp_path / name)

    return read


def warned(recording, words):
    return any(words in warning for warning in recording.warnings)


@pytest.mark.parametrize("form", ["feet", "metres", "portal", "motorway text", "arterial text"])
def test_every_form_of_ngsim_gives_centres_in_metres(read, form):
    table, options = vehicle(), {}
    if form == "metres":
        table[MEASURES] *= FOOT
    elif form == "portal":
        table = table.assign(Frame_ID=table["Frame_ID"].map("{:,}".format)).rename(columns=str.lower)[::-1]
        options = {"encoding": "utf-8-sig"}
    elif "text" in form:
        table, options = table[TEXT_COLUMNS[18 if "motorway" in form else 24]], {"sep": " ", "header": False}
    recording = read(table, name="road.txt" if "text" in form else "road.csv", **options)
    rows = recording.read("road")
    assert (len(rows), *rows.iloc[0, :4], recording.simulated) == (30, "road", 100, "1", "car", False)
    assert rows.iloc[0, 4:].tolist() == approx(FOOT * np.array([192.5, -6, 0, 50, 0, 15, 6]))
    assert warned(recording, "to be in metres" if form == "metres" else "to be in feet")


def test_headings_follow_the_way_of_travel_and_hold_at_rest(read):
    jitter = np.random.default_rng(0).normal(0, 0.2, 30)
    standing = vehicle(3, speed=0, Local_X=6 + jitter)
    crossing = vehicle(4, lane=0, Local_X=5.0 * np.arange(30), Local_Y=300.0, Direction=1)
    recording = read(vehicle(), vehicle(2, across=-6, speed=-50), standing, crossing)
    rows = recording.read("road")
    assert np.exp(1j * rows["heading"].to_numpy()) == approx(np.repeat([1, -1, -1, -1j], 30))
    assert rows["x"].iloc[30] == approx(207.5 * FOOT)
    assert warned(recording, "Side streets")


def test_lanes_are_inferred_for_both_directions(read):
    lanes = read(vehicle(), vehicle(2, 2, 18), vehicle(3, 1, -6, -50)).lane_map
    assert (lanes["+1:3"].left_neighbour, lanes["+1:3"].right_neighbour) == (None, "+2:3")
    assert lanes["+2:3"].centre == approx(np.array([[60, -18 * FOOT], [80, -18 * FOOT]]))
    assert (lanes["+2:3"].width, lanes["+2:3"].successors) == (approx(12 * FOOT), ("+2:4",))
    assert (lanes["-1:2"].successors, lanes["-1:2"].left[0, 1]) == (("-1:1",), approx(0))
    unnumbered = read(vehicle(lane=0))
    assert unnumbered.lane_map is None and warned(unnumbered, "No lanes")


def test_reused_ids_are_told_apart(read):
    first, later = vehicle(Location="a"), vehicle(first=3000, Total_Frames=31, Location="a")
    recording = read(first, first[:2], later, vehicle(began=1113436000000, Location="a"), vehicle(Location="b"))
    assert recording.drives == ("road-a-1", "road-a-2", "road-b")
    assert recording.read("road-a-1")["id"].value_counts().to_dict() == {"1": 30, "1-2": 30}
    assert recording.read("road-b")["y"].to_numpy() == approx(1000 - 6 * FOOT)
    assert warned(recording, "2 in all")


def test_a_ruined_clock_gives_way_to_frames(read):
    recording = read(vehicle(Global_Time="1.12E+12"))
    assert np.diff(recording.read("road")["time"]) == approx(0.1)
    assert warned(recording, "Frame_ID / 10")
    with pytest.raises(InputError, match=r"line 32, field 'Frame_ID'.*tell periods apart"):
        read(vehicle(Global_Time="1.12E+12"), vehicle(across=18, Global_Time="1.12E+12"))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (vehicle(v_Vel=50 * FOOT), "field 'v_Vel': speeds are 0.30 times"),
        (vehicle(v_Width=180), "field 'v_Width': expected feet or metres"),
        (vehicle(Global_Y=np.arange(30) * 5 / FOOT), "sizes are in feet but positions in metres"),
        (vehicle(Local_X=["6"] * 29 + ["6,5"]), "line 31, field 'Local_X'"),
        (vehicle().drop(columns="v_Length"), "field 'v_Length': this column is missing"),
        (vehicle()[:0], "no rows"),
    ],
)
def test_what_is_wrong_with_ngsim_is_named(read, table, message):
    with pytest.raises(InputError, match=message):
        read(table)


def test_the_public_ngsim_tables(data):
    for path in (data / "ngsim").glob("*.csv"):
        recording, raw = open_recording(path), pd.read_csv(path)
        rows = pd.concat(map(recording.read, recording.drives)).sort_index()
        assert len(rows) == len(raw) and rows["width"].between(1.5, 2.6).all()
        assert (np.cos(rows["heading"].to_numpy()) * np.where(raw["Direction"] == 2, 1, -1) > 0.9).all()


def aerial():
    """A car on the lower carriageway and a truck on the upper one."""
    frame = np.arange(1, 26)
    car = {
        "id": 1,
        "x": 10 + frame * 1.2,
        "y": 21 + frame * 0.02,
        "width": 4,
        "height": 2,
        "xVelocity": 30,
        "laneId": 5,
    }
    truck = {"id": 2, "x": 300 - frame * 0.8, "y": 9, "width": 12, "height": 2.5, "xVelocity": -20, "laneId": 2}
    return pd.DataFrame({"frame": frame, **car, "yVelocity": 0.5}), pd.DataFrame(
        {"frame": frame, **truck, "yVelocity": 0}
    )


@pytest.mark.parametrize("meta", [True, False])
def test_highd_with_and_without_its_meta_files(read, tmp_path, meta):
    if meta:
        (tmp_path / "01_tracksMeta.csv").write_text("id,class,drivingDirection\n1,Car,2\n2,Truck,1\n")
        header = "id,frameRate,speedLimit,upperLaneMarkings,lowerLaneMarkings"
        (tmp_path / "01_recordingMeta.csv").write_text(f"{header}\n1,25,33.33,8;12;16,20;24;28\n")
    read(*aerial(), name="01_tracks.csv")
    (recording,), refusals = open_recordings(tmp_path)
    rows, lanes = recording.read("01"), recording.lane_map
    assert (refusals, list(rows["kind"].unique()), len(recording.warnings)) == ([], ["car", "truck"], 0 if meta else 3)
    assert rows.iloc[0, [1, *range(4, 11)]].tolist() == approx([0.04, 13.2, -22.02, -1 / 60, 30, -0.5, 4, 2], abs=1e-4)
    assert (np.cos(rows["heading"].iloc[-1]), rows["y"].iloc[-1]) == approx((-1, -10.25))
    if meta:
        upper, lower = lanes["upper-2"], lanes["lower-1"]
        assert (upper.left[0, 1], upper.right[0, 1], upper.left_neighbour) == (-12, -8, "upper-1")
        assert (lower.left[0, 1], lower.right_neighbour, lower.speed_limit) == (-20, "lower-2", 33.33)
        assert upper.left[0, 0] > upper.left[1, 0] and lower.left[0, 0] < lower.left[1, 0]
    else:
        assert lanes["-2:14"].centre == approx(np.array([[300, -10.25], [280, -10.25]]))


def test_what_is_wrong_with_highd_is_named(read, tmp_path):
    car, _ = aerial()
    with pytest.raises(InputError, match="line 27, field 'frame'"):
        read(car, car)
    with pytest.raises(InputError, match="no frame rate"):
        read(car[:1])
    (tmp_path / "road_recordingMeta.csv").write_text("frameRate,lowerLaneMarkings\n25,20;x\n")
    with pytest.raises(InputError, match=r"recordingMeta\.csv, line 2, field 'lowerLaneMarkings'"):
        read(car)
