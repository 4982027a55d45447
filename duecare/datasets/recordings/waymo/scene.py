"""One scenario, as both of its formats give it. Points are (n, 3) in world metres; a height that is not given is 0."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

RECORDING_CAR = "AV"
BIKE_LANE = 3  # a lane's type
STATE_COLUMNS = ("time", "x", "y", "z", "heading", "vx", "vy", "length", "width")


class CentreLine(NamedTuple):
    """The JSON holds only the points and the type."""

    points: np.ndarray
    for_bicycles: bool = False
    speed_limit: float | None = None  # m/s
    exits: tuple[str, ...] | None = None
    neighbours: tuple[str, ...] | None = None


class StopSign(NamedTuple):
    position: np.ndarray
    lanes: tuple[str, ...] | None = None  # the JSON does not say


class Sighting(NamedTuple):
    """What the light of a lane showed at a time, in seconds, and where cars stop for it."""

    time: float
    state: str  # as Waymo names it, in lower case: stop, arrow_go, unknown
    stop_point: tuple[float, float]


@dataclass
class Scene:
    """`tracks` has the valid steps: an `id`, a `kind` and STATE_COLUMNS."""

    name: str
    tracks: pd.DataFrame
    lanes: dict[str, CentreLine] = field(default_factory=dict)
    edges: list[np.ndarray] = field(default_factory=list)  # the road lies to their left
    driveways: list[np.ndarray] = field(default_factory=list)
    crosswalks: list[np.ndarray] = field(default_factory=list)
    stop_signs: list[StopSign] = field(default_factory=list)
    lights: dict[str, list[Sighting]] = field(default_factory=dict)  # by lane


def track_rows(ids: list[str], kinds: list[str], states: list[np.ndarray]) -> pd.DataFrame:
    """`states` has, for each road user, rows of STATE_COLUMNS."""
    rows = pd.DataFrame(np.concatenate([np.zeros((0, len(STATE_COLUMNS))), *states]), columns=list(STATE_COLUMNS))
    counts = [len(own) for own in states]
    return rows.assign(id=np.repeat(np.array(ids, object), counts), kind=np.repeat(np.array(kinds, object), counts))
