"""A small world for drivers who each obey a Monitor. It shares no code with the simulator, and has no lane coordinates.

Points are complex numbers. A driver ignores a limit for its whole response time, and otherwise pushes as it likes.
"""

from collections import deque
from itertools import combinations, pairwise

import numpy as np

from duecare import rss
from duecare.road import Lane

PERIOD = 0.1
GRAIN = 0.25  # metres between the points of a path
WIDTH = 3.5


def arcs(start, heading, parts):
    """Points along (length, curvature) parts."""
    bends = np.concatenate([np.full(round(length / GRAIN), bend) for length, bend in parts])
    headings = heading + (np.cumsum(bends) - bends / 2) * GRAIN
    return start + np.concatenate([[0], np.cumsum(GRAIN * np.exp(1j * headings))])


def beside(points, left):
    steps = np.gradient(points)
    return points + 1j * left * steps / np.abs(steps)


def as_lane(points):
    points = points[np.linspace(0, len(points) - 1, max(len(points) // 4, 2)).round().astype(int)]
    return Lane(np.column_stack([points.real, points.imag]), WIDTH)


class Path:
    """`cuts` are the points at which one piece of lane ends and the next begins."""

    def __init__(self, points, cuts=(), lanes=None):
        self.points = points
        self.s = np.concatenate([[0], np.cumsum(np.abs(np.diff(points)))])
        self.headings = np.unwrap(np.angle(np.gradient(points)))
        self.bends = np.gradient(self.headings, self.s)
        self.cuts = self.s[list(cuts)]
        self.lanes = lanes or [as_lane(points[a : b + 1]) for a, b in pairwise([0, *cuts, len(points) - 1])]

    def at(self, s, values):
        return np.interp(s, self.s, values)


class Driver:
    def __init__(self, name, path, s, speed, random, *, truck=False, priority=0, top=14.0, room=(0, 0), stops=0.0):
        """It wanders within `room` metres to the left of its path, and `stops` dead so many times a second."""
        self.name, self.path, self.s, self.speed, self.random = name, path, s, speed, random
        self.priority, self.top, self.room, self.stops = priority, top, room, stops
        self.kind = "truck" if truck else "car"
        self.length, self.width = (12.0, 2.5) if truck else (4.6, 1.85)
        self.params = rss.Roles().truck if truck else rss.Params(response_time=random.choice([0.2, 0.5, 1.0]))
        self.answers = deque(maxlen=round(self.params.response_time / PERIOD))
        self.left = self.drift = self.goal = self.stopping = 0.0
        self.trails = random.random() < 0.5  # its rear axle cuts the corner
        self.heading = path.at(s, path.headings)
        self.monitor = rss.Monitor()

    def user(self):
        path = self.path
        centre = path.at(self.s, path.points) + 1j * self.left * np.exp(1j * path.at(self.s, path.headings))
        heading = self.heading + np.arctan2(self.drift, self.speed)
        pose = (centre.real, centre.imag, np.hypot(self.speed, self.drift), heading)
        lane = path.lanes[np.searchsorted(path.cuts, self.s)]
        return rss.RoadUser(self.name, *pose, self.kind, params=self.params, lane=lane, priority=self.priority)

    def wish(self):
        if self.random.random() < self.stops * PERIOD:
            self.stopping = self.random.uniform(1, 4)
        if self.random.random() < 0.3 * PERIOD:
            self.goal = self.random.uniform(*self.room)
        self.stopping -= PERIOD
        ahead = np.arange(0, 90, 2.0)
        bends = np.abs(self.path.at(self.s + ahead, self.path.bends)) + 1e-9
        top = min(self.top, np.sqrt(3 / bends + 4 * ahead).min())
        accel = -np.inf if self.stopping > 0 else (top - self.speed) / PERIOD
        most = min(0.06 * self.speed, 1.0)
        return accel, (np.clip(0.7 * (self.goal - self.left), -most, most) - self.drift) / PERIOD

    def drive(self, allowed):
        assert allowed.accel_min.value <= allowed.accel_max.value
        assert -allowed.right_max.value <= allowed.left_max.value
        self.answers.append(allowed)
        loosest = {name: max(getattr(one, name) for one in self.answers) for name in allowed._fields[1:4]}
        accel, sideways = allowed._replace(**loosest).clip(*self.wish())
        moving = min(PERIOD, self.speed / -accel) if accel < 0 else PERIOD
        metres = self.speed * moving + accel * moving**2 / 2
        self.speed = max(self.speed + accel * PERIOD, 0.0)
        drift = self.drift + sideways * PERIOD
        drift = 0.0 if drift * self.drift < 0 else np.clip(drift, -0.08 * self.speed, 0.08 * self.speed)
        self.left += (self.drift + drift) / 2 * PERIOD
        self.drift = drift
        self.s += metres / (1 - self.left * self.path.at(self.s, self.path.bends))
        tangent = self.path.at(self.s, self.path.headings)
        share = 1 - np.exp(-metres / (0.3 * self.length)) if self.trails else 1.0
        self.heading += share * (tangent - self.heading)


def touch(a, b):
    """Two rectangles touch unless their corners lie apart along one of their four axes."""
    if np.hypot(a.x - b.x, a.y - b.y) > a.length + b.length:
        return False
    unit = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / 2
    one, two = (
        u.x + 1j * u.y + (unit.real * u.length + 1j * unit.imag * u.width) * np.exp(1j * u.heading) for u in (a, b)
    )
    for axis in np.exp(-1j * np.array([a.heading, b.heading, a.heading + np.pi / 2, b.heading + np.pi / 2])):
        if (one * axis).real.max() < (two * axis).real.min() or (two * axis).real.max() < (one * axis).real.min():
            return False
    return True


def run(drivers, seconds=120.0, watch=None):
    """How it ends: "arrived", "collision", "deadlock" or "time up"; and in how many checks there was danger."""
    dangers = stood = 0
    for tick in range(round(seconds / PERIOD)):
        drivers = [one for one in drivers if one.s < one.path.s[-1] - 1]
        users = [one.user() for one in drivers]
        if not drivers:
            return "arrived", dangers
        if any(touch(a, b) for a, b in combinations(users, 2)):
            return "collision", dangers
        stood = stood + 1 if max(one.speed for one in drivers) < 0.3 else 0
        if stood * PERIOD > 30:
            return "deadlock", dangers
        for driver, user in zip(drivers, users, strict=True):
            allowed = driver.monitor.check(user, [one for one in users if one is not user], time=tick * PERIOD)
            dangers += bool(allowed.dangerous)
            if watch:
                watch(tick, driver, user, allowed)
            driver.drive(allowed)
    return "time up", dangers


def road(seed):
    """Two lanes one way and one the other, that bend. Each lane is cut into pieces, or all share one Lane."""
    random = np.random.default_rng(seed)
    radius = random.choice([40, 100, 400])
    parts = [(random.uniform(30, 70), random.choice([-1, 0, 1]) / radius) for _ in range(4)]
    if abs(sum(length * bend for length, bend in parts)) > 3:
        parts = [(length, bend * (-1) ** index) for index, (length, bend) in enumerate(parts)]
    centre = arcs(random.normal(0, 500) + 0j, random.uniform(-3, 3), [(120, 0), *parts, (30, 0)])
    shared = [as_lane(centre)] if random.random() < 0.25 else None
    paths = []
    for left, direction in ((0, 1), (-WIDTH, 1), (WIDTH + 0.5, -1)):
        cuts = np.cumsum(random.integers(60, 300, 30))
        cuts = () if shared else cuts[cuts < len(centre) - 40]
        paths.append(Path(beside(centre, left)[::direction], cuts, shared))
    drivers = []
    for name in range(5):
        lane = random.integers(2) if name < 4 else 2
        room = ((-WIDTH, 0), (0, WIDTH), (0, 0))[lane] if random.random() < 0.5 else (0, 0)
        habits = {"truck": random.random() < 0.25, "top": random.uniform(8, 28), "room": room, "stops": 0.05}
        drivers.append(Driver(name, paths[lane], 8 + 28 * (name % 4), random.uniform(0, 6), random, **habits))
    return drivers


def junction(seed, cars=None, straight_on=False):
    """Four arms, as pieces or as whole routes. With `straight_on`, equals come at the same moment."""
    random = np.random.default_rng(seed)
    half = random.uniform(11, 15)
    in_pieces = random.random() < 0.5
    major = not straight_on and random.random() < 0.5
    turns = [np.pi / 2 * (half + WIDTH / 2), 2 * half, np.pi / 2 * (half - WIDTH / 2)]
    arms = random.permutation(4)
    drivers = []
    for name in range(cars or random.integers(2, 7)):
        arm = arms[name % 4]
        turn = 1 if straight_on else random.integers(3)
        length = round(turns[turn] / GRAIN) * GRAIN
        parts = [(80, 0), (length, (1 - turn) * np.pi / 2 / length), (40, 0)]
        points = arcs(complex(-80 - half, -WIDTH / 2) * 1j**arm, arm * np.pi / 2, parts)
        path = Path(points, (320, 320 + round(length / GRAIN)) if in_pieces else ())
        s = 40 if straight_on else (random.uniform(36, 44) if name < 4 else 8)
        habits = {"truck": not straight_on and random.random() < 0.25, "priority": int(major and arm % 2)}
        drivers.append(Driver(name, path, s, 6.0, random, stops=0.0 if straight_on else 0.03, **habits))
    return drivers


def merge(seed):
    """A ramp joins a road, which is then one lane."""
    random = np.random.default_rng(seed)
    angle = random.uniform(0.1, 0.7)
    onward = arcs(0j, 0, [(70, random.uniform(-0.01, 0.01))])[1:]
    backward = (arcs(0j, np.pi, [(120, 0)]), arcs(0j, np.pi, [(40, angle / 40), (80, 0)]))
    paths = [Path(np.concatenate([way[::-1], onward]), (480,) if random.random() < 0.5 else ()) for way in backward]
    major = random.integers(2)
    drivers = []
    for name in range(4):
        habits = {"truck": random.random() < 0.25, "priority": int(major and name % 2 == 0), "stops": 0.04}
        s = 8 + 30 * (name // 2) + random.uniform(0, 5)
        drivers.append(Driver(name, paths[name % 2], s, 6.0, random, top=random.uniform(12, 22), **habits))
    return drivers


def on_map(lane_map, seed, cars=4):
    """Cars on random ways toward one place of a map. They tell their monitors nothing but poses."""
    random = np.random.default_rng(seed)
    lanelets = [one for one in lane_map.lanelets.values() if one.use == "road" and one.width > 2.5]
    forks = [one for one in lanelets if len(one.successors) > 1] or lanelets
    place = forks[random.integers(len(forks))].centre[-1]
    near = [one for one in lanelets if np.hypot(*(one.centre - place).T).min() < 25]
    drivers = []
    for name in range(10 * cars):
        chain = [near[random.integers(len(near))]]
        while sum(one.length for one in chain) < 40 and (before := lane_map.predecessors[chain[0].id]):
            chain.insert(0, lane_map[random.choice(before)])
        while sum(one.length for one in chain[1:]) < 120 and chain[-1].successors:
            chain.append(lane_map[random.choice(chain[-1].successors)])
        corners = np.concatenate([one.centre for one in chain]) @ [1, 1j]
        along = np.concatenate([[0], np.cumsum(np.abs(np.diff(corners)))])
        middle = along[np.abs(corners - complex(*place)).argmin()]
        s = np.arange(max(middle - random.uniform(30, 60), 0), min(middle + 60, along[-1]), GRAIN)
        if len(s) < 100 or len(drivers) == cars or any(one.use != "road" for one in chain):
            continue
        points = np.convolve(np.interp(s, along, corners), np.full(12, 1 / 12), "valid")
        driver = Driver(name, Path(points, lanes=[None]), 0.0, 0.0, random, stops=0.03)
        if all(abs(points[0] - one.path.points[0]) > 8 for one in drivers):
            driver.monitor = rss.Monitor(map=lane_map)
            drivers.append(driver)
    return drivers
