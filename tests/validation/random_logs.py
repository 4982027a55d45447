"""Random simulated drives in world coordinates, written down as any rig would. It shares no code with the product.

Points are x + iy. A setup has the keys of rig.yaml, and a `Habit` says what else differs from table to table.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

SECONDS = 8.0
SIZES = {"car": (4.5, 1.8), "truck": (11.0, 2.5)}
EPOCH = pd.Timestamp("2024-03-09T11:59:57Z")


@dataclass(frozen=True)
class Mover:
    """Along a road of constant curvature, `aside` metres to the left of it. It waits until `sets_off`."""

    origin: complex
    bearing: float
    curvature: float
    speed: float
    accel: float = 0.0
    sets_off: float = -np.inf
    ahead: float = 0.0
    aside: float = 0.0
    drift: float = 0.0
    kind: str = "car"

    def along(self, time):
        moving = time if np.isinf(self.sets_off) else np.maximum(time - self.sets_off, 0)
        return self.ahead + self.speed * moving + self.accel * moving**2 / 2

    def heading(self, time):
        return self.bearing + self.curvature * self.along(time) + np.arctan2(self.drift, max(self.speed, 1))

    def place(self, time):
        along = self.along(time)
        turn = self.curvature * along
        on_road = along * np.sinc(turn / 2 / np.pi) * np.exp(0.5j * turn)
        return self.origin + np.exp(1j * self.bearing) * (
            on_road + 1j * np.exp(1j * turn) * (self.aside + self.drift * time)
        )

    def velocity(self, time):
        return (self.place(time + 1e-3) - self.place(time - 1e-3)) / 2e-3


@dataclass(frozen=True)
class Habit:
    rate: float | None = None  # without one, the table is keyed by the frames of a 10 Hz ego
    phase: float = 0.0
    jitter: float = 0.0  # of a period
    without: tuple[str, ...] = ()
    lists_ego: bool = False
    noise: float = 0.0  # metres at 40 m
    clutter: float = 0.0  # false objects per report
    lost: float = 0.0  # the share of rows


def draw_traffic(rng, steady=True):
    """The ego and the others. If `steady`, those keep their velocity, so that moving a report on can be exact."""
    style = rng.choice(["straight", "turning", "standing"])
    origin = complex(*rng.uniform(-1, 1, 2)) * rng.choice([0, 300, 4e6])
    bearing = rng.uniform(-np.pi, np.pi) * (origin != 0)
    curvature = rng.choice([-1, 1]) / rng.uniform(250, 900) * (style == "turning")
    pace = 0.0 if style == "standing" else rng.uniform(10, 28)
    ego = Mover(origin, bearing, curvature, pace, *((3.5, 0.7 * SECONDS) if style == "standing" else ()))
    time = np.arange(0, SECONDS, 0.1)
    others = []
    while len(others) < 7:
        lane = 0 if len(others) < 2 else rng.choice([-2, -1, 1, 2])
        ahead = rng.uniform(12, 45) * (1, -1)[len(others)] if lane == 0 else rng.uniform(-45, 70)
        speed = abs(pace + rng.uniform(-4, 4))
        cuts_in = len(others) == 2 and speed > 3
        one = Mover(
            origin,
            bearing,
            0.0 if steady else curvature,
            speed * (style != "standing" or len(others) != 1),
            accel=0.0 if steady or speed < 5 else rng.uniform(-0.5, 0.5),
            ahead=ahead,
            aside=3.5 * lane + rng.uniform(-0.4, 0.4),
            drift=-np.sign(lane) * rng.uniform(0.3, 0.6) * cuts_in,
            kind=rng.choice(["car", "truck"], p=[0.8, 0.2]),
        )
        if not any(_touch(one, other, time) for other in (ego, *others)):
            others.append(one)
    return ego, others


def _touch(one, other, time):
    apart = (one.place(time) - other.place(time)) * np.exp(-1j * other.heading(time))
    length = (SIZES[one.kind][0] + SIZES[other.kind][0]) / 2
    return ((np.abs(apart.real) < length + 1) & (np.abs(apart.imag) < 2.6)).any()


def ego_table(ego, rate=10):
    time = np.arange(round(SECONDS * rate)) / rate
    place = ego.place(time)
    heading = np.angle(np.exp(1j * ego.heading(time)))
    columns = {"x": place.real, "y": place.imag, "heading": heading, "speed": np.abs(ego.velocity(time))}
    return pd.DataFrame({"frame": np.arange(len(time)), "time": time, **columns})


def object_table(rng, ego, others, setup, habit):
    rate = habit.rate or 10
    count = np.arange(round(SECONDS * rate))
    stamp = np.round((count + habit.phase + habit.jitter * rng.uniform(-1, 1, len(count))) / rate, 3)
    time = stamp + setup.get("time_offset", 0)
    key = {"time": stamp} if habit.rate else {"frame": count}
    listed = {f"o{number}": one for number, one in enumerate(others)} | ({"ego": ego} if habit.lists_ego else {})
    parts = [_rows(rng, ego, one, time, setup, habit, key | {"id": name}) for name, one in listed.items()]
    table = pd.concat(parts, ignore_index=True)
    false = table.sample(round(habit.clutter * len(count)), replace=True, random_state=rng) if len(table) else table
    scatter = rng.normal(0, 8, (len(false), 2))
    false = false.assign(x=false.x + scatter[:, 0], y=false.y + scatter[:, 1], id=[f"f{n}" for n in range(len(false))])
    table = pd.concat([table[rng.random(len(table)) >= habit.lost], false])
    return table.sort_values([*key], kind="stable").drop(columns=list(habit.without)).reset_index(drop=True)


def _rows(rng, ego, one, time, setup, habit, labels):
    mount = {"x": 0.0, "y": 0.0, "yaw": 0.0} | setup.get("mount", {})
    sensor = ego.place(time) + complex(mount["x"], mount["y"]) * np.exp(1j * ego.heading(time))
    axis = ego.heading(time) + mount["yaw"]
    length, width = SIZES[one.kind]
    place = one.place(time)
    forward = np.exp(1j * one.heading(time))
    view = {"from": -np.pi, "to": np.pi, "range": np.inf} | setup.get("field_of_view", {})
    bearing = np.angle((place - sensor) * np.exp(-1j * axis))
    distance = np.abs(place - sensor)
    visible = (view["from"] <= bearing) & (bearing <= view["to"]) & (distance <= view["range"])

    if setup.get("anchor") == "rear":
        place = place - forward * length / 2
    elif setup.get("anchor") == "nearest":
        toward = (sensor - place) / forward
        place = place + forward * (
            toward.real.clip(-length / 2, length / 2) + 1j * toward.imag.clip(-width / 2, width / 2)
        )
    noise = habit.noise * rng.normal(size=(4, len(time)))
    place = place + (noise[0] + 0.4j * noise[1]) * (0.5 + distance / 80) * np.exp(1j * ego.heading(time))
    velocity = one.velocity(time) + (noise[2] + 0.3j * noise[3]) * forward
    if setup.get("velocities") == "relative":
        velocity = velocity - ego.velocity(time)
    frames = {"ego": (ego.place(time), ego.heading(time)), "sensor": (sensor, axis), "world": (0, 0)}
    origin, turn = frames[setup.get("frame", "ego")]
    place = (place - origin) * np.exp(-1j * turn)
    velocity = velocity * np.exp(-1j * turn)
    heading = np.angle(forward * np.exp(-1j * turn))
    motion = {"x": place.real, "y": place.imag, "vx": velocity.real, "vy": velocity.imag, "heading": heading}
    return pd.DataFrame(labels | motion | {"kind": one.kind, "length": length, "width": width})[visible]


def with_timestamps(table):
    moments = EPOCH + pd.to_timedelta(np.round(table["time"] * 1000), unit="ms")
    return table.assign(time=moments.dt.strftime("%Y-%m-%dT%H:%M:%S.%fZ"))


def draw_mount(rng):
    """At the front, at the rear or on a side, and looking outward."""
    x, y, yaw = [(2.1, 0, 0), (1.4, 0.3, 0.04), (-2.2, 0, np.pi), (0.9, 0.9, 1.4), (-1.8, -0.8, -2.3)][rng.integers(5)]
    return {"x": x + round(rng.uniform(-0.2, 0.2), 2), "y": y, "yaw": yaw}
