import json

import numpy as np
import pytest

from duecare.core.errors import InputError
from duecare.datasets.logs.formats import open_log
from duecare.validation.run import validate_log
from duecare.validation.settings import ValidationSettings

NORTH = [np.sqrt(0.5), 0, 0, np.sqrt(0.5)]
CATEGORIES = {"car": "vehicle.car", "walker": "human.pedestrian.adult", "rack": "static_object.bicycle_rack"}
SAMPLES = [(f"{scene}{n}", scene, n) for scene in "ab" for n in range(6)]


def box(x, y, **more):
    return {"translation": [x, y, 1], "size": [2, 4.5, 1.5], "rotation": NORTH, **more}


def tables():
    """The ego drives north at 10 m/s. A car 20 m ahead and 3 m to its left does 12 m/s."""
    made = {name: [] for name in ("sample", "sample_data", "ego_pose", "sample_annotation")}
    for token, scene, n in reversed(SAMPLES):
        stamp = 1_533_151_603_547_590 + 500_000 * n
        made["sample"].append({"token": token, "scene_token": scene, "timestamp": stamp})
        for sensor, key, ahead in (("camera", True, 1), ("lidar", False, 2), ("lidar", True, 0)):
            pose = f"{token}-{ahead}"
            made["ego_pose"].append({"token": pose, "translation": [600, 1600 + 5 * n + ahead, 0], "rotation": NORTH})
            keys = {"sample_token": token, "ego_pose_token": pose, "calibrated_sensor_token": sensor}
            made["sample_data"].append(keys | {"is_key_frame": key, "timestamp": stamp})
        for name, x, y, points in (("car", 597, 1620 + 6 * n, 9), ("walker", 610, 1640, 0), ("rack", 590, 1650, 9)):
            counts = {"num_lidar_pts": points, "num_radar_pts": 0, "visibility_token": "1"}
            made["sample_annotation"].append(box(x, y, sample_token=token, instance_token=scene + name, **counts))
    return made | {
        "scene": [{"token": scene, "name": f"scene-{scene}", "description": "Night, after rain"} for scene in "ab"],
        "instance": [{"token": scene + name, "category_token": name} for scene in "ab" for name in CATEGORIES],
        "category": [{"token": token, "name": name} for token, name in CATEGORIES.items()],
        "calibrated_sensor": [{"token": name, "sensor_token": name} for name in ("camera", "lidar")],
        "sensor": [{"token": "camera", "channel": "CAM_FRONT"}, {"token": "lidar", "channel": "LIDAR_TOP"}],
        "visibility": [{"token": "1", "level": "v0-40"}],
    }


def results(samples=SAMPLES, **changes):
    car = {"detection_name": "car", "detection_score": 0.9, "velocity": [0, 12]}
    return {token: [box(597, 1620 + 6 * n, **car) | changes] for token, _, n in samples}


@pytest.fixture
def write(tmp_path):
    def write(found, at="detections/lidar.json"):
        files = {f"v1.0-mini/{name}.json": rows for name, rows in tables().items()}
        for name, content in (files | ({at: {"meta": {}, "results": found}} if at else {})).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(json.dumps(content))
        return tmp_path

    return write


@pytest.mark.parametrize("inside", ["", "v1.0-mini"])
@pytest.mark.parametrize("at", ["detections/lidar.json", "results/lidar/a/results_nusc.json", "v1.0-mini/lidar.json"])
def test_boxes_come_out_in_ego_coordinates(write, at, inside):
    drive, _ = open_log(write(results(), at) / inside)
    assert drive.ego.loc[1, ["time", "x", "y", "heading"]].tolist() == pytest.approx([0.5, 600, 1606.38, np.pi / 2])
    assert drive.ego.loc[1, ["light", "weather"]].tolist() == ["night", "no rain"]
    for table in (drive.truth, drive.sensors["lidar"]):
        car = table.query("frame == 1 and kind == 'car'")[["x", "y", "heading", "vx", "vy", "length", "width"]]
        assert car.iloc[0].tolist() == pytest.approx([19.62, 3, 0, 12, 0, 4.5, 2])
    assert set(drive.truth["occluded"]) == {2}


def test_the_truth_is_faultless_and_what_was_not_labelled_does_not_count(write):
    found = results()
    for boxes in found.values():
        boxes.append(box(590.5, 1651, detection_name="bicycle", detection_score=0.9))
        boxes.append(box(590.5, 1648, detection_name="bicycle", detection_score=0.9))
    row = validate_log(open_log(write(found)), ValidationSettings()).summary["sensors"]["lidar"]
    assert [row["objects"][name] for name in ("matched", "missed", "false_positive")] == [12, 0, 0]
    assert row["error"]["longitudinal"]["p95"] == row["error"]["lateral"]["p95"] == 0


def test_samples_with_no_entry_differ_from_empty_ones(write):
    (drive,) = open_log(write({"a0": [], "a1": [], "elsewhere": []}))
    assert drive.coverage["lidar"].tolist() == [True, True, False, False, False, False]
    for words in ("1 samples that are not in the tables", "1 of the 2 scenes", "no entry for 4 samples"):
        assert words in " ".join(drive.warnings)


def test_tracking_results_and_placeholder_velocities(write):
    tracked = results(tracking_id=7, tracking_name="bus", tracking_score=0.4, velocity=[0, 0])
    drive, _ = open_log(write(tracked))
    assert drive.sensors["lidar"].loc[0, ["id", "kind", "score"]].tolist() == ["7", "bus", 0.4]
    assert drive.sensors["lidar"]["vx"].isna().all() and "placeholder" in drive.warnings[0]


@pytest.mark.parametrize(
    ("found", "message"),
    [
        (results(size=[2, 4]), r"lidar.json, field 'results.a0\[0\].size'"),
        (results(translation=[1, "far", 0]), r"a0\[0\].translation'"),
        (results(rotation=[0, 0, 0, 0]), "quaternion"),
        (results(detection_score="high"), "detection_score"),
        (results(translation=[20, 3, 0]), "global frame"),
        (results([("other", "", 0)]), "another split"),
        ([], "for each sample token"),
    ],
)
def test_bad_results_are_named(write, found, message):
    with pytest.raises(InputError, match=message):
        open_log(write(found))


def test_says_where_detections_go(write):
    with pytest.raises(InputError, match=r"detections/NAME\.json"):
        open_log(write(None, at=None))


def test_real_annotations_as_a_sensor(data, tmp_path):
    (tmp_path / "tables").symlink_to(data / "nuscenes_schema_sample")
    boxes = json.loads((tmp_path / "tables" / "sample_annotation.json").read_text())
    found = {boxes[0]["sample_token"]: [box | {"detection_name": "car", "detection_score": 1} for box in boxes]}
    (tmp_path / "labels.json").write_text(json.dumps({"results": found}))
    row = validate_log(open_log(tmp_path), ValidationSettings()).summary["sensors"]["labels"]
    assert [row["objects"][name] for name in ("matched", "missed", "false_positive")] == [4, 0, 0]
    assert row["error"]["longitudinal"]["p95"] == row["error"]["lateral"]["p95"] == 0


def test_a_tracker_is_judged_on_seven_classes(write):
    tracks = results(tracking_name="car", tracking_id="1", tracking_score=0.9)
    assert len(open_log(write(results())).kinds) == 10
    assert open_log(write(tracks)).kinds == ("bicycle", "bus", "car", "motorcycle", "pedestrian", "trailer", "truck")


def test_a_result_folder_of_mmdetection3d(write):
    folder = write(results(), "detections/lidar/pred_instances_3d/results_nusc.json")
    for name in ("pred_instances_3d/metrics_summary.json", "20240131_120000.json", "results.pkl"):
        (folder / "detections/lidar" / name).write_text("{}")
    drive, _ = open_log(folder)
    assert len(drive.sensors["lidar"]) == 6
    assert not [text for text in drive.warnings if "pickle" in text]


def test_a_pickle_is_not_opened(write):
    with pytest.raises(InputError, match=r"lidar\.pkl.*jsonfile_prefix"):
        open_log(write(results(), "detections/lidar.pkl"))
