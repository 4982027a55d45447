import numpy as np
import pandas as pd
import pytest

from duecare.core.errors import InputError
from duecare.core.reading import Doubt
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


def write_frames(folder, frames):
    folder.mkdir(parents=True)
    for frame, rows in frames.items():
        (folder / f"{frame:06d}.txt").write_text("\n".join(rows))


@pytest.mark.parametrize("inside", ["0000", "data/0000", "0000/pred_instances_3d", "pred_instances_3d", ""])
def test_a_file_per_frame_is_the_same_as_one_per_drive(kitti, tmp_path, inside):
    car = line("Car", 2, 30, -0.5)
    write_frames(tmp_path / "detections/split" / inside, {0: [car], 1: [], 2: [car]})
    (drive,) = kitti(whole=[f"0 {car}", f"2 {car}"])
    pd.testing.assert_frame_equal(drive.sensors["split"], drive.sensors["whole"])
    assert drive.coverage["split"].all()


def test_a_missing_frame_is_doubted_until_coverage_says_what_it_means(kitti, tmp_path):
    write_frames(tmp_path / "detections/lidar/0000", {0: [line("Car", 2, 30, 1)], 2: []})
    (drive,) = kitti()
    assert drive.coverage["lidar"].tolist() == [True, False, True]
    assert ["000001.txt" in text for text in drive.warnings if isinstance(text, Doubt)] == [True]
    (tmp_path / "coverage").mkdir()
    (tmp_path / "coverage/lidar.csv").write_text("drive,frame\n0000,0\n0000,1\n")
    (drive,) = open_log(tmp_path)
    assert drive.coverage["lidar"].tolist() == [True, True, False]
    assert not drive.warnings


def test_a_bad_line_in_a_frames_file_is_named(kitti, tmp_path):
    write_frames(tmp_path / "detections/lidar/0000", {1: [line("Car", 2, 30, 1), line("Car", "left", 30, 1)]})
    with pytest.raises(InputError, match=r"000001\.txt, line 2, field 'x'"):
        list(kitti())


def test_a_pickle_is_not_opened(kitti, tmp_path):
    (tmp_path / "detections/lidar").mkdir(parents=True)
    (tmp_path / "detections/lidar/pred_instances_3d.pkl").write_bytes(b"")
    with pytest.raises(InputError, match=r"pred_instances_3d\.pkl.*submission_prefix"):
        kitti()


def test_nineteen_columns_end_in_the_score(kitti, tmp_path):
    for name, blanks in (("usual", 7), ("padded", 8)):
        (tmp_path / "detections_2d" / name).mkdir(parents=True)
        (tmp_path / "detections_2d" / name / "0000.txt").write_text(
            f"0 1 Car -1 -1 -1 640 180 690 220{' -1' * blanks} 0.7"
        )
    (drive,) = kitti()
    pd.testing.assert_frame_equal(drive.sensors["padded"], drive.sensors["usual"])
    assert drive.sensors["padded"]["score"].tolist() == [0.7]


def test_only_frames_that_the_truth_covers_are_judged(kitti, tmp_path):
    (tmp_path / "coverage").mkdir()
    (tmp_path / "coverage/truth.csv").write_text("drive,frame\n0000,0\n0000,2\n")
    log = kitti(lidar=[line(f"{frame} Car", 2, 30, 1) for frame in range(3)])
    objects = validate_log(log, ValidationSettings()).summary["sensors"]["lidar"]["objects"]
    assert (objects["matched"], objects["false_positive"]) == (1, 1)


def test_real_dialects_agree_and_raise_no_doubt_about_units(data, tmp_path):
    dialects = data / "kitti_dialects"
    links = {
        "label_02/0003.txt": data / "kitti/label_02/0003.txt",
        "calib": data / "kitti/calib",
        "oxts": dialects / "oxts",
        "detections/split": dialects / "per_frame/lidar_casa",
        "detections/whole": dialects / "per_drive/lidar_casa",
        "detections/wound": dialects / "18_columns/lidar_tracker",
        "detections_2d/padded": dialects / "19_columns/camera_yolox_ocsort",
    }
    for name, target in links.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).symlink_to(target.resolve())
    (drive,) = open_log(tmp_path)
    pd.testing.assert_frame_equal(drive.sensors["split"], drive.sensors["whole"])
    assert drive.coverage["split"].all()
    assert all(len(seen) > 100 for seen in drive.sensors.values())
    assert not [text for text in drive.warnings if isinstance(text, Doubt)]
