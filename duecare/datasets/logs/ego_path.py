"""The ego's motion and its lane: the map's, or else the path that it went on to drive. World points are complex."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.datasets.kinds import CAR_LENGTH, CAR_WIDTH
from duecare.datasets.logs.clocks import nearest
from duecare.road.lane import Lane, LaneSample, pose_at, project
from duecare.road.lane_map import LaneMap, smooth_lane
from duecare.road.map_matching import OFF_MAP, Matcher
from duecare.sensing.smoothing import smooth

_KNOT_SPACING = 3.0  # metres; closer points would turn a standing car's GPS jitter into bends
_SEEN_BEHIND, _SEEN_AHEAD = 150.0, 300.0  # metres of the map's lane beyond where the ego drove in it
_matcher_of = lru_cache(maxsize=1)(Matcher)


@dataclass(frozen=True)
class EgoPath:
    """Arrays have one entry per frame. Lanes are 1 m wide, so that their d is in metres."""

    lanes: tuple[Lane, ...]  # the driven path, and then the map's lanes
    in_lane: np.ndarray  # an index into those
    time: np.ndarray
    position: np.ndarray
    forward: np.ndarray  # unit vector
    speed: np.ndarray  # negative in reverse
    s: np.ndarray
    d: np.ndarray
    lat_speed: np.ndarray
    length: np.ndarray
    width: np.ndarray
    lane_width: np.ndarray

    def at(self, times: np.ndarray) -> "EgoPath":
        """The same path with an entry for each of `times`, which may lie between its own or a little beyond them."""
        row = nearest(self.time, times)
        speed = np.interp(times, self.time, self.speed)
        later = times - self.time[row]
        return replace(
            self,
            in_lane=self.in_lane[row],
            time=times,
            position=interpolate(self.time, self.position, times),
            forward=np.exp(1j * interpolate(self.time, np.unwrap(np.angle(self.forward)), times)),
            speed=speed,
            s=self.s[row] + speed * later,
            d=self.d[row] + self.lat_speed[row] * later,
            lat_speed=self.lat_speed[row],
            length=self.length[row],
            width=self.width[row],
            lane_width=self.lane_width[row],
        )

    def locate(self, step: np.ndarray, position: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Metres ahead of the ego along the lane, metres left of its centre, and the lane's unit vector there."""
        reach = 1.6 * np.abs(position - self.position[step]) + 5  # a half circle is π/2 times its chord
        found = np.empty((3, len(step)))
        in_lane = self.in_lane[step]
        near = self.s[step]
        for number, lane in enumerate(self.lanes):
            rows = np.flatnonzero(in_lane == number)
            found[:, rows] = _locate(lane, position[rows], near[rows], reach[rows])
        return found[0] - near, found[1], np.exp(1j * found[2])


def interpolate(time: np.ndarray, values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Along straight lines, which go on beyond both ends."""
    if len(time) < 2:
        return np.full(len(at), values[0])
    row = np.clip(np.searchsorted(time, at, "right") - 1, 0, len(time) - 2)
    share = (at - time[row]) / (time[row + 1] - time[row])
    return values[row] + share * (values[row + 1] - values[row])


def ego_speed(ego: pd.DataFrame) -> np.ndarray:
    """In m/s along the ego's heading, for each row of an ego table."""
    speed = _column(ego, "speed", np.nan)
    return ego_path(ego).speed if np.isnan(speed).any() else speed


def ego_path(ego: pd.DataFrame, lane_width: float = np.nan, lane_map: LaneMap | None = None) -> EgoPath:
    """A given speed is used as it is. Poses are smoothed, since they are noisy when differenced."""
    time = np.array(ego["time"], float)
    one_series = np.zeros(len(ego), np.int64)
    speed = _column(ego, "speed", np.nan)
    if "x" in ego:
        position, velocity = smooth(time, ego["x"].to_numpy() + 1j * ego["y"].to_numpy(), one_series)
        forward = np.exp(1j * smooth(time, np.unwrap(ego["heading"].to_numpy()) + 0j, one_series)[0].real)
        speed = np.where(np.isnan(speed), (velocity / forward).real, speed)
    else:
        position = np.concatenate([[0], np.cumsum(np.diff(time) * (speed[1:] + speed[:-1]) / 2)]) + 0j
        forward = np.ones(len(ego), complex)
    travelled = np.concatenate([[0], np.cumsum((np.diff(position) / forward[1:]).real)])
    lane, s = _driven_lane(position, forward, travelled)
    sizes = _column(ego, "length", CAR_LENGTH), _column(ego, "width", CAR_WIDTH), _column(ego, "lane_width", lane_width)
    centred = np.zeros(len(ego))
    path = EgoPath((lane,), one_series, time, position, forward, speed, s, centred, centred, *sizes)
    if lane_map is None:
        return path
    lost = ego["lost"].astype(str).str.lower().isin(["1", "1.0", "true"]) if "lost" in ego else np.zeros(len(ego), bool)
    path = _on_map(path, velocity, travelled, lane_map, lost)
    return replace(path, lane_width=np.where(np.isnan(_column(ego, "lane_width", np.nan)), path.lane_width, sizes[2]))


def _driven_lane(position: np.ndarray, forward: np.ndarray, travelled: np.ndarray) -> tuple[Lane, np.ndarray]:
    knots = [0]
    for step, distance in enumerate(travelled):
        if distance >= travelled[knots[-1]] + _KNOT_SPACING:
            knots.append(step)
    run_out = _KNOT_SPACING * np.arange(1, 5)  # straight on at both ends, the way that the ego faces
    end = max(int(np.argmax(travelled)), knots[-1])
    behind = position[0] - run_out[::-1] * forward[0]
    beyond = position[end] + run_out * forward[end]
    points = np.concatenate([behind, position[knots], beyond])
    lane = Lane(np.column_stack([points.real, points.imag]), width=1.0)
    along_knots = run_out[-1] + np.concatenate([[0], np.cumsum(np.abs(np.diff(position[knots])))])
    near = np.interp(travelled, travelled[knots], along_knots)
    return lane, _locate(lane, position, near, 10 + 0.002 * near)[0]


def _on_map(
    driven: EgoPath, velocity: np.ndarray, travelled: np.ndarray, lane_map: LaneMap, lost: ArrayLike
) -> EgoPath:
    """Each stretch between two changes of lane gets that lane. Off the map or `lost`, the driven path stays."""
    matcher = _matcher_of(lane_map)
    position = driven.position
    lanes = list(driven.lanes)
    matched = matcher.match(position.real, position.imag, np.angle(driven.forward))
    matched[np.asarray(lost)] = OFF_MAP
    in_lane, s, d, lat_speed, lane_width = map(
        np.copy, (driven.in_lane, driven.s, driven.d, driven.lat_speed, driven.lane_width)
    )
    for steps, chain in matcher.chains(matched):
        before = lane_map.backward(chain, _SEEN_BEHIND)
        points = np.concatenate([lane_map[name].centre for name in lane_map.onward(before, _SEEN_AHEAD)])
        lane = smooth_lane(points, 1.0)
        first = lane_map[chain[0]].length / 2
        middle = np.array([sum(lane_map[name].length for name in before[: -len(chain)]) + first])
        start = _locate(lane, position[steps][:1], middle, np.array([first + 10]))[0, 0]
        since = travelled[steps] - travelled[steps.start]
        s[steps], d[steps], heading = _locate(lane, position[steps], start + since, 10 + 0.02 * np.abs(since))
        in_lane[steps] = len(lanes)
        lat_speed[steps] = (velocity[steps] * np.exp(-1j * heading)).imag
        lane_width[steps] = [lane_map[matcher.names[number]].width for number in matched[steps]]
        lanes.append(lane)
    return replace(driven, lanes=tuple(lanes), in_lane=in_lane, s=s, d=d, lat_speed=lat_speed, lane_width=lane_width)


def _column(ego: pd.DataFrame, name: str, default: float) -> np.ndarray:
    return np.array(ego[name].fillna(default), float) if name in ego else np.full(len(ego), default)


def _locate(lane: Lane, position: np.ndarray, near: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """s, d and the lane's heading, looking only within `reach` of s = `near`, since a drive may pass a place twice."""
    out = np.empty((3, len(position)))
    _project_all(lane.samples, lane.spacing, np.array(position, complex), near - reach, near + reach, out)
    return out


@kernel
def _project_all(
    samples: Array[LaneSample], spacing: float, position: np.ndarray, low: np.ndarray, high: np.ndarray, out: np.ndarray
) -> None:
    for i in range(len(position)):
        s, d = project(
            samples, spacing, position[i].real, position[i].imag, int(low[i] / spacing), int(high[i] / spacing)
        )
        out[0, i] = s
        out[1, i] = d
        out[2, i] = pose_at(samples, spacing, s, 0.0)[2]
