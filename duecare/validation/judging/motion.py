"""Velocities along the lane, estimated where a table gives none.

Velocities in a table are used as given. Truth without them is smoothed both ways in time, by a parabola over 1.25 s,
and so is the ego's path. A sensor without them gets a tracker that sees only that sensor's detections up to the
present frame:

- Each track mixes two Kalman filters (an IMM): the object stands, or it moves and accelerates. A vehicle is taken to
  move mostly along its heading, or more loosely along the lane if it has none.
- Noise is learnt from the sensor's own output, along the line of sight and across it, so a clean sensor is followed
  faster.
- Errors in the ego's pose make all standing objects seem to slide sideways, in the truth too. That drift is learnt
  from the objects that stand, and applied to every track.
- A new track is taken to stand still, so a moving car can cause a miss or a ghost in the frame where it first appears.
  One that is right behind the ego is given the ego's speed instead.

In the truth as in the sensors, a vehicle estimated at under 0.5 m/s does not move across its own axis. That matters
where parked cars lie within centimetres of the safe lateral distance, as they often do under the `ad-rss` preset.

No causal tracker can agree with the truth in every frame, since the truth looks 0.6 s ahead. The `smoothed` figure
beside each rate shows what remains when the sensor's velocities look ahead too.
"""

import math

import numpy as np

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.datasets.logs.ego_path import EgoPath
from duecare.sensing.drift import ego_motion
from duecare.sensing.smoothing import smooth
from duecare.sensing.tracker import Detection, track
from duecare.sensing.velocity import velocities
from duecare.validation.judging.placing import Objects

# How fast a new track may turn out to move along and across itself: standard deviations in m/s.
_VEHICLE = (15.0, 1.0)
_UNKNOWN_HEADING = (15.0, 3.0)
_ON_FOOT = (1.5, 1.5)
_FIXED = (0.1, 0.1)
_SIDESLIP_FROM_LANE = 3.0  # without a heading, the lane is a rough guess at a vehicle's axis
_STANDS = 0.5  # m/s
_NOISE = 0.1
_NOISE_PER_METRE = 0.005


def fill_velocities(objects: Objects, path: EgoPath, hindsight: bool) -> None:
    """Sets `speed` along the lane and `lat_speed` to its left, in m/s, whether they are `estimated`, and whether that
    is from a `new_track`. No verdict on a sensor may use `hindsight`."""
    velocity = objects["given_velocity"]
    estimated = np.isnan(velocity)
    new = np.zeros(len(objects), bool)
    if estimated.any():
        tracked, new = _estimate(objects, path, hindsight)
        velocity = np.where(estimated, tracked, velocity)
        new = new & estimated
    along_lane = velocity / objects["tangent"]
    following = np.flatnonzero(new & (objects["s"] < 0))
    following = following[_in_the_wake(objects, following, path)]
    along_lane[following] = np.maximum(path.speed[objects["step"][following]], 0)
    objects["speed"] = along_lane.real
    objects["lat_speed"] = along_lane.imag
    objects["estimated"] = estimated
    objects["new_track"] = new


def _in_the_wake(objects: Objects, behind: np.ndarray, path: EgoPath) -> np.ndarray:
    """Vehicles where the ego has just driven. They cannot have been standing there, so they are taken to keep pace."""
    step = objects["step"][behind]
    overlaps = np.abs(objects["d"][behind] - path.d[step]) < path.width[step] / 2
    return overlaps & ~objects["on_foot"][behind] & ~objects["fixed"][behind]


def _estimate(objects: Objects, path: EgoPath, hindsight: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each object's velocity in the world, and whether its track is too new to have one."""
    found = Detection.zeros(len(objects))
    _as_detections(objects, path.position, path.forward, path.speed, found)
    number, new = track(found)
    if hindsight:
        order = np.argsort(number, kind="stable")
        velocity = np.empty(len(objects), complex)
        velocity[order] = smooth(found["time"][order], found["position"][order], number[order])[1]
        velocity[np.bincount(number, ~new)[number] == 0] = 0  # what was never borne out may be two objects
    else:
        ego = ego_motion(path.time, path.position, path.forward, path.speed)
        velocity = velocities(found, number, new, ego, np.ascontiguousarray(objects["step"]))
    return _without_sliding(objects, velocity), new


def _without_sliding(objects: Objects, velocity: np.ndarray) -> np.ndarray:
    """A vehicle that all but stands cannot move across its own axis. If it seems to, the ego's pose has drifted."""
    stands = (np.abs(velocity) < _STANDS) & ~objects["on_foot"]
    return np.where(stands, (velocity / objects["axis"]).real * objects["axis"], velocity)


@kernel
def _as_detections(
    objects: Objects, position: np.ndarray, forward: np.ndarray, speed: np.ndarray, out: Array[Detection]
) -> None:
    for row in range(len(objects)):
        one = objects[row]
        found = out[row]
        step = objects[row].step
        found.time = one.time
        found.position = one.position
        found.axis = one.axis
        offset = one.position - position[step]
        found.sight = offset / abs(offset) if abs(offset) > 0 else forward[step]
        found.sideslip = math.inf if one.on_foot else 1.0 if one.has_heading else _SIDESLIP_FROM_LANE
        found.ego_velocity = speed[step] * forward[step]
        found.noise = _NOISE + _NOISE_PER_METRE * one.range
        found.identity = one.id if one.id else -1
        spread = _FIXED if one.fixed else _ON_FOOT if one.on_foot else _VEHICLE if one.has_heading else _UNKNOWN_HEADING
        found.speed_spread[0], found.speed_spread[1] = spread
        found.group = 3 if not one.obstacle else 2 if one.fixed else 1 if one.on_foot else 0
