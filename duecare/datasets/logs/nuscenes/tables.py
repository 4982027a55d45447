"""nuScenes' relational tables, joined into samples and annotations in the global frame."""

from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.datasets.logs.nuscenes.json_files import (
    BOX,
    box_columns,
    follow,
    pose_columns,
    read_records,
    refuse_record,
)

_OCCLUSION = {"v80-100": 0.0, "v60-80": 1.0, "v40-60": 1.0, "v0-40": 2.0}  # on KITTI's scale
_LONGEST_STEP = 1.5  # seconds between annotations that still give a velocity, as in the devkit


def read_samples(folder: Path) -> pd.DataFrame:
    """By token, in order of time: `drive, frame, time`, the ego's pose, and the scene's conditions."""
    path = folder / "sample.json"
    samples = read_records(path, ("token", "timestamp", "scene_token"))
    if samples.empty:
        raise InputError("there are no samples", file=path)
    stamp = pd.to_numeric(samples["timestamp"], errors="coerce").astype(float)
    refuse_record(samples, ~np.isfinite(stamp), path, "timestamp", "expected microseconds")
    refuse_record(samples, samples.duplicated("token"), path, "token", "expected each token once")
    twice = samples.duplicated(["scene_token", "timestamp"])
    refuse_record(samples, twice, path, "timestamp", "expected each time once in a scene")
    scenes = follow(samples, "scene_token", path, _scenes(folder)).drop(columns="token")
    table = scenes.join(_poses(folder, samples)).assign(stamp=stamp).set_axis(pd.Index(samples["token"]))
    table = table.sort_values(["drive", "stamp"])
    by_drive = table.groupby("drive")["stamp"]
    return table.assign(frame=by_drive.cumcount(), time=(table["stamp"] - by_drive.transform("min")) / 1e6)


def read_annotations(folder: Path, samples: pd.DataFrame) -> pd.DataFrame:
    path = folder / "sample_annotation.json"
    rows = read_records(path, ("sample_token", "instance_token", *BOX))
    if rows.empty:
        raise InputError("there are no annotations; the test split has none", file=path)
    twice = rows.duplicated(["sample_token", "instance_token"])
    refuse_record(rows, twice, path, "instance_token", "expected each instance once in a sample")
    instances = read_records(folder / "instance.json", ("token", "category_token"))
    categories = read_records(folder / "category.json", ("token", "name"))
    instances["kind"] = follow(instances, "category_token", folder / "instance.json", categories)["name"]
    extra = rows.reindex(columns=["num_lidar_pts", "num_radar_pts", "visibility_token"])
    lidar, radar = (pd.to_numeric(extra[f"num_{name}_pts"], errors="coerce") for name in ("lidar", "radar"))
    levels = _optional(folder / "visibility.json", "level")
    boxes = box_columns(rows, path).assign(
        sample_token=rows["sample_token"],
        id=rows["instance_token"].astype(str),
        kind=follow(rows, "instance_token", path, instances)["kind"],
        time=follow(rows, "sample_token", path, samples[["time"]].reset_index())["time"],
        occluded=extra["visibility_token"].map(levels).map(_OCCLUSION).astype(float),
        labelled=(lidar != 0) | (radar > 0),
    )
    return _with_velocities(boxes)


def _with_velocities(boxes: pd.DataFrame) -> pd.DataFrame:
    """The difference between an instance's neighbouring annotations."""
    track = boxes.sort_values("time", kind="stable")[["id", "time", "x", "y"]]
    before, after = (track.groupby("id").shift(step) for step in (1, -1))
    steps = before["time"].notna().astype(int) + after["time"].notna()
    change = after.fillna(track) - before.fillna(track)
    span = change["time"].where((steps > 0) & (change["time"] <= _LONGEST_STEP * steps))
    return boxes.assign(vx=change["x"] / span, vy=change["y"] / span)


def _scenes(folder: Path) -> pd.DataFrame:
    rows = read_records(folder / "scene.json", ("token", "name"))
    refuse_record(rows, rows.duplicated("name"), folder / "scene.json", "name", "expected each name once")
    extra = rows.reindex(columns=["description", "log_token"]).astype("string").fillna("")
    scenes = pd.DataFrame({"token": rows["token"], "drive": rows["name"].astype(str)})
    if locations := _optional(folder / "log.json", "location"):
        scenes["location"] = extra["log_token"].map(locations)
    if (extra["description"] != "").any():
        words = extra["description"].str.lower()
        scenes["light"] = np.where(words.str.contains(r"\bnight\b"), "night", "day")
        scenes["weather"] = np.where(words.str.contains(r"(?<!after )\brain"), "rain", "no rain")
    return scenes


def _poses(folder: Path, samples: pd.DataFrame) -> pd.DataFrame:
    """The pose at the top lidar's key frame, on which the boxes were drawn, or else at the nearest in time."""
    path = folder / "sample_data.json"
    fields = ("sample_token", "ego_pose_token")
    data = read_records(path, fields, keep=lambda record: record.get("is_key_frame", True))
    data = data.reindex(columns=[*fields, "calibrated_sensor_token", "timestamp"])
    sensor = data["calibrated_sensor_token"].map(_optional(folder / "calibrated_sensor.json", "sensor_token"))
    data["other"] = sensor.map(_optional(folder / "sensor.json", "channel")) != "LIDAR_TOP"
    due = data["sample_token"].map(samples.set_index("token")["timestamp"])
    data["apart"] = (pd.to_numeric(data["timestamp"], errors="coerce") - pd.to_numeric(due)).abs()
    data = data.sort_values(["other", "apart"]).drop_duplicates("sample_token")
    rows = pd.Index(data["sample_token"]).get_indexer(samples["token"])
    refuse_record(samples, rows < 0, folder / "sample.json", "token", "expected a key frame in sample_data.json")
    data = data.iloc[rows]
    pose_path = folder / "ego_pose.json"
    wanted = set(data["ego_pose_token"])
    poses = read_records(pose_path, ("token", "translation", "rotation"), lambda record: record.get("token") in wanted)
    poses = pose_columns(poses, pose_path).assign(token=poses["token"])
    return follow(data, "ego_pose_token", path, poses).drop(columns="token").set_axis(samples.index)


def _optional(path: Path, field: str) -> dict[str, str]:
    """One field by token, from a table that we can do without."""
    rows = read_records(path, ("token",)) if path.is_file() else pd.DataFrame()
    return dict(zip(rows["token"], rows[field], strict=True)) if field in rows else {}
