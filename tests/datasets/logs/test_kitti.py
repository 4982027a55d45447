import numpy as np
import pytest

from duecare.core.errors import InputError
from duecare.datasets.logs.formats import open_log
from duecare.validation.run import validate_log
from duecare.validation.settings import ValidationSettings

CALIBRATION = """P2: 700 0 620 0 0 700 180 0 0 0 1 0
R_rect 1 0 0 0 1 0 0 0 1
Tr_velo_cam 0 -1 0 0 0 0 -1 0 1 0 0 0
Tr_imu_velo 1 0 0 -1 0 1 0 0.3 0 0 1 0
"""
DONT_CARE = "0 -1 DontCare -1 -1 -10 850 150 1100 300 -1000 -1000 -1000 -10 -1 -1 -1"


def line(start, x, z, end=""):
    return f"{start} -1 -1 0 -1 -1 -1 -1 1.5 1.8 4 {x} 1.6 {z} {-np.pi / 2} {end}"


@pytest.fixture
def kitti(tmp_path):
    def write(**detections):
        north = [f"{49 + np.degrees(frame / 6_378_137):.12f} 8 0 0 0 {np.pi / 2}" + " 0" * 24 for frame in range(3)]
        labels = [line("0 0 Car", 2, 30), line("0 1 Van", -4, 20), DONT_CARE]
        files = {"calib": [CALIBRATION], "oxts": north, "label_02": labels}
        for folder, lines in (files | {f"detections/{name}": rows for name, rows in detections.items()}).items():
            (tmp_path / folder).mkdir(parents=True)
            (tmp_path / folder / "0000.txt").write_text("\n".join(lines))
        return open_log(tmp_path)

    return write


def test_every_dialect_gives_the_same_object_in_ego_coordinates(kitti):
    commas = f"0,2,-1,-1,-1,-1,0.9,1.5,1.8,4,2,1.6,30,{-np.pi / 2},0"
    (drive,) = kitti(tracked=[line("0 5 Car", 2, 30, 0.9)], untracked=[line("0 Car", 2, 30, 0.9)], commas=[commas])
    for seen in drive.sensors.values():
        assert seen["kind"].tolist() == ["car"]
        assert seen.loc[0, ["x", "y", "heading", "length", "score"]].tolist() == pytest.approx([29.75, -2, 0, 4, 0.9])
    assert drive.ego["y"].tolist() == pytest.approx([1.25, 2.25, 3.25], abs=1e-3)
    assert drive.ego["x"].tolist() == pytest.approx([0.3] * 3)


def test_vans_dont_care_and_the_unseen_are_no_false_positives(kitti):
    places = {
        "car": (2, 30),
        "van": (-4, 20),
        "dont_care": (15, 30),
        "beside": (-20, 10),
        "behind": (0, -8),
        "ghost": (0, 9),
    }
    log = kitti(blind=[], **{name: [line("0 Car", *place, 1)] for name, place in places.items()})
    sensors = validate_log(log, ValidationSettings()).summary["sensors"]
    assert {name for name, row in sensors.items() if row["objects"]["false_positive"]} == {"ghost"}
    assert {name for name, row in sensors.items() if row["ghost"]["count"]} == {"ghost"}
    assert {name: row["objects"]["missed"] for name, row in sensors.items()} == dict.fromkeys(sensors, 1) | {"car": 0}


@pytest.mark.parametrize(
    ("bad", "field"),
    [(line("0 Car", "left", 30, 1), "x"), (line("0 Car", 2, 30), "score"), (line("3 Car", 2, 30, 1), "frame")],
)
def test_a_bad_line_is_named(kitti, bad, field):
    with pytest.raises(InputError, match=f"0000.txt, line 2, field '{field}'"):
        list(kitti(lidar=[line("0 Car", 2, 30, 1), bad]))


def test_the_official_download_and_tracker_layout(kitti, tmp_path):
    kitti(tracker=[line("0 5 Car", 2, 30, 0.9)])
    (tmp_path / "training").mkdir()
    for name in ("label_02", "calib", "oxts"):
        (tmp_path / name).rename(tmp_path / "training" / name)
    files = tmp_path / "detections" / "tracker"
    (files / "data").mkdir()
    (files / "0000.txt").rename(files / "data" / "0000.txt")
    (files / "data" / "0025.txt").touch()
    (drive,) = open_log(tmp_path)
    assert drive.sensors["tracker"]["id"].tolist() == ["5"]
    assert "no labels, which are left out: 0025" in drive.warnings[0]


def test_blank_image_boxes_and_the_official_spelling_change_nothing(data, tmp_path):
    source = data / "kitti"
    (tmp_path / "ego.csv").symlink_to(source / "ego.csv")
    dialects = {"stereo_ciwt": (" ", 6), "lidar_second": (" ", 5), "lidar_pointrcnn": (",", 2)}
    drive = min((source / "label_02").glob("*.txt"), key=lambda path: path.stat().st_size).name
    files = {name: (source / name / drive).read_text() for name in ("label_02", "calib")}
    for ours, official in (("R0_rect:", "R_rect"), ("_to_cam:", "_cam"), ("_to_velo:", "_velo")):
        files["calib"] = files["calib"].replace(ours, official)
    for name, (gap, first) in dialects.items():
        rows = [row.split(gap) for row in (source / "detections" / name / drive).read_text().splitlines()]
        files[f"detections/{name}"] = "\n".join(
            gap.join([*row[:first], *["-1"] * 4, *row[first + 4 :]]) for row in rows
        )
    for name, text in files.items():
        (tmp_path / name).mkdir(parents=True)
        (tmp_path / name / drive).write_text(text)
    before, after = (open_log(folder, list(dialects)).read(drive[:-4]) for folder in (source, tmp_path))
    assert all(len(before.sensors[name]) and before.sensors[name].equals(after.sensors[name]) for name in dialects)


def image_only(folder, *lines):
    (folder / "detections_2d" / "camera").mkdir(parents=True)
    (folder / "detections_2d" / "camera" / "0000.txt").write_text("\n".join(lines))
    return open_log(folder, ["camera"]).read("0000").sensors["camera"]


@pytest.mark.parametrize(
    "row",
    ["0,647.5,183.3,692.6,221.6,0.9", "0 3 Car -1 -1 -10 647.5 183.3 692.6 221.6 -1 -1 -1 -1000 -1000 -1000 -10 0.9"],
)
def test_an_image_box_is_lifted(kitti, tmp_path, row):
    kitti(lidar=[])
    assert image_only(tmp_path, row).loc[0, ["x", "y", "score"]].tolist() == pytest.approx([29.75, -2.2, 0.9], abs=0.5)


@pytest.mark.parametrize("row", ["0,650,180,40,38,0.9", "0,0.5,0.4,0.6,0.5,0.9", "0,650,180,x,220,0.9"])
def test_boxes_in_other_forms_are_refused(kitti, tmp_path, row):
    kitti(lidar=[])
    with pytest.raises(InputError, match="line 1, field 'x2'"):
        image_only(tmp_path, row)


def test_a_camera_with_no_box_sees_nothing(kitti, tmp_path):
    kitti(lidar=[])
    assert image_only(tmp_path).empty


def test_lifting_real_boxes_needs_no_labels(data, tmp_path):
    source = data / "kitti"
    for name in ("calib", "ego.csv", "detections_2d"):
        (tmp_path / name).symlink_to(source / name)
    (tmp_path / "label_02").mkdir()
    (tmp_path / "label_02" / "0003.txt").touch()
    real, blind = (open_log(folder, ["camera_rrc"]).read("0003").sensors["camera_rrc"] for folder in (source, tmp_path))
    assert len(real) and real.drop(columns="labelled").equals(blind.drop(columns="labelled"))
    (tmp_path / "label_02" / "0003.txt").write_text((source / "label_02" / "0003.txt").read_text())
    error = validate_log(open_log(tmp_path), ValidationSettings()).summary["sensors"]["camera_rrc"]["error"]
    assert error["lateral"]["median"] < 0.1 and error["longitudinal"]["median"] < 0.1
