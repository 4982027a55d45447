import json

import numpy as np
import pandas as pd
import pytest

from duecare.core.errors import InputError
from duecare.datasets.logs.formats import open_log
from duecare.validation.run import validate_log
from duecare.validation.settings import ValidationSettings
from tests.validation.object_table import object_table

STEPS = np.arange(10)
STAMPS = 315_973_157_959_879_000 + 100_000_000 * STEPS


def posed(x, y, yaw):
    turn = {"qw": np.cos(yaw / 2), "qx": 0.0, "qy": 0.0, "qz": np.sin(yaw / 2)}
    return pd.DataFrame({"timestamp_ns": STAMPS, "tx_m": x, "ty_m": y, "tz_m": 0.0, **turn})


def cuboids(x=21.4, y=1.0, **more):
    return posed(x, y, 0.1).assign(category="REGULAR_VEHICLE", length_m=4.0, width_m=2.0, **more)


@pytest.fixture
def write(tmp_path):
    """Two logs in which the ego drives north along a road 8 m wide."""

    def write(files):
        truth = [cuboids(track_uuid="seen", num_interior_pts=5), cuboids(60.0, track_uuid="hid", num_interior_pts=0)]
        for log in ("val/one", "val/two"):
            files[f"{log}/annotations.feather"] = pd.concat(truth)
            files[f"{log}/city_SE3_egovehicle.feather"] = posed(1000.0, 2000.0 + STEPS, np.pi / 2)
            files[f"{log}/sensors/lidar/{STAMPS[0]}.feather"] = pd.DataFrame({"x": [0.0]})
        for name, table in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            table.reset_index(drop=True).to_feather(tmp_path / name)
        road = [{"x": x, "y": y} for x, y in ((996, 1900), (1004, 1900), (1004, 2200), (996, 2200))]
        (tmp_path / "val/one/log_map_archive_one.json").write_text(
            json.dumps({"drivable_areas": {"1": {"area_boundary": road}}})
        )
        return tmp_path

    return write


@pytest.mark.parametrize(
    ("at", "log", "columns"),
    [
        ("detections/net.feather", "", {"log_id": "one"}),
        ("val/net.feather", "val", {"log_id": "one"}),
        ("detections/net/one.feather", "", {}),
        ("val/one/sensors/net.feather", "", {}),
        ("val/one/detections/net.feather", "val/one", {}),
    ],
)
def test_cuboids_come_out_in_ego_coordinates(write, at, log, columns):
    (drive,) = open_log(write({at: cuboids(score=0.5, **columns)}) / log)
    assert (drive.name, list(drive.sensors)) == ("one", ["net"])
    assert drive.ego.loc[2, ["time", "x", "y", "heading"]].tolist() == pytest.approx([0.2, 1000, 2003.4, np.pi / 2])
    for table in (drive.truth, drive.sensors["net"]):
        assert table.loc[0, ["x", "y", "heading", "length", "width"]].tolist() == pytest.approx([20, 1, 0.1, 4, 2])


def test_only_what_could_be_labelled_counts(write):
    ghosts = {"none": cuboids()[:0], "kerb": cuboids(y=-8.5), "field": cuboids(y=-9.5)}
    log = open_log(write({f"val/one/{name}.feather": pd.concat([cuboids(), rows]) for name, rows in ghosts.items()}))
    sensors = validate_log(log, ValidationSettings()).summary["sensors"]
    counts = {name: (row["objects"]["missed"], row["objects"]["false_positive"]) for name, row in sensors.items()}
    assert counts == {"none": (0, 0), "kerb": (0, 10), "field": (0, 0)}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (cuboids(log_id="three"), "field 'log_id'"),
        (cuboids(log_id="one", timestamp_ns=STEPS), "line 1, field 'timestamp_ns'"),
        (cuboids(), "expected a log_id column"),
        (cuboids(1000.0, 2020.0, log_id="one"), "ego vehicle's frame"),
        (cuboids(log_id="one").drop(columns="qw"), "field 'qw'"),
    ],
)
def test_bad_detections_are_named(write, table, message):
    with pytest.raises(InputError, match=message):
        open_log(write({"detections/net.feather": table}))


def test_says_where_detections_go(write):
    with pytest.raises(InputError, match=r"detections/NAME\.feather"):
        open_log(write({}))


def test_real_annotations_as_a_sensor(data, tmp_path):
    (tmp_path / "detections" / "labels").mkdir(parents=True)
    for log in (data / "argoverse2" / "sensor").iterdir():
        (tmp_path / log.name).symlink_to(log)
        (tmp_path / "detections" / "labels" / f"{log.name}.feather").symlink_to(log / "annotations.feather")
    result = validate_log(open_log(tmp_path), ValidationSettings())
    row = result.summary["sensors"]["labels"]
    assert row["objects"]["matched"] > 10_000
    assert row["objects"]["missed"] == row["objects"]["false_positive"] == 0
    assert row["error"]["longitudinal"]["p95"] == row["error"]["lateral"]["p95"] == 0
    bollards = object_table(open_log(tmp_path), ValidationSettings()).query("kind == 'bollard'")
    assert bollards["speed"].abs().median() < 0.1  # poses and cuboids agree
