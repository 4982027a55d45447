"""A drive's samples as the Body records that the RSS rules take, with the slack that its measurements deserve."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from duecare.auditing.settings import AuditSettings
from duecare.auditing.tracks.noise import estimate_noise, mismatch, smooth, steadied
from duecare.auditing.tracks.samples import Samples
from duecare.core.jit.records import Array
from duecare.datasets.kinds import ROLES as KIND_ROLES
from duecare.datasets.recordings.recording import LANE_COLUMNS
from duecare.rss.fluctuation import mu_lateral_velocity, without_wobbles
from duecare.rss.params import ParamsRecord, as_record
from duecare.rss.responsibility import TrackError
from duecare.rss.situation import KINDS, Body

ROLES = (*KIND_ROLES, "automated")


_KIND_OF_ROLE = np.array([KINDS.index(role if role in KINDS else "car") for role in ROLES])
_SIGMAS = 4.5 * 2**0.5  # of a difference of two samples; a situation has hundreds of them
_ROUNDING = 1e-7
_MOVING = 0.3  # m/s
_CLEAN = 0.004  # metres of noise that need no smoothing, such as rounding to centimetres leaves
_AGREES = 0.11  # m/s between a lateral speed and its positions: centimetres of rounding at 10 Hz, and no more
_NOISE_LEFT = 0.3  # the share of the noise in lateral speed that outlasts smoothing
_LEAST_SPEED_NOISE, _UNKNOWN_SPEED_NOISE = 0.05, 0.5  # m/s


@dataclass(frozen=True)
class Motion:
    bodies: Array[Body]  # per sample
    noise: Array[TrackError]  # a TrackError per road user
    slack: Array[TrackError]  # likewise
    exact: bool  # lane coordinates that agree with their speeds to the last digit, as a simulator's do


def measure_noise(
    track: np.ndarray, time: np.ndarray, *lane_columns: np.ndarray, may_be_exact: bool
) -> tuple[Array[TrackError], bool]:
    """A TrackError per road user, and whether the rows are exact."""
    s, d, vs, vd = lane_columns
    noise = TrackError.zeros(track[-1] + 1)
    errors = (np.abs(mismatch(time, s, vs)) + np.abs(mismatch(time, d, vd)))[np.diff(track) == 0]
    exact = may_be_exact and len(errors) > 0 and bool(np.quantile(errors, 0.8) < 1e-9)
    if not exact:
        noise["s"], noise["speed"] = estimate_noise(time, track, s, vs)
        noise["d"], noise["lat_speed"] = estimate_noise(time, track, d, vd)
    return noise, exact


def to_bodies(
    samples: Samples,
    role: np.ndarray,
    noise: Array[TrackError],
    exact: bool,
    impacts: np.ndarray,
    settings: AuditSettings,
) -> Motion:
    """`role` is per sample. `impacts` are the samples at which a collision begins."""
    on_lanes = "s" in samples.columns
    names = LANE_COLUMNS if on_lanes else ("x", "y", "vx", "vy")
    noise = noise.copy()
    slack = TrackError.zeros(len(noise))
    bodies = Body.zeros(len(samples.track))
    roles = settings.roles
    bodies["id"] = samples.track
    bodies["kind"] = _KIND_OF_ROLE[role]
    bodies["rss"] = np.array([as_record(getattr(roles, name)) for name in ROLES], ParamsRecord.dtype)[role]
    bodies["s"], bodies["d"], along, bodies["lat_speed"] = (samples[name] for name in names)
    bodies["route"] = np.unique(samples["route"], return_inverse=True)[1] if "route" in samples.columns else 0
    if "open_ground" in samples.columns:  # the rules of lanes do not hold there, so nobody shares a route
        bodies["route"] = np.where(samples["open_ground"], -1 - samples.track, bodies["route"])
    on_foot = bodies["kind"] == KINDS.index("pedestrian")
    yaw = samples.columns.get("askew", np.zeros(len(bodies))) if on_lanes else samples["heading"]
    facing = np.where(on_foot | (np.cos(yaw) >= 0), 1, -1)
    moving = np.abs(along) > _MOVING + 4.5 * noise["speed"][samples.track]
    given = samples.columns.get
    bodies["direction"] = given("direction", _direction(along, moving, facing, samples.track))
    bodies["speed"] = np.maximum(along * bodies["direction"], 0.0)
    bodies["wrong_way"] = given("wrong_way", (bodies["direction"] < 0) & ~on_foot)
    cos, sin = np.abs(np.cos(yaw)), np.abs(np.sin(yaw))
    bodies["half_length"] = given("s_extent", samples["length"] * cos + samples["width"] * sin) / 2
    bodies["half_width"] = given("d_extent", samples["length"] * sin + samples["width"] * cos) / 2

    if exact:
        slack[:] = (_ROUNDING,) * 4
    else:
        _settle_sideways(bodies, samples, impacts, noise)
        slack["speed"] = settings.speed_tolerance + _SIGMAS * noise["speed"] + _ROUNDING
        slack["lat_speed"] = settings.lat_speed_tolerance + _SIGMAS * noise["lat_speed"] + _ROUNDING
        slack["s"] = 2 * settings.speed_tolerance + _SIGMAS * noise["s"]
        slack["d"] = 2 * noise["d"]
    return Motion(bodies, noise, slack, exact)


def _direction(along: np.ndarray, moving: np.ndarray, facing: np.ndarray, track: np.ndarray) -> np.ndarray:
    """The way that it moves; at rest, the way that it last moved or next will; else the way that it faces."""
    index = np.arange(len(track))
    last = np.maximum.accumulate(np.where(moving, index, 0))
    upcoming = np.minimum.accumulate(np.where(moving, index, index[-1])[::-1])[::-1]
    known = [moving[other] & (track[other] == track) for other in (last, upcoming)]
    return np.select(known, [np.sign(along[last]), np.sign(along[upcoming])], facing)


def _settle_sideways(bodies: Array[Body], samples: Samples, impacts: np.ndarray, noise: Array[TrackError]) -> None:
    """Smooth d, replace the lateral speed with the μ-lateral velocity, and set `noise` to what is left in the latter.

    Both look ahead, so both stop short of a collision: what the impact does is no part of the response. A driver cannot
    look ahead, so speeds that the positions bear out are kept, less the wobbles: those are what it had to go by.
    """
    time = samples["time"]
    d = bodies["d"].copy()
    speed = bodies["lat_speed"].copy()
    cuts = np.unique(np.concatenate([[0, len(d)], np.flatnonzero(np.diff(samples.stretch)) + 1, impacts]))
    left = np.zeros(len(noise))
    for start, end in pairwise(cuts):
        part = slice(start, end)
        who = samples.track[start]
        position_noise = noise["d"][who]
        speed_noise = max(noise["lat_speed"][who], _LEAST_SPEED_NOISE)
        mu = bodies["rss"]["mu"][start]
        apart = np.abs(mismatch(time[part], d[part], speed[part]))
        if position_noise <= _CLEAN and (apart <= _AGREES * np.diff(time[part])).all() and end - start > 1:
            speed[part] = without_wobbles(d[part], speed[part], mu)
            continue
        if position_noise > _CLEAN:
            smoothed = smooth(time[part], d[part], speed[part], position_noise, speed_noise)
            if np.std(smoothed - d[part]) > 2 * position_noise + 0.02:  # the speeds are not those of this track
                speed_noise = _UNKNOWN_SPEED_NOISE
                smoothed = smooth(time[part], d[part], 0 * speed[part], position_noise, speed_noise)
            d[part] = steadied(time[part], smoothed)
            left[who] = max(left[who], _NOISE_LEFT * min(speed_noise, 7 * position_noise))
        mu_lateral_velocity(time[part], d[part], mu, speed[part])
    for impact in impacts[impacts > 0]:
        if samples.stretch[impact - 1] == samples.stretch[impact]:
            speed[impact] = speed[impact - 1]
    bodies["d"] = d
    bodies["lat_speed"] = speed
    noise["lat_speed"] = left
