"""Scripted tracks for the audit."""

import numpy as np
import pandas as pd

FINE = np.arange(8001) / 1000


def track(name, x, vx, y=0.0, accel=(), drift=(), kind="car", vy=0.0):
    """Eight seconds. `accel` and `drift` list (from when, m/s²); braking along x ends at rest."""

    def rate(changes):
        return sum(
            (np.diff([0, *(value for _, value in changes)])[k] * (when <= FINE) for k, (when, _) in enumerate(changes)),
            0 * FINE,
        )

    sign = -1 if vx < 0 else 1
    along = sign * np.maximum(abs(vx) + np.cumsum(rate(accel)) / 1000, 0)
    across = vy + np.cumsum(rate(drift)) / 1000
    length, width = (0.5, 0.5) if kind == "pedestrian" else (4.5, 1.8)
    columns = {"drive": "0001", "time": FINE, "id": name, "kind": kind, "length": length, "width": width}
    columns |= {"x": x + np.cumsum(along) / 1000, "y": y + np.cumsum(across) / 1000, "vx": along, "vy": across}
    return pd.DataFrame(columns | {"heading": np.arctan2(across, along + sign * 1e-3)})[::100]


LANE_CHANGE = [(1, -1), (2, 0), (4.5, 1), (5.5, 0)]
# The two tracks, and who is responsible.
CRASHES = {
    "late braking": (track("a", 0, 25, accel=[(3.5, -6)]), track("b", 70, 25, accel=[(1, -8)]), "a"),
    "weak braking": (track("a", 0, 25, accel=[(1.4, -2.5)]), track("b", 70, 25, accel=[(1, -8)]), "a"),
    "front brakes too hard": (track("a", 0, 25, accel=[(1.6, -4)]), track("b", 68, 25, accel=[(1, -16)]), "b"),
    "both at fault": (track("a", 0, 25), track("b", 68, 25, accel=[(1, -16)]), "ab"),
    "first seen in danger": (track("a", 0, 25), track("b", 25, 18), "a"),
    "cut-in": (track("a", 0, 25), track("b", 28, 20, y=3.5, drift=LANE_CHANGE), "b"),
    "side-swipe": (track("a", 0, 25), track("b", 1, 25, y=3.5, drift=LANE_CHANGE), "b"),
    "slow drift": (track("a", 0, 25), track("b", 1, 25, y=3.5, vy=-0.3), "b"),
    "both drift": (track("a", 0, 25, vy=0.4), track("b", 1, 25, y=4.5, vy=-0.4), "ab"),
    "head-on": (track("a", 0, 15, accel=[(0.6, -4)]), track("b", 120, -15), "b"),
    "head-on, neither brakes": (track("a", 0, 15), track("b", 150, -15), "ab"),
    "parked car": (track("a", 0, 15), track("b", 90, 0), "a"),
    "pedestrian steps out": (track("a", 0, 12), track("b", 32, 0, y=-5, vy=1.5, kind="pedestrian"), "b"),
    "pedestrian crosses well ahead": (track("a", 0, 12), track("b", 45, 0, y=-5, vy=1.5, kind="pedestrian"), "a"),
    "pedestrian stands": (track("a", 0, 12), track("b", 60, 0, kind="pedestrian"), "a"),
}


def crash(name):
    return pd.concat(CRASHES[name][:2], ignore_index=True)


def noisy(table, seed, scale=1.0):
    random = np.random.default_rng(seed)
    sizes = {"x": 0.1, "y": 0.05, "vx": 0.15, "vy": 0.1, "heading": 0.01}
    return table.assign(**{name: table[name] + random.normal(0, scale * sd, len(table)) for name, sd in sizes.items()})


def turned(table, angle):
    place, velocity = ((table[x] + 1j * table[y]).to_numpy() * np.exp(1j * angle) for x, y in ("xy", ("vx", "vy")))
    return table.assign(
        x=place.real, y=place.imag, vx=velocity.real, vy=velocity.imag, heading=table["heading"] + angle
    )


def blamed(result):
    return ["".join(collision["responsible"]) for collision in result.summary["collisions"]]
