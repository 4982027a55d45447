"""Open ground: the paper's examples, and brute force against the sets and the proper response."""

import numpy as np
import pytest

from duecare.road.rectangles import corners, overlap
from duecare.rss import Params, Roles
from duecare.rss.params import as_record, steering_record
from duecare.rss.unstructured import response as unstructured
from duecare.rss.unstructured import trajectory_sets as sets
from duecare.rss.unstructured.response import Response

TICK = 0.1
CAR, WALKER = Params(mu=0), Params(response_time=0.5, accel_max=2, brake_min=2, yaw_rate_max=1, mu=0)
SCRATCH = unstructured.Scratch.blank()


def mover(x=0.0, y=0.0, heading=0.0, speed=0.0, curvature=0.0, params=CAR, size=(4.6, 1.8), walks=False):
    fields = (speed, x, y, heading, *size, curvature, 0.0, 0.0, as_record(params), steering_record(params), walks)
    return np.array([fields], sets.Mover.dtype)[0]


def walker(*pose, size=(0.0, 0.0), params=WALKER, **state):
    return mover(*pose, params=params, size=size, walks=True, **state)


def post(x, y):
    return walker(x, y, params=Params(accel_max=0, mu=0))


def danger_of(a, b):
    danger = unstructured.GroundDanger.blank()
    unstructured.begin_ground_danger(danger, a, b, TICK, SCRATCH)
    return danger


@pytest.mark.parametrize("angle", np.linspace(0, 6, 7))
def test_a_standing_pedestrian_claims_a_ball_of_half_a_metre(angle):
    x, y = np.cos(angle), np.sin(angle)
    assert unstructured.dangerous(walker(), post(0.499 * x, 0.499 * y), SCRATCH)
    assert not unstructured.dangerous(walker(), post(0.501 * x, 0.501 * y), SCRATCH)


def test_a_running_pedestrian_claims_a_triangle_5_21_metres_high():
    runner = walker(speed=10 / 3.6)
    assert unstructured.dangerous(runner, post(5.20, 0), SCRATCH)
    assert not unstructured.dangerous(runner, post(5.22, 0), SCRATCH)
    assert unstructured.dangerous(runner, post(4.4, 2), SCRATCH)
    assert not unstructured.dangerous(runner, post(1, 2), SCRATCH)
    assert not unstructured.dangerous(runner, post(-0.5, 0), SCRATCH)


def test_a_car_that_cannot_steer_keeps_its_stopping_distance_from_the_ball():
    car = mover(speed=8, params=Params(curvature_rate_max=0, mu=0))
    needed = 2.3 + 8 * 0.5 + 2.5 * 0.5**2 / 2 + 9.25**2 / 8 + 0.5
    assert unstructured.dangerous(car, walker(needed - 0.01), SCRATCH)
    assert not unstructured.dangerous(car, walker(needed + 0.01), SCRATCH)


def random_mover(random, walks, spread=0.0):
    x, y, heading = *random.uniform(-spread, spread, 2), random.uniform(-np.pi, np.pi)
    speed = random.choice([0, random.uniform(0, 3), random.uniform(0, 3 if walks else 9)])
    if walks:
        return walker(x, y, heading, speed=speed, size=(0.5, 0.5), params=Roles().pedestrian)
    params = Params(response_time=random.choice([0.2, 0.5, 1.0]), lat_jerk_max=random.choice([1, 5]))
    curvature = random.uniform(-1, 1) * min(0.2, 0.6 / max(speed, 1))
    return mover(x, y, heading, speed, curvature, params, size=(random.choice([4.0, 5.2, 9.0]), 1.8))


def drive_anyhow(random, start, brakes_from, step=0.02):
    """Poses under extreme controls. The rear axle is integrated here in small steps, not by the package."""
    rss, steering = start["rss"], start["steering"]
    x, y, heading, speed, curvature = (float(start[name]) for name in ("x", "y", "heading", "speed", "curvature"))
    axle = 0.0 if start["walks"] else 0.3 * start["length"]
    x, y = x - axle * np.cos(heading), y - axle * np.sin(heading)
    pedals, wheel = random.choice([rss["accel_max"], rss["accel_max"], -rss["brake_max"]], 3), random.choice([-1, 1], 3)
    switches, poses, time = np.sort(random.uniform(-0.5, brakes_from + 0.5, 2)), [], 0.0
    last_brake = random.choice([rss["brake_min"], rss["brake_min"], rss["brake_max"]])
    while speed > 0 or time < brakes_from:
        phase = np.searchsorted(switches, time)
        accel = pedals[phase] if time < brakes_from - 1e-9 else -last_brake
        later = max(speed + accel * step, 0.0)
        if time < rss["response_time"] - 1e-9 and start["walks"]:
            heading += wheel[phase] * steering["yaw_rate_max"] * step if speed else random.uniform(0, 7)
        elif time < rss["response_time"] - 1e-9:
            fastest = max(speed, later, 1e-9)
            sharpest = max(min(steering["curvature_max"], steering["yaw_rate_max"] / fastest), abs(curvature))
            rate = min(steering["curvature_rate_max"], steering["lat_jerk_max"] / fastest**2)
            curvature = np.clip(curvature + wheel[phase] * rate * step, -sharpest, sharpest)
        moved = (later**2 - speed**2) / (2 * accel)
        middle = heading + curvature * moved / 2
        x, y, heading = x + moved * np.cos(middle), y + moved * np.sin(middle), heading + curvature * moved
        speed, time = later, time + step
        poses.append((time, x + axle * np.cos(heading), y + axle * np.sin(heading), heading))
    return np.array(poses).T


@pytest.mark.parametrize("walks", [False, True])
@pytest.mark.parametrize("forward", [False, True])
def test_the_sets_hold_every_allowed_trajectory(walks, forward):
    random, out = np.random.default_rng(0), sets.TrajectorySet.blank()
    for _ in range(60):
        start = random_mover(random, walks)
        brakes_from = 2.0 if forward else start["rss"]["response_time"]
        sets.forward_set(out, start, brakes_from) if forward else sets.braking_set(out, start)
        patches = out["patches"][: out["count"]]
        for _ in range(12):
            time, *pose = drive_anyhow(random, start, brakes_from)
            bodies = np.full(len(time), start)
            bodies["x"], bodies["y"], bodies["heading"] = pose
            points = (corners(bodies) @ (1, 1j))[..., None]
            local = (points - patches["x"] - 1j * patches["y"]) / (patches["cos"] + 1j * patches["sin"])
            beyond = np.maximum([abs(local.real) - patches["half_length"], abs(local.imag) - patches["half_width"]], 0)
            in_use = (patches["enter"] <= time[:, None] + 1e-9) & (time[:, None] <= patches["leave"] + 1e-9)
            assert ((np.hypot(*beyond) <= patches["radius"] + 1e-4).all(axis=1) & in_use).any(axis=1).all()
            assert forward or abs(points).max() <= sets.reach_radius(start) + 1e-4


def test_a_car_turns_about_a_point_beside_its_rear_axle():
    car = mover(speed=2, curvature=0.2)
    sets.advance(car, 0.0, 0.0, 5 * np.pi / 4)  # a quarter of the circle around (-1.38, 5)
    assert (car["x"], car["y"], car["heading"]) == pytest.approx((-1.38 + 5, 5 + 1.38, np.pi / 2))


def test_the_rear_car_brakes_and_the_front_one_continues():
    rear, front = mover(speed=3), mover(9.2, speed=3)
    assert not unstructured.dangerous(rear, front, SCRATCH)
    danger = danger_of(rear, front)
    assert (danger["a"]["response"], danger["b"]["response"]) == (Response.BRAKE, Response.CONTINUE_FORWARD)
    assert unstructured.complies(danger["b"], front, 2.0, 0.0, TICK, 0.0, SCRATCH)
    assert not unstructured.complies(danger["b"], front, 2.0, 0.005, TICK, 0.0, SCRATCH)
    unstructured.note_stops(danger, mover(3.0), front, True, True, SCRATCH)
    assert (danger["a"]["response"], danger["b"]["response"]) == (Response.BRAKE, Response.DRIVE_AWAY)


def test_oncoming_cars_both_brake_and_the_one_that_does_not_is_to_blame():
    a, b = mover(speed=3), mover(14, heading=np.pi, speed=3)
    danger = danger_of(a, b)

    def fails(accel, turn, elapsed):
        return unstructured.fails_ground_duty(danger["a"], a, accel, turn, elapsed, TICK, 1e-6, SCRATCH)

    assert (danger["a"]["response"], danger["b"]["response"]) == (Response.BRAKE, Response.BRAKE)
    assert not fails(2.5, 0.005, 0.4) and not fails(-4.0, 0.0, 0.5)
    assert fails(-3.9, 0.0, 0.5) and fails(-4.0, 0.005, 0.5)
    assert fails(2.6, 0.0, 0.0) and fails(0.0, 0.05, 0.0) and fails(-9.0, 0.0, 0.0)


def test_from_a_full_stop_only_driving_away_is_allowed():
    rear, front = mover(), mover(4.63)
    danger = danger_of(rear, front)
    unstructured.note_stops(danger, rear, front, True, True, SCRATCH)
    assert unstructured.complies(danger["b"], front, 2.5, 0.0, TICK, 0.0, SCRATCH)
    assert not unstructured.complies(danger["a"], rear, 2.5, 0.0, TICK, 0.0, SCRATCH)


def chase(random, responds):
    """Two road users make for each other, or for nowhere, as hard as their duties let them."""
    pair = np.array([random_mover(random, walks, 7.0) for walks in random.random(2) < (0.1, 0.4)])
    if unstructured.dangerous(*pair, SCRATCH):
        return False, set()
    danger, seen, aims = unstructured.GroundDanger.blank(), set(), random.random(2) < 0.7
    for _ in range(80):
        before = pair.copy()
        due = danger["samples"] >= np.round(pair["rss"]["response_time"] / TICK)
        unstructured.note_stops(danger, *pair, *due, SCRATCH)
        for me, other, duty, is_due, aim in zip(pair, before[::-1], (danger["a"], danger["b"]), due, aims, strict=True):
            bearing = np.angle(complex(other["x"] - me["x"], other["y"] - me["y"]) / np.exp(1j * me["heading"]))
            accel, turn = sets.within_own_limits(me, 9.0 * (me["speed"] < 5), bearing if aim else random.normal(), TICK)
            if is_due and responds:
                seen.add(int(duty["response"]))
                options = ((accel, turn), (accel, 0.0), (-me["rss"]["brake_min"], 0.0))
                accel, turn = next(o for o in options if unstructured.complies(duty, me, *o, TICK, 0.0, SCRATCH))
            sets.advance(me, accel, turn, TICK)
        if overlap(*pair):
            return True, seen
        if not unstructured.dangerous(*pair, SCRATCH):
            danger["samples"] = 0
        elif danger["samples"]:
            danger["samples"] += 1
        else:
            danger = danger_of(*before)
    return False, seen


def test_two_road_users_that_respond_properly_never_collide():
    random = np.random.default_rng(1)
    collided, seen = zip(*(chase(random, True) for _ in range(400)), strict=True)
    assert not any(collided)
    assert set().union(*seen) == {Response.BRAKE, Response.CONTINUE_FORWARD, Response.DRIVE_AWAY}
    assert sum(chase(random, False)[0] for _ in range(100)) >= 10
