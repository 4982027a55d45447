"""An Argoverse 2 vector map."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from duecare.core.errors import InputError
from duecare.datasets.io.notes import Notes
from duecare.datasets.io.text_files import read_json
from duecare.datasets.maps.lanelets import LONGEST_ROAD, is_mirrored, paired, ring_of, same_way, sound_map
from duecare.road.lane_map import Lanelet, LaneMap, distances_along

MAP_NAMES = "log_map_archive_*.json"
_MOST_POINTS = 1000


def read_argoverse_map(path: Path, notes: Notes) -> LaneMap:
    document = read_json(path)
    if not isinstance(document, dict) or "lane_segments" not in document:
        raise InputError("this is missing; expected an Argoverse 2 vector map", file=path, field="lane_segments")
    segments = _entries(document, "lane_segments", path)
    lanelets = {name: _lanelet(name, segment, path) for name, segment in segments.items()}
    for name, segment in segments.items():
        for before in _ids(segment, "predecessors", name, path):
            if before in lanelets:
                lanelets[before] = replace(lanelets[before], successors=(*lanelets[before].successors, name))
    for name, one in lanelets.items():  # a map is cut out of a city, so links lead beyond its edge
        lanelets[name] = replace(
            one,
            successors=tuple(after for after in one.successors if after in lanelets),
            left_neighbour=_neighbour(one, lanelets.get(str(segments[name].get("left_neighbor_id")))),
            right_neighbour=_neighbour(one, lanelets.get(str(segments[name].get("right_neighbor_id")))),
        )
    crossings = [_crossing(name, one, path) for name, one in _entries(document, "pedestrian_crossings", path).items()]
    notes.add("Argoverse 2 maps hold no lights, signs or speed limits")
    areas = [
        _line(area, "area_boundary", f"drivable_areas.{name}", path)[:, :2]
        for name, area in _entries(document, "drivable_areas", path).items()
    ]
    rings = [ring for ring in areas if len(ring) > 2]
    return sound_map([*lanelets.values(), *crossings], path, notes, rings, map(ring_of, crossings))


def _entries(document: Mapping[str, Any], field: str, path: Path) -> dict[str, dict[str, Any]]:
    entries = document.get(field, {})
    if not isinstance(entries, dict) or not all(isinstance(entry, dict) for entry in entries.values()):
        raise InputError("expected an object for each id", file=path, field=field)
    return entries


def _ids(segment: Mapping[str, Any], key: str, name: str, path: Path) -> tuple[str, ...]:
    if not isinstance(ids := segment.get(key) or [], list):
        raise InputError("expected a list of ids", file=path, field=f"lane_segments.{name}.{key}")
    return tuple(map(str, ids))


def _line(entry: Mapping[str, Any], key: str, place: str, path: Path) -> np.ndarray:
    """x, y and z, which is NaN where the map has none."""
    try:
        points = np.array([(point["x"], point["y"], point.get("z")) for point in entry[key]], float)
    except (LookupError, TypeError, ValueError, OverflowError):
        points = np.zeros(0)
    if points.ndim != 2 or len(points) < 2 or not (np.abs(points[:, :2]) < 1e9).all():
        raise InputError("expected two or more points, each with a finite x and y", file=path, field=f"{place}.{key}")
    if distances_along(points[:, :2])[-1] > LONGEST_ROAD:
        raise InputError(f"expected at most {LONGEST_ROAD:.0f} m", file=path, field=f"{place}.{key}")
    return points


def _lanelet(name: str, segment: Mapping[str, Any], path: Path) -> Lanelet:
    left, right = (_line(segment, f"{side}_lane_boundary", f"lane_segments.{name}", path) for side in ("left", "right"))
    left, right = paired(left, right, min(int(distances_along(left[:, :2])[-1]) + 3, _MOST_POINTS))
    successors = _ids(segment, "successors", name, path)
    one = Lanelet(name, left[:, :2], right[:, :2], successors, heights=_heights(left, right))
    return replace(one, use="bicycle") if segment.get("lane_type") == "BIKE" else one


def _heights(left: np.ndarray, right: np.ndarray) -> np.ndarray | None:
    heights = np.column_stack([left[:, 2], right[:, 2]])
    return heights if np.isfinite(heights).all() else None


def _crossing(name: str, crossing: Mapping[str, Any], path: Path) -> Lanelet:
    left, right = (_line(crossing, key, f"pedestrian_crossings.{name}", path) for key in ("edge1", "edge2"))
    if (left[-1] - left[0])[:2] @ (right[-1] - right[0])[:2] < 0:
        right = right[::-1]
    left, right = paired(left, right)
    if is_mirrored(Lanelet(name, left[:, :2], right[:, :2])):
        left, right = right, left
    return Lanelet(f"crossing-{name}", left[:, :2], right[:, :2], use="footpath", heights=_heights(left, right))


def _neighbour(one: Lanelet, other: Lanelet | None) -> str | None:
    return other.id if other and same_way(one, other) else None
