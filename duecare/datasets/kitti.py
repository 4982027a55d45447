"""A KITTI tracking folder as a log: camera coordinates become the ego's, and what was not labelled is marked."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.datasets.kitti_text import Calibration, read_calibration, read_objects, read_oxts
from duecare.datasets.log import Drive, Log, choose_sensors, drive_objects, read_coverage, read_ego
from duecare.datasets.tables import find_table

# The recording car is a Passat estate, whose centre we take to be a little ahead of the reference camera.
EGO_LENGTH, EGO_WIDTH, CENTRE_AHEAD_OF_CAMERA = 4.77, 1.82, 0.25
IMAGE_SIZE = (1242, 375)
_UNKNOWN_ANGLE = -10
_MISSING_SCANS = {"0001": range(177, 181)}  # the data set has no lidar scan for these frames
_NOTE = (
    "KITTI labels only what the front camera sees. Objects whose centre is outside its image are not judged, "
    "nor are unmatched detections in a DontCare box."
)


def read_kitti(folder: Path, detections: Path, sensors: Sequence[str] | None = None) -> Log:
    found = sorted(path.name for path in detections.glob("[!.]*") if path.is_dir())
    for name in sensors or ():
        if name not in found and (folder / "detections_2d" / name).is_dir():
            raise InputError(
                "image boxes alone cannot be validated; give 3-D boxes", file=folder / "detections_2d" / name
            )
    if not found:
        where = detections / "NAME" / "0001.txt"
        raise InputError(f"no sensor's output is here; put each drive's 3-D boxes in a file like {where}", file=folder)
    names = choose_sensors(found, sensors, detections)
    drives = _drives(folder / "label_02")
    if not drives:
        raise InputError("expected label files such as 0001.txt", file=folder / "label_02")
    warnings = []
    for name in names:
        reported = set(_drives(_sensor_folder(detections, name)))
        if unlabelled := sorted(reported - set(drives)):
            warnings.append(f"{name} has files for drives with no labels, which are left out: {', '.join(unlabelled)}.")
        if reported.isdisjoint(drives):
            raise InputError(
                f"no file is named after a labelled drive, such as {drives[0]}.txt", file=detections / name
            )
    egos = _read_egos(folder, drives)
    coverage = {name: read_coverage(folder, name, egos) for name in names}

    def read(drive: str) -> Drive:
        return _read_drive(folder, detections, drive, egos[drive], {n: coverage[n][drive].copy() for n in names})

    return Log(folder, drives, names, read, kinds=("car",), notes=(_NOTE,)).warning(warnings)


def detection_file(detections: Path, sensor: str, drive: str) -> Path:
    return _sensor_folder(detections, sensor) / f"{drive}.txt"


def _sensor_folder(detections: Path, sensor: str) -> Path:
    """The benchmark's own tools keep a tracker's files in NAME/data/."""
    return detections / sensor / "data" if (detections / sensor / "data").is_dir() else detections / sensor


def _drives(folder: Path) -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in folder.glob("[!.]*.txt")))


def _read_egos(folder: Path, drives: Sequence[str]) -> dict[str, pd.DataFrame]:
    if (folder / "oxts").is_dir():
        return {drive: read_oxts(folder / "oxts" / f"{drive}.txt") for drive in drives}
    path = find_table(folder, "ego")
    if path is None:
        raise InputError("expected the ego's motion in oxts/ or ego.csv", file=folder)
    egos = read_ego(path)
    for drive in drives:
        if drive not in egos:
            raise InputError(f"no rows for the labelled drive '{drive}'", file=path, field="drive")
    return egos


def _read_drive(
    folder: Path, detections: Path, drive: str, imu: pd.DataFrame, coverage: dict[str, np.ndarray]
) -> Drive:
    calibration = read_calibration(folder / "calib" / f"{drive}.txt")
    label_path = folder / "label_02" / f"{drive}.txt"
    labels = read_objects(label_path)
    dont_care = labels[labels["type"] == "dontcare"]
    truth = drive_objects(_in_ego_frame(labels, calibration, dont_care[:0]), imu, label_path)
    sensors, warnings = {}, []
    for name, covered in coverage.items():
        path = detection_file(detections, name, drive)
        if not path.is_file():
            sensors[name], covered[:] = truth[:0], False
            warnings.append(f"{name} has no file for drive {drive}, and is not judged there.")
            continue
        sensors[name] = drive_objects(_in_ego_frame(read_objects(path), calibration, dont_care), imu, path)
        gap, reported = _MISSING_SCANS.get(drive), set(sensors[name]["frame"])
        if gap and reported.isdisjoint(gap) and {gap.start - 1, gap.stop} <= reported:
            covered[imu["frame"].isin(gap)] = False
            warnings.append(
                f"KITTI has no lidar in drive {drive}, frames {gap[0]}-{gap[-1]}: {name} is not judged there."
            )
    return Drive(drive, _at_centre(imu, calibration), truth, sensors, coverage, tuple(warnings))


def _centre(calibration: Calibration) -> np.ndarray:
    """The centre of the ego's body, as seen from the GPS/IMU unit."""
    return calibration.camera_to_imu[:2, 3] + (CENTRE_AHEAD_OF_CAMERA, 0.0)


def _at_centre(imu: pd.DataFrame, calibration: Calibration) -> pd.DataFrame:
    ego = imu.assign(length=imu.get("length", EGO_LENGTH), width=imu.get("width", EGO_WIDTH))
    if "x" not in ego:
        return ego
    offset = complex(*_centre(calibration)) * np.exp(1j * ego["heading"].to_numpy())
    return ego.assign(x=ego["x"] + offset.real, y=ego["y"] + offset.imag)


def _in_ego_frame(rows: pd.DataFrame, calibration: Calibration, dont_care: pd.DataFrame) -> pd.DataFrame:
    rows = rows[rows["type"] != "dontcare"]
    rotation, shift = calibration.camera_to_imu[:2, :3], calibration.camera_to_imu[:2, 3]
    centres = rows[["x", "y", "z"]].to_numpy(float) - np.outer(rows["h"], (0, 0.5, 0))
    x, y = (centres @ rotation.T + shift - _centre(calibration)).T
    ry = rows["ry"].to_numpy(float)
    forward = rotation @ np.stack([np.cos(ry), np.zeros_like(ry), -np.sin(ry)])
    column = _pixels(centres, calibration)[:, 0]
    in_view = (centres[:, 2] > 0) & (column >= 0) & (column <= IMAGE_SIZE[0])
    table = pd.DataFrame({"frame": rows["frame"], "kind": rows["type"], "length": rows["l"], "width": rows["w"]})
    return table.assign(
        id=[f"{number:.0f}" if number >= 0 else "" for number in rows["id"]] if "id" in rows else "",
        x=x,
        y=y,
        heading=np.where(ry == _UNKNOWN_ANGLE, np.nan, np.arctan2(forward[1], forward[0])),
        score=rows.get("score", np.nan),
        occluded=rows.get("occluded", np.nan),
        labelled=in_view & ~_mostly_inside(rows["frame"], _image_boxes(rows, calibration), dont_care),
    )


def _pixels(points: np.ndarray, calibration: Calibration) -> np.ndarray:
    image = points @ calibration.projection[:, :3].T + calibration.projection[:, 3]
    return image[..., :2] / np.maximum(image[..., 2:], 0.1)


def _image_boxes(rows: pd.DataFrame, calibration: Calibration) -> np.ndarray:
    """(n, 4), from the 3-D boxes, since many detectors leave their image boxes blank."""
    x, y, z, height, width, length, ry = rows[["x", "y", "z", "h", "w", "l", "ry"]].to_numpy(float).T[:, :, None]
    ry = np.where(ry == _UNKNOWN_ANGLE, np.pi / 2, ry)
    along, across, up = np.array(list(product((-0.5, 0.5), (-0.5, 0.5), (0, 1)))).T
    offset = (along * length + 1j * across * width) * np.exp(-1j * ry)
    corners = np.stack([x + offset.real, y - up * height, z + offset.imag], axis=-1)
    pixels = np.clip(_pixels(corners, calibration), 0, IMAGE_SIZE)
    return np.hstack([pixels.min(axis=1), pixels.max(axis=1)])


def _mostly_inside(frames: pd.Series, boxes: np.ndarray, regions: pd.DataFrame) -> np.ndarray:
    """Whether more than half of each box lies in one region of its frame, which is the KITTI benchmark's rule."""
    pairs = pd.DataFrame({"frame": frames.to_numpy(), "row": np.arange(len(frames))}).merge(regions, on="frame")
    rows = pairs["row"].to_numpy(int)
    box, region = boxes[rows], pairs[["x1", "y1", "x2", "y2"]].to_numpy(float)
    shared = np.maximum(np.minimum(box[:, 2:], region[:, 2:]) - np.maximum(box[:, :2], region[:, :2]), 0)
    inside = np.zeros(len(frames), bool)
    inside[rows[shared.prod(axis=1) > (box[:, 2:] - box[:, :2]).prod(axis=1) / 2]] = True
    return inside
