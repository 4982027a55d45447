"""The likeliest poses of one drive, given its GPS, its odometry and any landmarks whose places are known.

Each frame has seven unknowns: x, y, heading, the odometer's scale error, the gyro's bias, and the GPS bias in x and y.
Only neighbouring frames are tied, so a Gauss-Newton step is one banded solve.
"""

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import gaussian_filter1d

from duecare.mapping.geometry import turned, wrapped
from duecare.mapping.model import Drive, Seen
from duecare.mapping.settings import Noise

_SIZE = 7
_SLIP = 0.01  # metres sideways per metre driven
_CREEP = 1e-4  # of the scale error and the gyro's bias, per root second
_LONGEST_STEP = 1.0  # seconds; a mean speed says little about a longer gap


def motion(state: np.ndarray, speed: np.ndarray, yaw_rate: np.ndarray, dt: np.ndarray, noise: Noise) -> tuple:
    """For rows of the first five unknowns: their next values, the Jacobian of those, and the covariance added."""
    turn = (yaw_rate - state[:, 4]) * dt
    metres = speed * dt
    course = state[:, 2] + turn / 2
    forward = np.column_stack([np.cos(course), np.sin(course)])
    left = turned(forward, np.pi / 2)
    step = metres * (1 + state[:, 3])
    after = state.copy()
    jacobian = np.tile(np.eye(5), (len(state), 1, 1))
    after[:, :2] += step[:, None] * forward
    after[:, 2] += turn
    jacobian[:, :2, 2] = step[:, None] * left
    jacobian[:, :2, 3] = metres[:, None] * forward
    jacobian[:, 2, 4] = -dt
    gap = np.maximum(dt / _LONGEST_STEP, 1) ** 3
    covariance = np.zeros_like(jacobian)
    covariance[:, :2, :2] = ellipses(forward, noise.speed * dt * gap, (_SLIP * np.abs(metres) + 0.002) * gap)
    covariance[:, 2, 2] = (noise.yaw_rate * dt * gap) ** 2
    covariance[:, 3, 3] = covariance[:, 4, 4] = _CREEP**2 * dt
    return after, jacobian, covariance


def ellipses(axis: np.ndarray, along: np.ndarray, across: np.ndarray) -> np.ndarray:
    """Matrices (n, 2, 2) with these squared along each axis and across it."""
    unit = axis[:, :2] / np.maximum(np.hypot(axis[:, 0], axis[:, 1]), 1e-9)[:, None]
    onto = unit[:, :, None] * unit[:, None, :]
    return along[:, None, None] ** 2 * onto + across[:, None, None] ** 2 * (np.eye(2) - onto)


def sight_jacobian(ray: np.ndarray) -> np.ndarray:
    """Of a seen point's place in the world, by the car's x, y and heading."""
    jacobian = np.tile(np.eye(2, 3), (len(ray), 1, 1))
    jacobian[:, 0, 2] = -ray[:, 1]
    jacobian[:, 1, 2] = ray[:, 0]
    return jacobian


class Trajectory:
    def __init__(self, drive: Drive, noise: Noise) -> None:
        self.drive = drive
        self.noise = noise
        self._state = np.zeros((len(drive.time), _SIZE))
        self._state[:, :2] = drive.gps[:, :2]
        self._state[:, 2] = _first_headings(drive)
        self._z = drive.gps[:, 2].copy()
        for _ in range(2):
            self._step(drive.landmarks.where(slice(0)), np.zeros((0, 3)))

    @property
    def poses(self) -> np.ndarray:
        return np.column_stack([self._state[:, :2], self._z, self._state[:, 2]])

    def shift(self, offset: np.ndarray) -> None:
        self._state[:, :2] += offset[:2]
        self._state[:, 5:] -= offset[:2]
        self._z += offset[2]

    def fit(self, seen: Seen, places: np.ndarray) -> None:
        """`places` are those of the landmarks `seen`, row for row."""
        if not len(places):
            return
        for _ in range(2):
            self._step(seen, places)
        # Height is a problem of its own, since the car's frame is level.
        count = len(self._z)
        gps = self.drive.gps[:, 2]
        weight = (self.noise.gps / self.noise.spread(seen.dots)[1]) ** 2 / 2
        weights = np.bincount(seen.row, weight, count)
        errors = np.bincount(seen.row, weight * (places[:, 2] - seen.dots[:, 2] - gps[seen.row]), count)
        near = gaussian_filter1d(weights, 10)
        known = np.flatnonzero(weights)
        bias = np.interp(np.arange(count), known, gaussian_filter1d(errors, 10)[known] / near[known])
        self._z = gps + (errors + bias) / (weights + 1)

    def _step(self, seen: Seen, places: np.ndarray) -> None:
        drive = self.drive
        noise = self.noise
        state = self._state
        blocks = np.zeros((len(state), _SIZE, _SIZE))
        pull = np.zeros_like(state)

        gps = np.zeros((3, _SIZE))
        gps[[0, 1, 2, 0, 1], [0, 1, 2, 5, 6]] = 1
        error = drive.gps[:, [0, 1, 3]] - state @ gps.T
        error[:, 2] = wrapped(error[:, 2])
        sigma = np.array([noise.gps, noise.gps, noise.gps_heading])
        weight = 1 / (sigma**2 + (error / 3) ** 2)  # Cauchy's, against jumps of the GPS
        blocks += np.einsum("ki,nk,kj->nij", gps, weight, gps)
        pull += (weight * error) @ gps
        prior = np.array([noise.speed_scale, noise.yaw_rate_bias, noise.gps_bias, noise.gps_bias]) ** -2.0
        blocks[0, 3:, 3:] += np.diag(prior)
        pull[0, 3:] -= prior * state[0, 3:]

        dt = np.diff(drive.time)
        after, slopes, covariance = motion(state[:-1, :5], drive.speed[1:], drive.yaw_rate[1:], dt, noise)
        jacobian = np.tile(np.eye(_SIZE), (len(dt), 1, 1))
        trust = np.zeros((len(dt), _SIZE, _SIZE))
        jacobian[:, :5, :5] = slopes
        trust[:, :5, :5] = np.linalg.inv(covariance)
        trust[:, 5, 5] = trust[:, 6, 6] = 1 / (noise.gps_drift**2 * dt)
        error = np.column_stack([after, state[:-1, 5:]]) - state[1:]
        error[:, 2] = wrapped(error[:, 2])
        ties = trust @ jacobian
        blocks[1:] += trust
        blocks[:-1] += ties.mT @ jacobian
        pull[1:] += np.einsum("nij,nj->ni", trust, error)
        pull[:-1] -= np.einsum("nji,nj->ni", ties, error)

        ray = turned(seen.dots, state[seen.row, 2])
        along, across = noise.spread(seen.dots)
        error = places[:, :2] - state[seen.row, :2] - ray
        trust = ellipses(ray, 1 / along, 1 / across)
        trust /= 1 + np.einsum("ni,nij,nj->n", error, trust, error)[:, None, None] / 9
        jacobian = sight_jacobian(ray)
        np.add.at(blocks[:, :3, :3], seen.row, jacobian.mT @ trust @ jacobian)
        np.add.at(pull[:, :3], seen.row, np.einsum("nji,njk,nk->ni", jacobian, trust, error))
        state += _solve(blocks, -ties, pull)


def _first_headings(drive: Drive) -> np.ndarray:
    """Most receivers tell the heading from the motion, so that at rest it is noise."""
    known = drive.moving if drive.moving.any() else slice(None)
    return np.interp(drive.time, drive.time[known], np.unwrap(drive.gps[known, 3]))


def _solve(diagonal: np.ndarray, below: np.ndarray, right: np.ndarray) -> np.ndarray:
    columns = np.zeros((len(diagonal), 3 * _SIZE, _SIZE))
    columns[:, :_SIZE] = diagonal
    columns[:-1, _SIZE : 2 * _SIZE] = below
    column = np.arange(_SIZE)
    bands = columns[:, np.arange(2 * _SIZE)[:, None] + column, column]
    bands = bands.transpose(1, 0, 2).reshape(2 * _SIZE, -1)
    return solveh_banded(bands, right.ravel(), lower=True).reshape(right.shape)
