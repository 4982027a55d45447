"""Driving that obeys rss.Monitor passes the audit, and the same drivers without it do not."""

from math import atan2, hypot

import numpy as np
import pandas as pd

from duecare import rss
from tests.auditing.test_audit_on_maps import audit

STEP = 0.1


def advance(place, speed, accel):
    """Braking ends at rest."""
    stops = speed * (speed + accel * STEP) < 0
    lasts = -speed / accel if stops else STEP
    return place + speed * lasts + accel * lasts**2 / 2, 0.0 if stops else speed + accel * STEP


def scene(seed, obeys=True):
    """Three cars that press toward one another, each as hard as its own Monitor allows."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(-25, 25, 3), np.array([0.0, 4.0, 8.0]) + random.uniform(-0.4, 0.4, 3)
    vx, vy = random.uniform(17, 23, 3), np.zeros(3)
    monitors = [rss.Monitor() for _ in x]
    rows = []
    for tick in range(80):
        if tick % 20 == 0:
            along = random.uniform(-2, 2.5, 3)
            across = np.array([1, random.choice([-1, 1]), -1]) * random.choice([-0.2, 0.3, 1.0, 1.0], 3)
        users = [rss.RoadUser(k, x[k], y[k], hypot(vx[k], vy[k]), atan2(vy[k], vx[k])) for k in range(3)]
        for k, user in enumerate(users):
            rows.append((tick * STEP, str(k), x[k], y[k], user.heading, vx[k], vy[k], user.length, user.width))
            allowed = monitors[k].check(user, users[:k] + users[k + 1 :] if obeys else [])
            accel = np.clip(along[k], allowed.accel_min.value, allowed.accel_max.value)
            lat_accel = np.clip(across[k], -allowed.right_max.value, allowed.left_max.value)
            x[k], vx[k] = advance(x[k], vx[k], accel)
            y[k], vy[k] = advance(y[k], vy[k], lat_accel)
    columns = ["time", "id", "x", "y", "heading", "vx", "vy", "length", "width"]
    return pd.DataFrame(rows, columns=columns).assign(drive=str(seed), kind="car")


def improper(situations):
    return situations[(situations[["response_a", "response_b"]] == "improper").any(axis=1)]


def test_whoever_obeys_the_monitor_passes():
    drives = {str(seed): scene(seed) for seed in range(12)}
    for tables in (drives, {name: table.round(3) for name, table in drives.items()}):
        result = audit(tables)
        assert len(result.situations) > 30 and not result.summary["collisions"]
        assert improper(result.situations).empty


def test_the_same_drivers_fail_without_it():
    result = audit({str(seed): scene(seed, obeys=False) for seed in range(6)})
    assert improper(result.situations)["drive"].nunique() == 6
    assert all(collision["responsible"] for collision in result.summary["collisions"])
