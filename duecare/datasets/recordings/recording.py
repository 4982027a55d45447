"""What every reader of recorded traffic gives."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.datasets.kinds import unknown_kinds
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
    """A reader's rows with the columns, types and order of a track table."""
    table = table[list(COLUMNS)].astype(dict.fromkeys(("drive", "id", "kind"), "string"))
    return table.assign(time=table["time"].round(TIME_DECIMALS)).sort_values(["id", "time"], kind="stable")
