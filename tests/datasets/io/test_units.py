import numpy as np
import pandas as pd
import pytest

from duecare.core.errors import InputError
from duecare.core.file_settings import FileSettings
from duecare.core.reading import UnitDoubt, reading, using_file_settings
from duecare.datasets.io import tables
from duecare.datasets.io.tables import read_chunks, read_table
from duecare.datasets.io.units import looks_like_degrees
from duecare.datasets.logs.formats import open_log
from duecare.datasets.recordings.track_table import read_track_table

COLUMNS = ["time", "x", "speed", "heading"]


@pytest.fixture
def read(tmp_path):
    def read(text, columns=COLUMNS):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "table.csv", columns)[columns]

    return read


@pytest.mark.parametrize(
    "text",
    [
        "time,x,speed,heading\ns,m,m/s,rad\n1.5,3.048,10,3.14159265\n",
        "time,x,speed,heading,note\nms,cm,km/h,deg,text\n1500,304.8,36,180,a\n",
        "time;x;speed;heading\n\n[µs];[ft];[mph];[°]\n1500000;10;22,369363;180\n",
        "time,x,speed,heading\n-,-,-,-\n1.5,3.048,10,3.14159265\n",
        "Time (ms),x [mm],speed [km/h],heading (degrees)\n1500,3048,36,180\n",
        "time [ns],x,speed [kph],heading\n-,m,km/h,\n1500000000,3.048,36,3.14159265\n",
    ],
)
def test_stated_units_are_converted(read, text):
    assert read(text).to_numpy().tolist() == [pytest.approx([1.5, 3.048, 10, np.pi])]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,x,speed,heading\ns,furlong,m/s,rad\n1,2,3,4\n", "line 2, field 'x'.*furlong"),
        ("time,x [km/h],speed,heading\n1,2,3,4\n", "line 1, field 'x'.*km/h"),
        ("time,x,speed [mph],heading\ns,m,km/h,rad\n1,2,3,4\n", "line 2, field 'speed'.*mph"),
        ("time,x,speed,heading\n1,m,3,4\n", "line 2, field 'x'.*number"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_unit_at_the_end_of_a_mapped_name(read):
    with using_file_settings(FileSettings(columns={"speed": "v_kmh", "time": "t_min"})):
        assert read("t_min,v_kmh\n2,36\n", ["time", "speed"]).iloc[0].tolist() == [2, 10]


def test_units_hold_in_every_chunk(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "CHUNK_ROWS", 2)
    (tmp_path / "long.csv").write_text("x,y\ncm,m\n" + "100,1\n" * 300)
    chunks = list(read_chunks(tmp_path / "long.csv", ("x", "y")))
    assert len(chunks) > 1
    assert pd.concat(chunks)["x"].tolist() == [1] * 300


@pytest.mark.parametrize(
    "rows",
    [
        "999;1,234.5\n1,000;2",
        "999;1.234,5\n1.000;2",
        "999;1 234,5\n1 000;2",
        "999;1'234.5\n1'000;2",
        "999;1234.5\n1,000;2",
        "999;1234,5\n1.000;2",
    ],
)
def test_thousands_that_can_mean_nothing_else(read, rows):
    assert read(f"frame;x\n{rows}\n", ["frame", "x"]).to_numpy().tolist() == [[999, 1234.5], [1000, 2]]


@pytest.mark.parametrize(
    "rows", ["1;1,234\n2;5", "1.5;1,234\n2.5;7.5", "1,5;1.234\n2,5;7.125", "1.5;12,34.5", "1.5;1,234\n2.5;0"]
)
def test_thousands_that_may_be_decimals_are_refused(read, rows):
    with pytest.raises(InputError, match="line 2, field 'y'"):
        read(f"x;y\n{rows}\n", ["x", "y"])


@pytest.mark.parametrize("seed", range(20))
def test_wound_radians_are_told_from_degrees(seed):
    rng = np.random.default_rng(seed)
    turns = 2 * np.pi * rng.integers(-3, 4, 200)
    along_road = rng.choice([0, np.pi, np.pi / 2], 200, p=[0.6, 0.3, 0.1]) + rng.normal(0, 0.1, 200)
    any_way = rng.uniform(-np.pi, np.pi, 200)
    for heading, velocity in ((along_road, None), (any_way, 10 * np.exp(1j * any_way))):
        assert not looks_like_degrees(heading + turns, velocity)
        assert looks_like_degrees(np.degrees(heading), velocity)


def write_log(folder, speed=20.0, turn=0.0, named=()):
    """Everything stands for the first nine tenths."""
    (folder / "sensors").mkdir()
    frame = np.arange(400)
    moving = frame >= 360
    ego = pd.DataFrame({"frame": frame, "time": frame / 10, "speed": speed * moving})
    car = pd.DataFrame({"frame": frame, "x": 30, "y": 0, "vx": speed * moving, "vy": 0, "heading": turn * moving})
    for name, table in (("ego", ego), ("truth", car), ("sensors/lidar", car)):
        (table.assign(drive="monday") if name in named else table).to_csv(folder / f"{name}.csv", index=False)
    return folder


def unit_doubts(log):
    return [text for drive in log for text in drive.warnings if isinstance(text, UnitDoubt)]


@pytest.mark.parametrize(
    ("changes", "sign", "count"),
    [({"speed": 72.0}, "km/h", 3), ({"turn": 180.0}, "degrees", 2), ({"turn": 4 * np.pi + 0.02}, "", 0)],
)
def test_a_long_stand_hides_no_unit(tmp_path, monkeypatch, changes, sign, count):
    monkeypatch.setattr(tables, "CHUNK_ROWS", 10)
    assert [sign in text for text in unit_doubts(open_log(write_log(tmp_path, **changes)))] == [True] * count


def test_only_the_ego_lacks_its_drive(tmp_path):
    (drive,) = open_log(write_log(tmp_path, named=("truth", "sensors/lidar")))
    assert (drive.name, len(drive.truth)) == ("monday", 400)


def test_a_track_table_of_one_drive_with_wound_headings(tmp_path):
    time = np.arange(30) / 10
    rows = pd.DataFrame({"time": time, "id": 1, "kind": "tuk_tuk", "x": 10 * time, "y": 0, "heading": 4 * np.pi})
    rows.assign(vx=10, vy=0, length=3, width=1.4).to_csv(tmp_path / "tracks.csv", index=False)
    with reading() as warnings:
        recording = read_track_table(tmp_path / "tracks.csv")
    assert len(recording.read(*recording.drives)) == 30
    assert not warnings
    assert ["tuk_tuk (as car)" in text for text in recording.warnings] == [True]


@pytest.mark.parametrize("name", ["kitti", "nuscenes_log"])
def test_real_detectors_raise_no_doubt_about_units(data, name):
    assert unit_doubts(open_log(data / name)) == []
