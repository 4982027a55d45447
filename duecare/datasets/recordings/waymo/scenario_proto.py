"""The official format: one Scenario message as a Scene."""

from collections.abc import Iterable
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from google.protobuf.message import DecodeError

from duecare.core.errors import InputError
from duecare.datasets.maps.lanelets import SPEED_UNITS
from duecare.datasets.recordings.waymo.messages import message_class
from duecare.datasets.recordings.waymo.scene import (
    BIKE_LANE,
    RECORDING_CAR,
    STATE_COLUMNS,
    CentreLine,
    Scene,
    Sighting,
    StopSign,
    track_rows,
)

_KINDS = {1: "car", 2: "pedestrian", 3: "cyclist"}
_LIGHT_STATES = dict(
    enumerate(
        ("arrow_stop", "arrow_caution", "arrow_go", "stop", "caution", "go", "flashing_stop", "flashing_caution"), 1
    )
)
_STATE = attrgetter("center_x", "center_y", "center_z", "heading", "velocity_x", "velocity_y", "length", "width")
_POINT = attrgetter("x", "y", "z")


def parse_scenario(data: bytes) -> Scene:
    """An InputError names the field, and leaves the file to the caller."""
    scenario = _parsed("Scenario", data)
    if scenario is None or not (scenario.tracks and scenario.timestamps_seconds):
        example = _parsed("Example", data)
        if example is not None and any(entry.key.isascii() and entry.key for entry in example.features.feature):
            raise InputError("is a tf.Example; expected a Scenario, from Waymo's scenario/ folder and not tf_example/")
        raise InputError("expected a Scenario of the Waymo Open Motion data set, with tracks and timestamps")
    times = np.array(scenario.timestamps_seconds)
    if not (np.isfinite(times).all() and (np.diff(times) > 1e-3).all()):
        raise InputError("expected times that rise", field="timestamps_seconds")
    times -= times[0]
    scene = Scene(scenario.scenario_id.decode(errors="replace"), _tracks(scenario, times))
    for feature in scenario.map_features:
        _add_feature(scene, feature)
    for time, step in zip(times, scenario.dynamic_map_states, strict=False):
        for light in step.lane_states:
            point = (light.stop_point.x, light.stop_point.y) if light.HasField("stop_point") else (np.nan, np.nan)
            sighting = Sighting(float(time), _LIGHT_STATES.get(light.state, "unknown"), point)
            scene.lights.setdefault(str(light.lane), []).append(sighting)
    return scene


def _parsed(message: str, data: bytes) -> Any:
    try:
        return message_class(message).FromString(data)
    except DecodeError:
        return None


def _tracks(scenario: Any, times: np.ndarray) -> pd.DataFrame:
    ids = [str(track.id) for track in scenario.tracks]
    if scenario.HasField("sdc_track_index") and 0 <= scenario.sdc_track_index < len(ids):
        ids[scenario.sdc_track_index] = RECORDING_CAR
    states = []
    for index, track in enumerate(scenario.tracks):
        if len(track.states) > len(times):
            problem = f"expected a state for each of {len(times)} timestamps, got {len(track.states)}"
            raise InputError(problem, field=f"tracks.{index}.states")
        valid = [(time, *_STATE(state)) for time, state in zip(times, track.states, strict=False) if state.valid]
        states.append(np.array(valid).reshape(-1, len(STATE_COLUMNS)))
    return track_rows(ids, [_KINDS.get(track.object_type, "unknown") for track in scenario.tracks], states)


def _add_feature(scene: Scene, feature: Any) -> None:
    if feature.HasField("lane"):
        lane = feature.lane
        scene.lanes[str(feature.id)] = CentreLine(
            _points(lane.polyline),
            lane.type == BIKE_LANE,
            lane.speed_limit_mph * SPEED_UNITS["mph"] if 0 < lane.speed_limit_mph < np.inf else None,
            tuple(map(str, lane.exit_lanes)),
            tuple(str(other.feature_id) for other in (*lane.left_neighbors, *lane.right_neighbors)),
        )
    elif feature.HasField("road_edge"):
        scene.edges.append(_points(feature.road_edge.polyline))
    elif feature.HasField("stop_sign"):
        sign = feature.stop_sign
        scene.stop_signs.append(StopSign(_points([sign.position])[0], tuple(map(str, sign.lane))))
    elif feature.HasField("crosswalk"):
        scene.crosswalks.append(_points(feature.crosswalk.polygon))
    elif feature.HasField("driveway"):
        scene.driveways.append(_points(feature.driveway.polygon))


def _points(points: Iterable[Any]) -> np.ndarray:
    return np.array(list(map(_POINT, points))).reshape(-1, 3)
