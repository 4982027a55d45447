"""nuScenes' JSON tables with detection results as a log: a scene is a drive, and a sample is a frame."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.core.progress import progress
from duecare.datasets.kinds import kind_of
from duecare.datasets.logs.boxes import Car, find_detections, refuse_far_boxes, rotations, yaw
from duecare.datasets.logs.log import Drive, Log, choose_sensors, drive_objects
from duecare.datasets.logs.nuscenes.json_files import read_results
from duecare.datasets.logs.nuscenes.tables import read_annotations, read_samples

CAR = Car(length=4.08, width=1.73, centre_ahead=1.38)  # a Renault Zoe
_TABLES = (
    *("attribute", "calibrated_sensor", "category", "ego_pose", "instance", "log", "map", "sample"),
    *("sample_annotation", "sample_data", "scene", "sensor", "visibility", "lidarseg", "panoptic", "image_annotations"),
)
_TRACKED = ("bicycle", "bus", "car", "motorcycle", "pedestrian", "trailer", "truck")  # the tracking benchmark's
_DETECTED = tuple(sorted((*_TRACKED, "barrier", "construction_vehicle", "traffic_cone")))
_POSITION = ["x", "y", "z"]
_QUATERNION = ["qw", "qx", "qy", "qz"]
_NOTE = (
    "As in nuScenes' benchmark, a true object with no lidar or radar point is not judged, nor is a cycle in a rack. "
    "Unlike it, every range is judged unless validation.max_range is set; most published detectors stop near 50 m."
)
_TRACKING_NOTE = (
    "nuScenes' tracking results hold no barriers, cones or construction vehicles. Unless validation.kinds is set, "
    "every sensor is judged on the other seven classes."
)


def find_tables(folder: Path) -> Path | None:
    """The folder of tables: this one, or a version folder such as v1.0-mini inside it."""
    if (folder / "sample_annotation.json").is_file():
        return folder
    found = sorted(path.parent for path in folder.glob("[!.]*/sample_annotation.json"))
    found = [path for path in found if path.name != "v1.0-test"] or found
    if len(found) > 1:
        raise InputError(f"give one of the versions here as LOG: {', '.join(p.name for p in found)}", file=folder)
    return found[0] if found else None


def read_nuscenes(folder: Path, tables: Path, sensors: Sequence[str] | None = None) -> Log:
    files = find_detections([folder, tables], (".json",), _TABLES)
    if not files and tables.resolve().name.startswith("v1."):
        files = find_detections([tables.resolve().parent], (".json",), _TABLES)
    if not files:
        where = folder / "detections" / "NAME.json"
        raise InputError(f"these are nuScenes tables with no detections; put each result file at {where}", file=folder)
    names = choose_sensors(list(files), sensors, folder)
    warnings: list[str] = []
    with progress("Reading nuScenes", 2 + len(names)) as update:
        samples = read_samples(tables)
        update(1)
        truth = read_annotations(tables, samples)
        seen = {}
        covered = {}
        tracking = {}
        for done, name in enumerate(names, 2):
            update(done, name)
            seen[name], covered[name], tracking[name] = _read_sensor(name, files[name], samples, warnings)
    drives = tuple(samples["drive"][np.any(list(covered.values()), axis=0)].unique())
    if left_out := samples["drive"].nunique() - len(drives):
        warnings.append(f"No sensor reports on {left_out} of the {left_out + len(drives)} scenes, which are left out.")
    for name in names:
        if lacking := (samples["drive"].isin(drives) & ~covered[name]).sum():
            warnings.append(f"{name} has no entry for {lacking} samples of the scenes judged, and is not judged there.")
    kinds = None
    if any(_class_of(name) != name for name in truth["kind"].unique()):  # Lyft's tables have classes of their own
        kinds = _TRACKED if any(tracking.values()) else _DETECTED
    notes = (_NOTE, _TRACKING_NOTE) if kinds == _TRACKED else (_NOTE,)
    truth = _in_ego_frame(truth, samples)
    rows = [table.groupby("drive").indices for table in (truth, *seen.values())]

    def read(drive: str) -> Drive:
        here = (samples["drive"] == drive).to_numpy()
        frames = samples[here].reset_index(drop=True)
        ego = CAR.ego(frames["time"].to_numpy(), frames[_POSITION].to_numpy(), rotations(frames[_QUATERNION]))
        ego = ego.join(frames.filter(["location", "light", "weather"]))
        parts = [table.iloc[at.get(drive, [])] for table, at in zip((truth, *seen.values()), rows, strict=True)]
        racks = parts[0][parts[0]["kind"] == "static_object.bicycle_rack"]
        real, *found = (drive_objects(_outside_racks(part, racks), ego, tables) for part in parts)
        coverage = {name: covered[name][here] for name in names}
        return Drive(drive, ego, real, dict(zip(names, found, strict=True)), coverage)

    return Log(folder, drives, names, read, kinds=kinds, notes=notes).with_warnings(warnings)


def _read_sensor(
    name: str, paths: Sequence[Path], samples: pd.DataFrame, warnings: list[str]
) -> tuple[pd.DataFrame, np.ndarray, bool]:
    """The boxes, whether the sensor reported on each sample, and whether it is a tracker."""
    tracker = False
    parts = []
    reported = set[str]()
    for path in paths:
        boxes, tokens, tracking = read_results(path)
        tracker |= tracking
        if twice := tokens & reported:
            raise InputError(f"another file of {name} has sample {min(twice)} too", file=path, field="results")
        reported |= tokens
        boxes = _in_ego_frame(boxes[boxes["sample_token"].isin(samples.index)], samples)
        refuse_far_boxes(boxes, path, "translation", "the global frame")
        parts.append(boxes)
    covered = samples.index.isin(reported)
    boxes = pd.concat(parts, ignore_index=True)
    if not covered.any():
        problem = f"no sample token is one of these tables', such as {samples.index[0]}; is this another split?"
        raise InputError(problem, file=paths[0], field="results")
    if unknown := len(reported) - covered.sum():
        warnings.append(f"{name} reports on {unknown} samples that are not in the tables, which are left out.")
    if len(boxes) and (boxes[["vx", "vy"]] == 0).all(axis=None):
        warnings.append(f"Every velocity of {name} is 0, which is taken for a placeholder: they are estimated instead.")
        boxes = boxes.assign(vx=np.nan, vy=np.nan)
    return boxes, covered, tracker


def _class_of(category: str) -> str:
    """The benchmark's name for one of nuScenes' dotted categories, if it has one."""
    short = kind_of(str(category)).name
    return short if "." in str(category) and short in _DETECTED else category


def _in_ego_frame(boxes: pd.DataFrame, samples: pd.DataFrame) -> pd.DataFrame:
    at = samples.loc[boxes["sample_token"]]
    table = boxes.drop(columns=["sample_token", "z", "time", *_QUATERNION], errors="ignore").reset_index(drop=True)
    table = table.assign(drive=at["drive"].to_numpy(), frame=at["frame"].to_numpy(), heading=np.nan)
    if table.empty:
        return table
    to_ego = rotations(at[_QUATERNION]).inv()
    x, y, _ = to_ego.apply(boxes[_POSITION].to_numpy() - at[_POSITION].to_numpy()).T
    vx, vy, _ = to_ego.apply(np.column_stack([boxes["vx"], boxes["vy"], np.zeros(len(boxes))])).T
    heading = yaw(to_ego * rotations(boxes[_QUATERNION]))
    kind = table["kind"].map({name: _class_of(name) for name in table["kind"].unique()})
    return table.assign(x=x - CAR.centre_ahead, y=y, vx=vx, vy=vy, heading=heading, kind=kind)


def _outside_racks(objects: pd.DataFrame, racks: pd.DataFrame) -> pd.DataFrame:
    """A rack is labelled as a whole, and the cycles in it are not."""
    cycles = objects.loc[objects["kind"].isin(["bicycle", "motorcycle"]), ["frame", "x", "y"]]
    pairs = cycles.reset_index(names="row").merge(racks, on="frame", suffixes=("_cycle", ""))
    offset = (pairs["x_cycle"] - pairs["x"]).to_numpy() + 1j * (pairs["y_cycle"] - pairs["y"]).to_numpy()
    offset *= np.exp(-1j * pairs["heading"].to_numpy())
    inside = (np.abs(offset.real) <= pairs["length"] / 2) & (np.abs(offset.imag) <= pairs["width"] / 2)
    return objects.assign(labelled=objects.get("labelled", True) & ~objects.index.isin(pairs["row"][inside]))
