from dataclasses import replace

import pytest

from duecare.datasets.logs.formats import open_log
from duecare.validation.run import validate_log
from duecare.validation.settings import ValidationSettings
from tests.validation.object_table import object_table


def test_kitti_labels_as_a_sensor_are_all_but_faultless(data, tmp_path):
    (tmp_path / "detections").mkdir()
    for name in ("label_02", "calib", "ego.csv", "detections/stereo_ciwt", "detections/lidar_pointrcnn"):
        (tmp_path / name).symlink_to(data / "kitti" / name)
    (tmp_path / "detections" / "labels").symlink_to(data / "kitti" / "label_02")
    result = validate_log(open_log(tmp_path), ValidationSettings())
    labels, lidar, stereo = result.summary["sensors"].values()
    assert labels["objects"]["missed"] == labels["objects"]["false_positive"] == labels["error"]["lateral"]["p95"] == 0
    assert labels["either"]["rate"] < 0.005
    assert lidar["error"]["longitudinal"]["median"] < stereo["error"]["longitudinal"]["median"] / 5
    assert lidar["frames"] == stereo["frames"] - 4
    street = object_table(replace(open_log(tmp_path, ["labels"]), drives=("0001",)), ValidationSettings(kinds=["car"]))
    assert street["speed"].abs().median() == pytest.approx(0, abs=0.3)  # nearly every car there is parked


def test_nuscenes_log(data):
    summary = validate_log(open_log(data / "nuscenes_log"), ValidationSettings()).summary
    assert summary["frames"] == 81
    for row in summary["sensors"].values():
        assert row["objects"]["false_positive"] < row["objects"]["matched"] / 3
        assert row["error"]["speed"]["median"] < 0.3
