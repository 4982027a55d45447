"""Drives through a true world, as a car's GPS, odometer and camera would report them."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from duecare.core.progress import progress
from duecare.mapping.geometry import dots_of, pairs_within, shifted, smoothed, spaced, stacked, to_car, turned, wrapped
from duecare.mapping.model import MARK, Drive, Seen, centre_dots
from duecare.mapping.settings import Simulation
from duecare.mapping.world import HEIGHTS, PAINT_STEP, World
from duecare.road.lane_map import distances_along

_MARK_VIEW, _LANDMARK_VIEW = (30.0, 9.0), (60.0, 25.0)  # metres ahead and aside
_NEAREST, _HALF_VIEW = 3.0, 0.87  # metres; radians
_POINT_SPACING = 5.0  # metres between the points that one frame gives of a mark, on average
_LANE_CHANGES, _PARTIAL = 0.15, 0.4  # chances, per long lanelet and per drive
_GRIP = 2.5  # m/s² sideways


def simulate_drives(world: World, settings: Simulation) -> tuple[list[Drive], list[np.ndarray]]:
    """The drives, and the true poses of each. The first n are the same however many are asked for."""
    drives = []
    truths = []
    with progress("Driving", settings.drives) as update:
        for index in range(settings.drives):
            random = np.random.default_rng([settings.seed, index, 2])
            truths.append(_poses(_path(world, random, settings), random, settings.frame_rate))
            drives.append(sense(f"sim-{settings.seed}-{index}", truths[-1], world, settings, random))
            update(index + 1)
    return drives, truths


def _path(world: World, random: np.random.Generator, settings: Simulation) -> np.ndarray:
    """A random way through a random lanelet, from one edge of the map to another, or a part of that."""
    lanes = world.lanes
    chain = [str(random.choice(list(lanes.lanelets)))]
    parts = list[np.ndarray]()
    while ways := [name for name in lanes.predecessors[chain[0]] if name not in chain]:
        chain.insert(0, str(random.choice(ways)))
    waiting = chain
    passed = set()
    while waiting:
        lane = lanes[waiting.pop(0)]
        centre = centre_dots(lane)[:, :3]
        beside = [name for name in (lane.left_neighbour, lane.right_neighbour) if name in lanes.lanelets]
        if beside and lane.length > 60 and random.random() < _LANE_CHANGES:
            lane = lanes[str(random.choice(beside))]
            waiting = []
            share = np.linspace(0, 1, len(centre))
            other = centre_dots(lane)[:, :3]
            other = np.column_stack([np.interp(share, np.linspace(0, 1, len(other)), axis) for axis in other.T])
            centre = centre + (other - centre) * (1 - np.cos(np.pi * share))[:, None] / 2
        parts.append(centre[1:] if parts else centre)
        passed.add(lane.id)
        if not waiting and (ways := [name for name in lane.successors if name not in passed]):
            waiting = [str(random.choice(ways))]
    path = spaced(stacked(parts, 3))
    if len(path) > 300 and random.random() < _PARTIAL:
        length = random.integers(len(path) // 3, len(path))
        path = path[random.integers(len(path) - length) :][:length]
    sway = gaussian_filter1d(random.normal(size=len(path) + 200), 20)[100:-100] * np.sqrt(2 * np.sqrt(np.pi) * 20)
    return dots_of(smoothed(shifted(dots_of(smoothed(path, 9)), settings.wander * sway)[:, :3], 9))


def _poses(path: np.ndarray, random: np.random.Generator, rate: float) -> np.ndarray:
    along = distances_along(path[:, :2])
    bend = gaussian_filter1d(np.abs(np.gradient(path[:, 3], along)), 8)
    speed = np.minimum(random.uniform(11, 22), np.sqrt(_GRIP / np.maximum(bend, 1e-6)))
    clock = np.append(0, np.cumsum(np.diff(along) / speed[1:]))
    at = np.interp(np.arange(max(int(clock[-1] * rate), 1) + 1) / rate, clock, along)
    curve = CubicSpline(along, path[:, :3])
    return np.column_stack([curve(at), np.unwrap(np.arctan2(*curve(at, 1).T[1::-1]))])


def sense(name: str, poses: np.ndarray, world: World, settings: Simulation, random: np.random.Generator) -> Drive:
    noise = settings.noise
    count = len(poses)
    dt = 1 / settings.frame_rate
    gps = poses + random.normal(size=(count, 4)) * [noise.gps, noise.gps, noise.gps, noise.gps_heading]
    gps[:, :3] += random.normal(0, noise.gps_bias, 3)
    gps[:, :3] += np.cumsum(random.normal(0, noise.gps_drift * np.sqrt(dt), (count, 3)), axis=0)
    gps[:, 3] = wrapped(gps[:, 3])
    steps = np.diff(poses, axis=0)[[0, *range(count - 1)]] / dt
    speed = np.hypot(*steps[:, :2].T) * random.normal(1, noise.speed_scale) + random.normal(0, noise.speed, count)
    yaw_rate = steps[:, 3] + random.normal(random.normal(0, noise.yaw_rate_bias), noise.yaw_rate, count)
    yaw = random.normal(0, settings.calibration)
    pitch = random.normal(0, settings.calibration, count)

    def look(dots: np.ndarray, kinds: np.ndarray, view: tuple[float, float], chance: float) -> Seen:
        row, index = pairs_within(poses, dots, view[0])
        lucky = random.random(len(row)) < chance * (1 - settings.missed_share)
        row = row[lucky]
        index = index[lucky]
        local = to_car(poses[row], dots[index])
        ahead = local[:, 0]
        aside = np.abs(local[:, 1])
        visible = (ahead > _NEAREST) & (aside < np.minimum(view[1], np.tan(_HALF_VIEW) * ahead))
        row = row[visible]
        kind = kinds[index[visible]]
        local = local[visible]
        along, across = noise.spread(local)
        errors = random.normal(size=(len(row), 3)) * np.column_stack([along, across, across])
        local[:, :2] = turned(local[:, :2] + turned(errors, np.arctan2(local[:, 1], local[:, 0])), yaw)
        local[:, 2] += errors[:, 2] + pitch[row] * local[:, 0]
        local[:, 3] = wrapped(local[:, 3] + random.normal(yaw, noise.mark_heading, len(row)), directed=False)
        return _with_false(Seen(row, kind, local), count, view, settings.false_share, random)

    marks = look(world.marks, np.full(len(world.marks), MARK), _MARK_VIEW, PAINT_STEP / _POINT_SPACING)
    landmarks = look(np.pad(world.landmarks.xyz, ((0, 0), (0, 1))), world.landmarks.kind, _LANDMARK_VIEW, 1.0)
    landmarks.dots[:, 3] = 0
    return Drive(name, np.arange(count), np.arange(count) * dt, gps, speed, yaw_rate, marks, landmarks)


def _with_false(seen: Seen, frames: int, view: tuple[float, float], share: float, random: np.random.Generator) -> Seen:
    """False observations lie anywhere in view, and false marks run roughly along the road, as cracks and seams do."""
    count = round(len(seen.row) * share / (1 - share))
    kinds = random.choice(seen.kind, count)
    ahead = random.uniform(_NEAREST, view[0], count)
    aside = random.uniform(-1, 1, count) * np.minimum(view[1], np.tan(_HALF_VIEW) * ahead)
    up = random.normal([HEIGHTS.get(kind, 0.0) for kind in kinds], 0.3)
    false = Seen(random.integers(frames, size=count), kinds, np.c_[ahead, aside, up, random.normal(0, 0.1, count)])
    both = Seen(*map(np.concatenate, zip(seen, false, strict=True)))
    return both.where(np.lexsort((both.dots[:, 0], both.row)))
