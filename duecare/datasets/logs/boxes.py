"""What nuScenes and Argoverse 2 share: boxes turned by quaternions, and detection files that lie beside the data."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from duecare.core.errors import InputError

DETECTION_FOLDERS = ("detections", "sensors", "results")
_RAW_DATA = ("lidar", "cameras")  # what Argoverse 2 itself keeps in sensors/
_OUT_OF_SIGHT = 500.0  # metres


@dataclass(frozen=True)
class Car:
    """A recording car, whose poses are those of its rear axle."""

    length: float
    width: float
    centre_ahead: float

    def ego(self, time: np.ndarray, position: np.ndarray, rotation: Rotation) -> pd.DataFrame:
        x, y, _ = (position + rotation.apply([self.centre_ahead, 0, 0])).T
        table = pd.DataFrame({"frame": np.arange(len(time)), "time": time, "x": x, "y": y, "heading": yaw(rotation)})
        return table.assign(length=self.length, width=self.width)


def rotations(wxyz: np.ndarray) -> Rotation:
    return Rotation.from_quat(np.array(wxyz, float)[:, [1, 2, 3, 0]])


def yaw(rotation: Rotation) -> np.ndarray:
    forward = rotation.apply([1, 0, 0])
    return np.arctan2(forward[:, 1], forward[:, 0])


def find_detections(
    places: Iterable[Path], suffixes: Collection[str], own_files: Collection[str]
) -> dict[str, list[Path]]:
    """Each sensor's files: NAME.suffix or NAME/** in a detection folder of any place, else NAME.suffix in a place."""
    filed: dict[str, list[Path]] = {}
    loose: dict[str, list[Path]] = {}
    for place in dict.fromkeys(places):
        for path in sorted(place.glob("[!.]*")):
            if path.suffix in suffixes and path.stem not in own_files:
                loose.setdefault(path.stem, []).append(path)
        for path in (path for name in DETECTION_FOLDERS for path in sorted((place / name).glob("[!.]*"))):
            if path.suffix in suffixes:
                filed.setdefault(path.stem, []).append(path)
            elif not (path.parent.name == "sensors" and path.name in _RAW_DATA and _holds_raw_data(path)):
                for file in sorted(file for file in path.rglob("[!.]*") if file.suffix in suffixes):
                    filed.setdefault(path.name, []).append(file)
    return dict(sorted((filed or loose).items()))


def _holds_raw_data(folder: Path) -> bool:
    return folder.name == "cameras" or all(path.stem.isdigit() for path in folder.glob("[!.]*"))


def refuse_far_boxes(objects: pd.DataFrame, path: Path, field: str, frame: str) -> None:
    """Boxes given in the wrong frame of reference land far from the ego."""
    distance = np.median(np.hypot(objects["x"], objects["y"])) if len(objects) else 0.0
    if distance > _OUT_OF_SIGHT:
        problem = f"the boxes lie about {distance:,.0f} m from the ego; expected positions in {frame}"
        raise InputError(problem, file=path, field=field)
