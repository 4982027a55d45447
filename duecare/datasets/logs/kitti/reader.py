"""A KITTI tracking folder as a log: camera coordinates become the ego's, and what was not labelled is marked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.core.reading import Doubt
from duecare.datasets.io.drive_labels import DriveLabels
from duecare.datasets.io.tables import find_table
from duecare.datasets.io.text_files import bare_name, files_in
from duecare.datasets.logs.assembly import Rows, assemble_drive
from duecare.datasets.logs.image_boxes import EDGES, lifted
from duecare.datasets.logs.kitti.outputs import drive_files, frame_files, is_image_only, text_files
from duecare.datasets.logs.kitti.text import (
    UNKNOWN_ANGLE,
    Calibration,
    naming_frames,
    read_calibration,
    read_image_boxes,
    read_objects,
    read_oxts,
)
from duecare.datasets.logs.log import Drive, Log, choose_sensors, drive_objects, read_coverage, read_ego, steps_of
from duecare.datasets.logs.rig import TRUTH
from duecare.road.lane_map import LaneMap
from duecare.sensing.lifting import Camera

# The recording car is a Passat estate, whose centre we take to be a little ahead of the reference camera.
EGO_LENGTH = 4.77
EGO_WIDTH = 1.82
CENTRE_AHEAD_OF_CAMERA = 0.25
_CAMERA_HEIGHT = 1.65  # metres, from the data set's description of its sensors
IMAGE_SIZE, _SMALLER_BY = (1242, 375), 20  # pixels
_MISSING_SCANS = {"0001": range(177, 181)}  # the data set has no lidar scan for these frames
_NOTE = (
    "KITTI labels only what the front camera sees. Objects whose centre is outside its image are not judged, "
    "nor are unmatched detections in a DontCare box."
)


@dataclass(frozen=True)
class _Output:
    """What one sensor has for one drive."""

    path: Path | None  # a file, or a folder of a file per frame
    image_only: bool
    covered: np.ndarray  # per frame, by coverage/
    listed: bool  # whether coverage/ has a table for it


def read_kitti(
    folder: Path, outputs: Mapping[str, Path], sensors: Sequence[str] | None, lane_map: LaneMap | None
) -> Log:
    """`outputs` is from `find_outputs`. Image boxes are lifted onto the map, if there is one."""
    names = choose_sensors(list(outputs), sensors, folder)
    drives = tuple(sorted(text_files(folder / "label_02")))
    if not drives:
        raise InputError("expected label files such as 0001.txt", file=folder / "label_02")
    warnings = []
    files = {name: drive_files(outputs[name], drives) for name in names}
    for name in names:
        if unlabelled := sorted(set(files[name]) - set(drives)):
            warnings.append(f"{name} has files for drives with no labels, which are left out: {', '.join(unlabelled)}.")
    egos = _read_egos(folder, drives)
    coverage = {name: read_coverage(folder, name, egos) for name in names}
    listed = {name for name in names if find_table(folder / "coverage", name)}
    labelled_path = None if TRUTH in outputs else find_table(folder / "coverage", TRUTH)
    labelled = read_coverage(folder, TRUTH, egos) if labelled_path else {}

    def read(drive: str) -> Drive:
        own = {
            name: _Output(files[name].get(drive), is_image_only(outputs[name]), coverage[name][drive], name in listed)
            for name in names
        }
        whole = _read_drive(folder, drive, egos[drive], own, lane_map)
        return _in_labelled_frames(whole, labelled[drive], labelled_path) if labelled_path else whole

    how = "their expected size and " + ("roughly level ground" if lane_map is None else "the map's surface")
    flat = [f"{name} gives image boxes, which are placed by {how}." for name in names if is_image_only(outputs[name])]
    return Log(folder, drives, names, read, kinds=("car",), notes=(_NOTE, *flat)).with_warnings(warnings)


def _file(folder: Path, drive: str) -> Path:
    """It may not exist."""
    plain = folder / f"{drive}.txt"
    return plain if plain.exists() else next((p for p in files_in(folder, (".txt",)) if bare_name(p) == drive), plain)


def _read_egos(folder: Path, drives: Sequence[str]) -> dict[str, pd.DataFrame]:
    if (folder / "oxts").is_dir():
        return {drive: read_oxts(_file(folder / "oxts", drive)) for drive in drives}
    path = find_table(folder, "ego")
    if path is None:
        raise InputError("expected the ego's motion in oxts/ or ego.csv", file=folder)
    labels = DriveLabels(drives, "label_02/", path)
    egos = {labels.find(name) or name: ego for name, ego in read_ego(path).items()}
    for drive in drives:
        if drive not in egos:
            raise InputError(f"no rows for the labelled drive '{drive}'", file=path, field="drive")
    return egos


def _read_drive(
    folder: Path,
    drive: str,
    imu: pd.DataFrame,
    outputs: Mapping[str, _Output],
    lane_map: LaneMap | None,
) -> Drive:
    calibration = read_calibration(_file(folder / "calib", drive))
    label_path = _file(folder / "label_02", drive)
    labels = read_objects(label_path)
    labels["type"] = labels["type"].replace("person", "person_sitting")  # as the object benchmark calls it
    dont_care = labels[labels["type"] == "dontcare"]
    truth = drive_objects(_in_ego_frame(labels, calibration, dont_care[:0]), imu, label_path)
    ego = _at_centre(imu, calibration)
    sensors = {}
    coverage = {}
    warnings = []
    for name, output in outputs.items():
        if (path := output.path) is None:
            sensors[name] = truth[:0]
            coverage[name] = np.zeros(len(imu), bool)
            warnings.append(f"{name} has no file for drive {drive}, and is not judged there.")
            continue
        with naming_frames(path):
            if output.image_only:
                objects = _lifted(path, ego, calibration, dont_care, lane_map)
            else:
                objects = _in_ego_frame(read_objects(path), calibration, dont_care)
            sensors[name] = drive_objects(objects, imu, path)
        covered = output.covered.copy()
        gap = None if output.image_only else _MISSING_SCANS.get(drive)
        reported = set(sensors[name]["frame"])
        if gap and reported.isdisjoint(gap) and {gap.start - 1, gap.stop} <= reported:
            covered[imu["frame"].isin(gap)] = False
            warnings.append(
                f"KITTI has no lidar in drive {drive}, frames {gap[0]}-{gap[-1]}: {name} is not judged there."
            )
        if path.is_dir() and not output.listed:
            absent = covered & ~imu["frame"].isin(frame_files(path)).to_numpy()
            covered &= ~absent
            if absent.any():
                warnings.append(_absent_files(name, drive, imu["frame"][absent]))
        coverage[name] = covered
    return Drive(drive, ego, truth, sensors, coverage, tuple(warnings))


def _absent_files(sensor: str, drive: str, frames: pd.Series) -> Doubt:
    """A tool that writes no file where it sees nothing would hide its misses."""
    return Doubt(
        f"{sensor} has no file for {len(frames)} frames of drive {drive}, such as {frames.iloc[0]:06d}.txt, and is not "
        f"judged there. Add an empty file where it saw nothing, or list the frames it ran on in coverage/{sensor}.csv."
    )


def _in_labelled_frames(drive: Drive, labelled: np.ndarray, path: Path) -> Drive:
    """`labelled` is per frame, from the table at `path`."""

    def objects(table: pd.DataFrame) -> Rows:
        return Rows(table.drop(columns="step"), path)

    def frames(chosen: np.ndarray) -> Rows:
        return Rows(drive.ego.loc[chosen, ["frame"]], path)

    sensors = {name: objects(table) for name, table in drive.sensors.items()}
    coverage = {name: frames(covered) for name, covered in drive.coverage.items()}
    judged = assemble_drive(drive.name, drive.ego, objects(drive.truth), sensors, coverage, frames(labelled))
    return replace(judged, warnings=drive.warnings)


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
    rotation = calibration.camera_to_imu[:2, :3]
    shift = calibration.camera_to_imu[:2, 3]
    centres = rows[["x", "y", "z"]].to_numpy(float) - np.outer(rows["h"], (0, 0.5, 0))
    x, y = (centres @ rotation.T + shift - _centre(calibration)).T
    ry = rows["ry"].to_numpy(float)
    forward = rotation @ np.stack([np.cos(ry), np.zeros_like(ry), -np.sin(ry)])
    column = _pixels(centres, calibration)[:, 0]
    in_view = (centres[:, 2] > 0) & (column >= 0) & (column <= IMAGE_SIZE[0])
    table = pd.DataFrame({"frame": rows["frame"], "kind": rows["type"], "length": rows["l"], "width": rows["w"]})
    return table.assign(
        id=_ids(rows),
        x=x,
        y=y,
        heading=np.where(ry == UNKNOWN_ANGLE, np.nan, np.arctan2(forward[1], forward[0])),
        score=rows.get("score", np.nan),
        occluded=rows.get("occluded", np.nan),
        labelled=in_view & ~_mostly_inside(rows["frame"], _image_boxes(rows, calibration), dont_care),
    )


def _lifted(
    path: Path, ego: pd.DataFrame, calibration: Calibration, dont_care: pd.DataFrame, lane_map: LaneMap | None
) -> pd.DataFrame:
    rows = read_image_boxes(path).rename(columns={"type": "kind"})
    ego_to_imu = np.eye(4)
    ego_to_imu[:2, 3] = _centre(calibration)
    ego_to_imu[2, 3] = calibration.camera_to_imu[2, 3] - _CAMERA_HEIGHT
    # The images of some drives are a little smaller, which only the boxes that end at their border show.
    size = tuple(_border(rows[edge], most) for edge, most in zip(("x2", "y2"), IMAGE_SIZE, strict=True))
    camera = Camera(calibration.projection @ np.linalg.inv(calibration.camera_to_imu) @ ego_to_imu, (size[0], size[1]))
    table = lifted(rows, steps_of(rows, ego, path), ego, camera, lane_map)
    centres = np.column_stack([table["x"], table["y"], np.ones((len(table), 2))]) @ camera.projection.T
    in_view = (centres[:, 0] >= 0) & (centres[:, 0] <= IMAGE_SIZE[0] * centres[:, 2])
    labelled = in_view & ~_mostly_inside(rows["frame"], rows[EDGES].to_numpy(float), dont_care)
    kept = ["frame", "kind", "x", "y", "heading", "length", "width"]
    return table[kept].assign(id=_ids(rows), score=rows.get("score", np.nan), occluded=np.nan, labelled=labelled)


def _border(edges: pd.Series, most: int) -> int:
    return round(edges.max()) if most - _SMALLER_BY <= edges.max() < most else most


def _ids(rows: pd.DataFrame) -> list[str] | str:
    return [f"{number:.0f}" if number >= 0 else "" for number in rows["id"]] if "id" in rows else ""


def _pixels(points: np.ndarray, calibration: Calibration) -> np.ndarray:
    image = points @ calibration.projection[:, :3].T + calibration.projection[:, 3]
    return image[..., :2] / np.maximum(image[..., 2:], 0.1)


def _image_boxes(rows: pd.DataFrame, calibration: Calibration) -> np.ndarray:
    """(n, 4), from the 3-D boxes, since many detectors leave their image boxes blank."""
    x, y, z, height, width, length, ry = rows[["x", "y", "z", "h", "w", "l", "ry"]].to_numpy(float).T[:, :, None]
    ry = np.where(ry == UNKNOWN_ANGLE, np.pi / 2, ry)
    along, across, up = np.array(list(product((-0.5, 0.5), (-0.5, 0.5), (0, 1)))).T
    offset = (along * length + 1j * across * width) * np.exp(-1j * ry)
    corners = np.stack([x + offset.real, y - up * height, z + offset.imag], axis=-1)
    pixels = np.clip(_pixels(corners, calibration), 0, IMAGE_SIZE)
    return np.hstack([pixels.min(axis=1), pixels.max(axis=1)])


def _mostly_inside(frames: pd.Series, boxes: np.ndarray, regions: pd.DataFrame) -> np.ndarray:
    """Whether more than half of each box lies in one region of its frame, which is the KITTI benchmark's rule."""
    pairs = pd.DataFrame({"frame": frames.to_numpy(), "row": np.arange(len(frames))}).merge(regions, on="frame")
    rows = pairs["row"].to_numpy(int)
    box = boxes[rows]
    region = pairs[EDGES].to_numpy(float)
    shared = np.maximum(np.minimum(box[:, 2:], region[:, 2:]) - np.maximum(box[:, :2], region[:, :2]), 0)
    inside = np.zeros(len(frames), bool)
    inside[rows[shared.prod(axis=1) > (box[:, 2:] - box[:, :2]).prod(axis=1) / 2]] = True
    return inside
