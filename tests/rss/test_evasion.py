import numpy as np
import pytest

from duecare import rss
from duecare.core.jit.kernel import allocating_kernel
from duecare.road.lane import Lane
from duecare.road.network import Road
from duecare.road.rectangles import Rectangle
from duecare.road.route import Route
from duecare.road.steering import FREE, bicycle_at, steering_lock
from duecare.rss.evasion import SCRATCH, OnRoute, evade, travel
from duecare.rss.manoeuvres import Outcome
from duecare.rss.params import as_record
from duecare.rss.response import Box, open_box
from duecare.rss.situation import Body

# Route 0 runs along +x and route 1 along +y. They cross at the origin, where s is 100 on both.
STARTS = ((-100, 0, 0), (0, -100, np.pi / 2))
ROAD = Road([Route(Lane.from_arcs([(200, 0)], start=start), [(0, 30)], rank=k) for k, start in enumerate(STARTS)])
CAR, WALKER = (4.5, 1.8), (0.5, 0.5)
CLEAR, EVADE, UNAVOIDABLE = Outcome.CLEAR, Outcome.EVADE, Outcome.UNAVOIDABLE
STEP = 0.005
TIMES = np.arange(1, 1201) * STEP


@allocating_kernel
def _evade(bodies, box, routes, samples, sizes, scratch, accel, lat_accel, d_min, d_max, bicycle):
    me = OnRoute(bodies[0], sizes[0], routes[bodies[0].route], samples, bicycle, 0.0)
    other = OnRoute(bodies[1], sizes[1], routes[bodies[1].route], samples, bicycle, 0.0)
    return evade(me, other, box, (d_min, d_max), accel, lat_accel, scratch)


def scene(me, other, size=CAR):
    bodies, sizes = Body.zeros(2), Rectangle.zeros(2)
    bodies["rss"], bodies["direction"] = as_record(rss.Params()), 1
    sizes["length"], sizes["width"] = zip(CAR, size, strict=True)
    for index, fields in enumerate((me, other)):
        for name, value in fields.items():
            bodies[name][index] = value
    return bodies, sizes


def search(bodies, sizes, command=(0.0, 0.0), bounds=(0.0, 0.0), bicycle=FREE, **limits):
    box = Box.blank()
    open_box(box, bodies[0]["rss"])
    for name, value in limits.items():
        box[name] = value
    return _evade(bodies, box, ROAD.records, ROAD.samples, sizes, Rectangle.zeros(SCRATCH), *command, *bounds, bicycle)


def clearance(bodies, sizes, accel):
    """The least gap in a fine time simulation in which I hold `accel` and my lane."""
    me, other = bodies
    mine = me["s"] - 100 + np.cumsum(np.maximum(me["speed"] + accel * (TIMES - STEP / 2), 0)) * STEP
    speeds = np.maximum(other["speed"] + other["accel"] * (TIMES - STEP / 2), 0)
    along = other["s"] - 100 + other["direction"] * np.cumsum(speeds) * STEP
    length, width = sizes["length"][1], sizes["width"][1]
    x, y, long, wide = (-other["d"], along, width, length) if other["route"] else (along, other["d"], length, width)
    return np.maximum(abs(mine - x) - (CAR[0] + long) / 2, abs(y) - (CAR[1] + wide) / 2).min()


@pytest.mark.parametrize(("route", "size", "top_speed"), [(0, CAR, 20), (1, CAR, 15), (1, WALKER, 2)])
def test_the_search_agrees_with_a_time_simulation(route, size, top_speed):
    random, seen = np.random.default_rng(route), []
    for _ in range(400):
        me = {"s": random.uniform(65, 94), "speed": random.uniform(5, 20)}
        s = 100 - route * random.uniform(0, 2.5 * top_speed)
        other = {"route": route, "s": s, "speed": random.uniform(0, top_speed), "accel": random.uniform(-0.4, 0.1)}
        bodies, sizes = scene(me, other | {"accel": other["accel"] * top_speed / 2}, size)
        found, accel, lat_accel = search(bodies, sizes)
        seen.append(found)
        slack = 0.5 * route + 0.02  # two corners can brush between ticks
        assert lat_accel == 0
        if found == UNAVOIDABLE:
            assert max(clearance(bodies, sizes, held) for held in (-8, -4.8, -1.6, 0, 2.5)) < 0.02
        else:
            assert clearance(bodies, sizes, accel) > -slack
        if found == EVADE:
            assert clearance(bodies, sizes, 0) < 0.02
            assert -8 <= accel <= 2.5
            milder = [held for held in (-6.4, -4.8, -3.2, -1.6, 1.25, 2.5) if abs(held) < abs(accel) - 1e-6]
            assert all(clearance(bodies, sizes, held) < 0.27 for held in milder)
    assert min(seen.count(found) for found in (CLEAR, EVADE, UNAVOIDABLE)) >= 3


def test_a_swerve_needs_room_and_the_leave_of_the_box():
    head_on = scene({"s": 0, "speed": 15}, {"s": 100, "speed": 15, "direction": -1})
    assert search(*head_on)[0] == UNAVOIDABLE
    assert search(*head_on, bounds=(-1.5, 1.5))[0] == UNAVOIDABLE
    assert search(*head_on, bounds=(0.0, 3.5)) == (EVADE, 0, 0.6)
    assert search(*head_on, bounds=(-3.5, 3.5), left_max=0) == (EVADE, 0, -0.6)
    assert search(*head_on, bounds=(0.0, 3.5), left_max=0)[0] == UNAVOIDABLE
    assert search(*head_on, bounds=(0.0, 3.5), accel_max=-3)[:2] == (EVADE, -3)


def test_the_paper_s_side_swipe_is_escaped_by_replanning_on_every_tick():
    bodies, sizes = scene({"s": 0, "speed": 20}, {"s": 1, "d": -3.5, "speed": 20, "lat_speed": 0.8})
    assert search(bodies, sizes)[0] == EVADE
    for _ in range(80):
        owed = {} if bodies["lat_speed"][0] > 0 else {"right_max": 0}
        found, accel, lat_accel = search(bodies, sizes, bounds=(-0.5, 0.5), **owed)
        assert found != UNAVOIDABLE
        for position, speed, rate in (("s", "speed", accel), ("d", "lat_speed", lat_accel)):
            moved, bodies[speed][0] = travel.py_func(bodies[speed][0], rate)
            bodies[position] += moved, bodies[speed][1] * 0.1
        assert abs(np.diff(bodies["s"])) > 4.5 or abs(np.diff(bodies["d"])) > 1.8
        assert abs(bodies["d"][0]) < 0.51


def test_the_naive_prediction_ends_at_rest():
    reversing_would_hit = scene({"s": 0}, {"s": 8, "speed": 2, "accel": -8})
    assert search(*reversing_would_hit)[0] == CLEAR
    straightens_up = scene({"speed": 20}, {"d": 3.5, "speed": 20, "lat_speed": 1, "lat_accel": -1.2})
    assert search(*straightens_up)[0] == CLEAR


def test_a_car_swerves_only_by_driving_on():
    car = bicycle_at(CAR[0], steering_lock(CAR[0], 0.2), 0.6, 0.0, 1.0)
    oncoming = {"s": 60, "speed": 15, "direction": -1}
    held_at_rest = {"bounds": (0.0, 3.5), "accel_max": 0}
    assert search(*scene({}, oncoming), **held_at_rest)[0] == EVADE
    assert search(*scene({}, oncoming), **held_at_rest, bicycle=car)[0] == UNAVOIDABLE
    found, accel, lat_accel = search(*scene({}, oncoming), bounds=(0.0, 3.5), bicycle=car)
    assert found == EVADE and accel > 0 and lat_accel > 0


def test_a_car_that_brakes_to_rest_is_predicted_to_stop_drifting():
    car = bicycle_at(CAR[0], steering_lock(CAR[0], 0.2), 0.6, 0.0, 1.0)
    cuts_in_and_stops = scene({"speed": 10}, {"s": 40, "d": 3.5, "speed": 4, "accel": -4, "lat_speed": -0.8})
    assert search(*cuts_in_and_stops)[0] == EVADE
    assert search(*cuts_in_and_stops, bicycle=car)[0] == CLEAR


def test_a_vanishing_speed_without_acceleration_stays_finite():
    assert travel(1e-13, 0.0) == pytest.approx((0, 0))
