"""No pair is safe for want of a rule, however its lanes are given."""

from dataclasses import replace
from math import atan2, cos, hypot, pi, sin

import numpy as np
import pytest

from duecare import InputError, rss
from duecare.road import Lane
from duecare.road.route import Light
from duecare.rss import RoadUser
from duecare.rss.params import PRESETS
from tests.docs.reader import OPENDRIVE
from tests.road.maps import crossroads
from tests.rss.world import touch


def straight(start, end, y=0.0):
    return Lane([[start, y], [end, y]])


FIRST, SECOND, THIRD = straight(0, 200), straight(200, 220), straight(220, 400)


@pytest.mark.parametrize(("at", "lane"), [(210, SECOND), (240, THIRD)])
def test_a_car_in_a_later_piece_is_a_danger_from_the_same_gap_as_on_one_lane(at, lane):
    """The piece before the third is one that the monitor is never shown."""
    needed = rss.same_direction_distance(20, 0, rss.Params()) + 4.6
    for spare, most in ((3, 2.5), (-0.1, -4)):
        ego = RoadUser("ego", at - needed - spare, speed=20, lane=FIRST)
        assert rss.check(ego, [RoadUser("van", at, lane=lane)]).accel_max.value == most


def test_past_the_end_of_a_lane_the_road_may_turn():
    van = RoadUser("van", 225, 25, heading=pi / 2, lane=Lane([[225, 20], [225, 90]]))
    assert rss.check(RoadUser("ego", 180, speed=20, lane=FIRST), [van]).accel_max == (-4, "end of lane", "van")
    assert not rss.check(RoadUser("ego", 180, speed=10, lane=FIRST), [van]).dangerous


@pytest.mark.parametrize(("lane", "heading"), [(straight(0, 400, 3.5), 0), (straight(400, 0, 3.5), pi)])
def test_a_neighbour_is_a_danger_only_when_it_is_over_the_line(lane, heading):
    ego = RoadUser("ego", 180, 0.3, 20, lane=FIRST)
    for y, dangerous in ((3.5, ()), (2.0, ("truck",))):
        assert rss.check(ego, [RoadUser("truck", 210, y, 5, heading, "truck", lane=lane)]).dangerous == dangerous


def test_bodies_that_overlap_are_never_safe():
    random = np.random.default_rng(0)
    lanes = [FIRST, Lane.from_arcs([(60, 0.05)]), Lane([[20, -50], [20, 50]]), straight(900, 800, 70)]
    on_map = rss.Monitor(map=crossroads())
    overlaps = 0
    for _ in range(300):
        a, b = (
            RoadUser(name, *random.uniform((15, -3, 0, -pi), (23, 5, 20, pi)), random.choice(["car", "truck"]))
            for name in "ab"
        )
        if touch(a, b):
            overlaps += 1
            own = [replace(one, lane=lanes[random.integers(4)]) for one in (a, b)]
            assert rss.check(a, [b]).dangerous and rss.check(own[0], own[1:]).dangerous
            assert on_map.check(a, [b]).dangerous
    assert overlaps > 100


@pytest.mark.parametrize("left", [-3.5, 0, 7])
def test_in_every_lane_of_a_bend_the_gap_is_in_true_metres(left):
    road, radius = Lane.from_arcs([(300, 1 / 100)]), 100 - left

    def car(name, metres, speed):
        angle = metres / radius
        return RoadUser(name, radius * sin(angle), 100 - radius * cos(angle), speed, angle, lane=road)

    needed = rss.same_direction_distance(15, 0, rss.Params()) + 4.6
    answers = [rss.check(car("ego", 9, 15), [car("van", 9 + needed + spare, 0)]).dangerous for spare in (0, 1)]
    assert answers == [("van",), ()]


def test_a_turning_truck_sweeps_the_next_lane_and_a_car_does_not():
    turn = Lane.from_arcs([(30, 0), (5 * pi, -1 / 10), (40, 0)], start=(-30, 0, 0))
    outer = Lane.from_arcs([(30, 0), (6.75 * pi, -1 / 13.5), (40, 0)], start=(-30, 3.5, 0))
    standing = RoadUser("standing", 13.5 * sin(1), 13.5 * cos(1) - 10, heading=-1, lane=outer)
    answers = [rss.check(RoadUser("ego", -8, 0, 10, kind=kind, lane=turn), [standing]) for kind in ("car", "truck")]
    assert [answer.dangerous for answer in answers] == [(), ("standing",)]


@pytest.mark.parametrize("cut", [30, 100])
def test_a_danger_is_remembered_from_one_piece_to_the_next(cut):
    """It began sideways, so the ego owes no braking. With no past it would."""
    pieces, monitor = (straight(-100, cut), straight(cut, 400)), rss.Monitor()
    for tick in range(60):
        x = 2.0 * tick
        ego = RoadUser("ego", x, 0, 20, lane=pieces[x >= cut])
        van = RoadUser("van", x + 3, 2.4 if tick else 3.5, 20, lane=pieces[x + 3 >= cut])
        allowed = monitor.check(ego, [van])
        assert not tick or (allowed.accel_max.value, allowed.left_max.value) == (2.5, 0)
    assert rss.check(ego, [van]).accel_max.value == -4


@pytest.mark.parametrize("lanes", [(None, None), (straight(-9, 900), straight(-9, 900, 3.5))])
@pytest.mark.parametrize(("ahead", "its_speed", "harder"), [(60, 19, False), (60, 8, True)])
def test_the_ego_evades_one_who_cuts_in_and_stays(lanes, ahead, its_speed, harder):
    monitor, x, speed, y, answers = rss.Monitor(), 0.0, 25.0, 3.5, []
    for tick in range(100):
        drift = -1.5 if tick >= 10 and y > 0.1 else 0.0
        motion = (hypot(its_speed, drift), atan2(drift, its_speed))
        ego = RoadUser("ego", x, speed=speed, lane=lanes[0])
        van = RoadUser("van", ahead + its_speed * tick / 10, y, *motion, lane=lanes[1])
        assert not touch(ego, van)
        answers.append(monitor.check(ego, [van]))
        accel, _ = answers[-1].clip(0)
        x, speed, y = x + speed / 10 + accel / 200, max(speed + accel / 10, 0), y + drift / 10
    hardest = min(answer.accel_max for answer in answers)
    assert hardest.rule == "evasion" and (hardest.value < -4) == harder


def test_clip_gives_the_nearest_that_is_allowed():
    allowed = rss.check(RoadUser("ego", 0, speed=20), [RoadUser("van", 20, 0.5, 10)])
    assert [allowed.clip(*wish) for wish in ((2, 1), (-5, -0.5), (-99, -9))] == [(-4, 0), (-5, -0.5), (-8, -1.2)]


def test_braking_that_is_owed_is_allowed_though_it_is_beyond_own_limits():
    p = PRESETS["ad-rss"].automated.model_copy(update={"brake_max": 3.0})
    one = rss.check(RoadUser("ego", 0, 0, 20, 0.05, params=p), [RoadUser("van", 9, 2.5, 20, params=p)])
    batch = rss.check_batch([[[0, 0, 20, 0.05, 4.6, 1.85], [9, 2.5, 20, 0, 4.6, 1.85]]], p)
    assert [limit.value for limit in one[:4]] == [limits[0] for limits in batch[:4]] == [-4, -4, -0.8, 0.8]


def first_to_brake(rules, time=None):
    """Of two who come to the crossroads together."""
    monitors = [rss.Monitor(map=crossroads(rules)) for _ in range(2)]
    for back in range(45, 20, -1):
        cars = [RoadUser("west", -back, -1.75, 10), RoadUser("south", 1.75, -back, 10, pi / 2)]
        answers = [monitors[me].check(cars[me], [cars[1 - me]], time=time) for me in (0, 1)]
        if braking := [car.name for car, one in zip(cars, answers, strict=True) if one.accel_max.value < 0]:
            return braking
    return []


def test_priority_comes_from_the_map():
    assert first_to_brake({(0, turn): {"priority": 1} for turn in (-1, 0, 1)}) == ["south"]
    assert first_to_brake({(1, turn): {"priority": 1} for turn in (-1, 0, 1)}) == ["west"]


def test_lights_come_from_the_map_given_a_time():
    lights = {(arm, turn): {"light": Light(40, 20 * arm, 15, 3)} for arm in (0, 1) for turn in (-1, 0, 1)}
    assert first_to_brake(lights, time=5) == ["south"]
    assert first_to_brake(lights, time=25) == ["west"]
    alone, ego = rss.Monitor(map=crossroads(lights)), RoadUser("ego", -33, -1.75, 10)
    assert [alone.check(ego, [], time=time).accel_max.rule for time in (5, 25)] == ["own limits", "traffic light"]


def test_one_who_is_off_the_map_is_judged_too(tmp_path):
    (path := tmp_path / "road.xodr").write_text(OPENDRIVE)
    monitor, ego = rss.Monitor(map=path), RoadUser("ego", 100, -1.75, 14)
    parked, coming = RoadUser("parked", 125, -9, 0, pi / 2), RoadUser("coming", 125, -12, 8, pi / 2)
    assert monitor.check(ego, [parked, coming]).dangerous == ("coming",)
    lost = RoadUser("ego", 0, 90, 14)
    assert monitor.check(lost, [RoadUser("van", 25, 94)]).accel_max.value == -4
    with pytest.raises(InputError, match=r"missing\.xodr"):
        rss.Monitor(map=tmp_path / "missing.xodr")
