"""A car's pose on the map, frame by frame and from the past alone.

A Kalman filter follows the odometry and is corrected by landmarks and lane marks. GPS only says where to search for a
first fix, and when a pose is too far off to be true.

A fix takes three landmarks. With the default settings, a frame is `lost`:

- without a fix, and then the pose is the GPS's;
- while the last three landmark observations, or eight of the last ten, are not on the map;
- when the lateral standard deviation is over 0.15 m, or no known landmark was met for 150 m;
- over 12 m from any lane, or further from the GPS than its bias explains.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from duecare.core.progress import progress
from duecare.mapping.geometry import to_car, to_world, turned, wrapped
from duecare.mapping.landmarks import search_reach, sighted, vote
from duecare.mapping.model import CrowdMap, Drive, Seen, mark_dots
from duecare.mapping.settings import MapSettings
from duecare.mapping.trajectory import ellipses, motion, sight_jacobian

_GATE = 12.0  # squared standard deviations; the 99.75th percentile in two dimensions
_MAP_ERROR = 0.05  # metres
_MEMORY, _MEMORY_FRAMES = 80.0, 200  # the metres of driving that a fix is sought from, and their most frames
_RECENT, _AGREEING = 10, 0.3  # of the last so many landmark observations, this share must be on the map
_CONFIRMING = 6  # observations that must fit a fix before it is trusted
_MISFITS = 3  # in a row put a pose in doubt, until one fits again
_OFF_ROAD = 12.0  # metres from any lane


def localise_drives(drives: Sequence[Drive], crowd_map: CrowdMap, settings: MapSettings) -> pd.DataFrame:
    """A table that can serve as the `ego` of a log."""
    localiser = Localiser(crowd_map, settings)
    tables = []
    with progress("Localising", len(drives)) as update:
        for drive in drives:
            x, y, heading, sigma, lost = localiser.follow(drive).round(5).T
            frames = pd.DataFrame({"drive": drive.name, "frame": drive.frame, "time": drive.time})
            tables.append(
                frames.assign(x=x, y=y, heading=heading, speed=drive.speed, lost=lost > 0, lateral_sigma=sigma)
            )
            update(len(tables))
    return pd.concat(tables, ignore_index=True)


class Localiser:
    """Finds a drive's poses in a map's frame, in metres and radians, from its odometry and what its camera saw."""

    def __init__(self, crowd_map: CrowdMap, settings: MapSettings) -> None:
        self.settings = settings
        self.noise = settings.noise
        self.landmarks = crowd_map.landmarks
        self.marks = mark_dots(crowd_map.marks)
        self._tree = KDTree(crowd_map.landmarks.xyz[:, :2])
        self._lanes = KDTree(np.concatenate([lane.centre for lane in crowd_map.lanes]))

    def follow(self, drive: Drive) -> np.ndarray:
        """Rows of x, y, heading, lateral standard deviation, and 1 where lost. With no fix, the pose is the GPS's."""
        count = len(drive.time)
        settings = self.settings
        noise = self.noise
        dt = np.diff(drive.time, prepend=drive.time[0])
        rows = np.arange(count + 1)
        odometer = np.cumsum(np.abs(drive.speed) * dt)
        reckoned = _reckoned(drive, dt)
        marks_from = np.searchsorted(drive.marks.row, rows)
        landmarks_from = np.searchsorted(drive.landmarks.row, rows)
        result = np.column_stack([drive.gps[:, [0, 1, 3]], np.full(count, np.nan), np.ones(count)])
        state = None
        covariance = np.eye(5)
        fits = list[bool]()
        met_at = 0.0
        since = 0
        for row in range(count):
            if state is None:
                first = max(int(np.searchsorted(odometer, odometer[row] - _MEMORY)), row - _MEMORY_FRAMES, since)
                recent = drive.landmarks.where(slice(landmarks_from[first], landmarks_from[row + 1]))
                state = self._fix(recent._replace(row=recent.row - first), reckoned, drive.gps, slice(first, row + 1))
                covariance = np.diag(np.square([0.4, 0.4, 0.015, noise.speed_scale, noise.yaw_rate_bias]))
                fits = []
                met_at = odometer[row]
                if state is None:
                    continue
            else:
                now = slice(row, row + 1)
                after, slopes, added = motion(state[None], drive.speed[now], drive.yaw_rate[now], dt[now], noise)
                state = after[0]
                covariance = slopes[0] @ covariance @ slopes[0].T + added[0]
            seen = drive.landmarks.where(slice(landmarks_from[row], landmarks_from[row + 1]))
            state, covariance, fit = self._meet_landmarks(state, covariance, seen)
            fits += fit.tolist()
            met_at = odometer[row] if fit.any() else met_at
            marks = drive.marks.dots[marks_from[row] : marks_from[row + 1]]
            state, covariance = self._meet_marks(state, covariance, marks)
            if (
                (len(fits) >= _RECENT and np.mean(fits[-_RECENT:]) < _AGREEING)
                or np.hypot(*(state[:2] - drive.gps[row, :2])) > search_reach(noise)
                or odometer[row] - met_at > settings.lost_after
            ):
                state, since = None, row  # what was seen before may be of another place
                continue
            left = np.array([-np.sin(state[2]), np.cos(state[2])])
            sigma = np.sqrt(left @ covariance[:2, :2] @ left)
            doubted = sum(fits[-10 * _RECENT :]) < _CONFIRMING or not any(fits[-_MISFITS:])
            lost = doubted or sigma > settings.lost_sigma or self._lanes.query(state[:2])[0] > _OFF_ROAD
            result[row] = *state[:2], wrapped(state[2]), sigma, lost
        return result

    def _fix(self, seen: Seen, reckoned: np.ndarray, gps: np.ndarray, rows: slice) -> np.ndarray | None:
        """The pose at which the landmarks of the last stretch lie on the map's, if there is just one."""
        reckoned = reckoned[rows]
        gps = gps[rows]
        heading = reckoned[-1, 3] + np.angle(np.exp(1j * (gps[-10:, 3] - reckoned[-10:, 3])).sum())
        guess = np.array([*gps[-1, :3], heading])
        own = sighted(seen, to_world(guess, to_car(reckoned[-1], reckoned)), self.noise)[0]
        near = np.array(self._tree.query_ball_point(guess[:2], 3 * _MEMORY), int)
        found = vote(own, self.landmarks.where(near), search_reach(self.noise), max(3, len(own.kind) // 2))
        if found is None:
            return None
        ours, theirs = (xyz[:, :2] @ [1, 1j] for xyz in (own.xyz[found.own], self.landmarks.xyz[near[found.other]]))
        turn = np.angle(np.vdot(ours - ours.mean(), theirs - theirs.mean()))
        place = theirs.mean() + (complex(*guess[:2]) - ours.mean()) * np.exp(1j * turn)
        return np.array([place.real, place.imag, heading + turn, 0.0, 0.0])

    def _meet_landmarks(self, state: np.ndarray, covariance: np.ndarray, seen: Seen) -> tuple:
        """The corrected state and covariance, and which observations were of a landmark on the map."""
        if not len(seen.row):
            return state, covariance, np.zeros(0, bool)
        ray = turned(seen.dots, state[2])
        near = np.minimum(self._tree.query(state[:2] + ray, 4)[1], len(self.landmarks.kind) - 1)
        errors = self.landmarks.xyz[near, :2] - (state[:2] + ray)[:, None]
        jacobian = sight_jacobian(ray)
        spread = ellipses(ray, *np.hypot(self.noise.spread(seen.dots), _MAP_ERROR))
        expected = np.linalg.inv(jacobian @ covariance[:3, :3] @ jacobian.mT + spread)
        misfit = np.einsum("nki,nij,nkj->nk", errors, expected, errors)
        misfit[self.landmarks.kind[near] != seen.kind[:, None]] = np.inf
        fit = misfit.min(axis=1) < _GATE
        error = errors[np.arange(len(ray)), misfit.argmin(axis=1)]
        return *_corrected(state, covariance, jacobian[fit], np.linalg.inv(spread[fit]), error[fit]), fit

    def _meet_marks(self, state: np.ndarray, covariance: np.ndarray, seen: np.ndarray) -> tuple:
        dots = to_world(np.array([*state[:2], 0.0, state[2]]), seen)
        offsets = self.marks.offsets(dots)
        on = offsets.within(0.4, 0.15)
        normal = turned(np.array([0.0, 1.0]), self.marks.dots[offsets.nearest[on], 3])
        ray = dots[on, :2] - state[:2]
        # The marks of one frame share the camera's error and the map's, so together they count as a few.
        spread = ellipses(ray, *np.hypot(self.noise.spread(seen[on]), _MAP_ERROR)) * max(on.sum() / 4, 1)
        trust = 1 / (normal[:, None] @ spread @ normal[:, :, None])
        return _corrected(state, covariance, normal[:, None] @ sight_jacobian(ray), trust, -offsets.across[on, None])


def _corrected(
    state: np.ndarray, covariance: np.ndarray, jacobian: np.ndarray, trust: np.ndarray, error: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    information = np.linalg.inv(covariance)
    information[:3, :3] += (jacobian.mT @ trust @ jacobian).sum(axis=0)
    covariance = np.linalg.inv(information)
    return state + covariance[:, :3] @ np.einsum("nji,njk,nk->i", jacobian, trust, error), covariance


def _reckoned(drive: Drive, dt: np.ndarray) -> np.ndarray:
    """Poses from odometry alone."""
    heading = np.cumsum(drive.yaw_rate * dt)
    path = np.cumsum(drive.speed * dt * np.exp(1j * (heading - drive.yaw_rate * dt / 2)))
    return np.column_stack([path.real, path.imag, np.zeros(len(dt)), heading])
