"""What the summaries of the `map` commands hold. Each is a plain dict, and is saved as summary.json."""

from typing import TypedDict

from duecare.core.units import Metres, Seconds


class SimulatedDrivesSummary(TypedDict):
    """Drives that were simulated, to build a map from."""

    format_version: int
    simulated: bool
    road: str
    drives: int
    frames: int
    observations: int  # of lane marks and landmarks
    warnings: list[str]
    settings: dict[str, object]


class MapChange(TypedDict):
    """A landmark or lane mark that differs from the revision before. Its place is in the map's frame."""

    change: str  # added, removed or moved
    kind: str
    x: Metres
    y: Metres
    moved_by: Metres | None
    length: Metres | None  # of a mark


class MapSummary(TypedDict):
    """A map that was built or updated."""

    format_version: int
    simulated: bool
    revision: int
    drives: int  # used for this revision
    drives_in_all: int
    left_out: list[str]  # drives
    road_km: float
    lane_km: float
    lanelets: int
    marks: int
    landmarks: int
    bytes: int  # of map.json
    kb_per_km: float
    gps_shifts: dict[str, list[Metres]]  # from each drive's GPS to the map
    changes: list[MapChange] | None  # None for a first revision
    warnings: list[str]
    settings: dict[str, object]


class LocalisedDrive(TypedDict):
    """How well one drive was followed on the map."""

    frames: int
    lost_share: float
    first_fix: Seconds | None  # from the drive's start; None if it was never found
    losses: int  # times that a fix was lost again


class LocalisationSummary(TypedDict):
    """Drives that were localised on a map."""

    format_version: int
    simulated: bool
    frames: int
    lost_share: float
    lateral_sigma_median: Metres  # over the frames that are not lost
    drives: dict[str, LocalisedDrive]
    warnings: list[str]
    settings: dict[str, object]
