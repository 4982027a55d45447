"""What nuScenes and Argoverse 2 share: boxes turned by quaternions, and detection files that lie beside the data."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from duecare.core.errors import InputError
from duecare.core.reading import warn

DETECTION_FOLDERS = ("detections", "sensors", "results")
_RAW_DATA = ("lidar", "cameras")  # what Argoverse 2 itself keeps in sensors/
_RESULTS = "results_nusc.json"  # mmdetection3d's, which it leaves among its logs
_SCORES = ("metrics_summary", "metrics_details")  # what nuScenes' evaluation writes beside the results
_PICKLE = (
    "a pickle is never opened, since that can run any code. Export the benchmark's own format: in mmdetection3d, set "
    "test_evaluator.submission_prefix for KITTI, or test_evaluator.jsonfile_prefix for nuScenes"
)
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
    pickles: dict[str, Path] = {}
    for place in dict.fromkeys(places):
        for path in sorted(place.glob("[!.]*")):
            if path.suffix in suffixes and path.stem not in (*own_files, *_SCORES):
                loose.setdefault(path.stem, []).append(path)
        for path in (path for name in DETECTION_FOLDERS for path in sorted((place / name).glob("[!.]*"))):
            if path.suffix == ".pkl":
                pickles[path.stem] = path
            elif path.suffix in suffixes:
                if path.stem not in _SCORES:
                    filed.setdefault(path.stem, []).append(path)
            elif not (path.parent.name == "sensors" and path.name in _RAW_DATA and _holds_raw_data(path)):
                for file in _results_in(path, suffixes):
                    filed.setdefault(path.name, []).append(file)
                if pickle := min(path.rglob("*.pkl"), default=None):
                    pickles[path.name] = pickle
    found = filed or loose
    note_pickles([path for name, path in pickles.items() if name not in found], needed=not found)
    return dict(sorted(found.items()))


def note_pickles(paths: Sequence[Path], needed: bool) -> None:
    """Says what to export instead: in an error if they are `needed`, as nothing else is there, or else in warnings."""
    for path in paths:
        if needed:
            raise InputError(_PICKLE, file=path)
        warn(path, f"It is not read: {_PICKLE}.")


def _results_in(folder: Path, suffixes: Collection[str]) -> list[Path]:
    files = sorted(file for file in folder.rglob("[!.]*") if file.suffix in suffixes and file.stem not in _SCORES)
    return [file for file in files if file.name == _RESULTS] or files


def _holds_raw_data(folder: Path) -> bool:
    return folder.name == "cameras" or all(path.stem.isdigit() for path in folder.glob("[!.]*"))


def refuse_far_boxes(objects: pd.DataFrame, path: Path, field: str, frame: str) -> None:
    """Boxes given in the wrong frame of reference land far from the ego."""
    distance = np.median(np.hypot(objects["x"], objects["y"])) if len(objects) else 0.0
    if distance > _OUT_OF_SIGHT:
        problem = f"the boxes lie about {distance:,.0f} m from the ego; expected positions in {frame}"
        raise InputError(problem, file=path, field=field)
