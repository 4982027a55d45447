"""What every reader of recorded traffic gives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.datasets.kinds import unknown_kinds
from duecare.datasets.maps.lanelets import LONGEST_ROAD, moved, ring_of
from duecare.road.lane_map import LaneMap

COLUMNS = ("drive", "time", "id", "kind", "x", "y", "heading", "vx", "vy", "length", "width")
LANE_COLUMNS = ("s", "d", "vs", "vd")
TRACKS_VERSION = 1
TIME_DECIMALS = 4


@dataclass(frozen=True)
class Problem:
    """Where a planner starts in a recording, and where it is to be by when. Times are on the recording's clock."""

    id: str
    time: float
    x: float
    y: float
    heading: float
    speed: float
    deadline: float  # the end of the goal's time window
    goal_lanelets: tuple[str, ...] = ()  # to reach any one of these, or of the areas, will do
    goal_areas: tuple[np.ndarray, ...] = ()  # polygons of shape (n, 2)
    benchmark: tuple[str, str, float] | None = None  # its CommonRoad file's id, version and seconds per step


@dataclass(frozen=True)
class Recording:
    """`read` gives one drive's rows, sorted by road user and then by time. A bare map has no drives.

    The map and the problems hold for every drive.
    """

    path: Path
    drives: tuple[str, ...]
    read: Callable[[str], pd.DataFrame]
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    lane_map: LaneMap | None = None
    problems: tuple[Problem, ...] = ()
    utm_origin: tuple[float, float] | None = None  # of its x and y, in metres, where the file says
    recorded: bool = False  # the file shows that its traffic is real. A plain table does not
    place: str = ""  # a name for where it was, if it has one that other files may share


def one_drive(
    path: Path,
    name: str,
    tracks: pd.DataFrame | None,
    simulated: bool = False,
    warnings: tuple[str, ...] = (),
    lane_map: LaneMap | None = None,
    problems: tuple[Problem, ...] = (),
) -> Recording:
    """`tracks` needs no `drive` column. With none, this is a bare map."""
    drives = {} if tracks is None else {name: as_tracks(tracks.assign(drive=name))}
    if drives:
        warnings = (*warnings, *unknown_kinds(drives[name]["kind"].dropna().unique()))
    return Recording(path, tuple(drives), drives.__getitem__, simulated, warnings, lane_map, problems)


def as_tracks(table: pd.DataFrame) -> pd.DataFrame:
    """A reader's rows with the columns, types and order of a track table. Its `elevation` is kept, if it has one."""
    table = table[[*COLUMNS, *({"elevation"} & set(table))]].astype(dict.fromkeys(("drive", "id", "kind"), "string"))
    return table.assign(time=table["time"].round(TIME_DECIMALS)).sort_values(["id", "time"], kind="stable")


def on_map(recording: Recording, given: Recording) -> Recording:
    """With the map of `given` in place of its own."""
    lane_map = given.lane_map
    if lane_map and given.utm_origin and recording.utm_origin:
        lane_map = moved(lane_map, np.subtract(given.utm_origin, recording.utm_origin))
    elif lane_map and given.utm_origin and recording.drives:
        _check_near(recording, lane_map, given.path)
    own = recording.lane_map
    problems = tuple(_by_area(problem, own) for problem in recording.problems) if own else ()
    warnings = tuple(dict.fromkeys((*recording.warnings, *given.warnings)))
    return replace(recording, lane_map=lane_map, problems=problems, warnings=warnings)


def _check_near(recording: Recording, lane_map: LaneMap, map_path: Path) -> None:
    """A map in latitude and longitude does not say where the tracks have their origin."""
    x, y = next(iter(lane_map.lanelets.values())).centre[0]
    rows = recording.read(recording.drives[0])
    if np.hypot(rows["x"] - x, rows["y"] - y).min() > LONGEST_ROAD:
        raise InputError(
            f"lies far from its map {map_path.name}, which is at x {x:.0f}, y {y:.0f} in UTM; give the tracks in UTM, "
            "the map's nodes local_x and local_y, or inD's tracks their recordingMeta file",
            file=recording.path,
        )


def _by_area(problem: Problem, lane_map: LaneMap) -> Problem:
    """The ids of one map mean nothing on another."""
    areas = (ring_of(lane_map[name]) for name in problem.goal_lanelets)
    return replace(problem, goal_lanelets=(), goal_areas=(*problem.goal_areas, *areas))
