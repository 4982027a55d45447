"""The paper's worked examples, through the public check."""

from dataclasses import replace
from math import pi

import pytest

from duecare import InputError, rss
from duecare.road import Lane
from duecare.rss import RoadUser
from duecare.rss.conditions import GRIP, with_grip

EAST = Lane.from_arcs([(200, 0)], 3.5, (-100, 0, 0))
NORTH = Lane.from_arcs([(200, 0)], 3.5, (0, -100, pi / 2))
JOINING = Lane.from_arcs([(80, 0), (10 * pi, -1 / 20), (100, 0)], 3.5, (-20, -100, pi / 2))
FREE = (2.5, "own limits", None)


def east(x, speed, priority=1):
    return RoadUser("east", x, 0, speed, lane=EAST, priority=priority)


def north(y, speed, priority=0):
    return RoadUser("north", 0, y, speed, pi / 2, lane=NORTH, priority=priority)


def both(before, after, **options):
    """What each of two may do, after a safe scene and then a dangerous one."""
    answers = []
    for me in (0, 1):
        monitor = rss.Monitor(**options)
        assert not monitor.check(before[me], [before[1 - me]]).dangerous
        answers.append(monitor.check(after[me], [after[1 - me]]))
        assert answers[-1].dangerous == (after[1 - me].name,)
    return answers


def test_only_the_rear_car_brakes():
    rear, front = RoadUser("rear", 0, speed=20), RoadUser("front", 70, speed=20)
    behind, ahead = both((rear, front), (rear, replace(front, x=40)))
    assert behind.accel_max == (-4, "same direction", "front") and ahead.accel_max == FREE
    assert behind.left_max.by is None and ahead.accel_min.value == -8


def test_a_drift_is_braked_sideways_and_the_other_holds_its_line():
    yellow, red = RoadUser("yellow", 0, 3.5, 20), RoadUser("red", 2, 0, 20)
    holds, brakes = both((yellow, red), (yellow, replace(red, y=0.8, heading=0.04)))
    assert brakes.left_max == (-1.2, "lateral", "yellow") and holds.right_max == (0, "lateral", "red")
    assert brakes.accel_max == holds.accel_max == FREE


def test_oncoming_cars_both_brake_and_the_one_in_its_own_lane_less():
    correct, wrong = RoadUser("correct", 0, speed=14), RoadUser("wrong", 120, 0, 14, pi, wrong_way=True)
    answers = both((correct, wrong), (correct, replace(wrong, x=80)))
    assert [answer.accel_max[:2] for answer in answers] == [(-3, "opposite directions"), (-4, "opposite directions")]


def test_with_no_past_both_responses_apply():
    answer = rss.check(RoadUser("ego", 0, speed=20), [RoadUser("van", 20, 0.5, 10), RoadUser("far", 200)])
    assert (answer.accel_max.by, answer.left_max.by, answer.dangerous) == ("van", "van", ("van",))


def test_the_minor_road_gives_way():
    major, minor = both((east(-25, 14), north(-32, 10)), (east(-22, 14), north(-24, 10)))
    assert minor.accel_max == (-4, "give way", "east") and major.accel_max == FREE


def test_among_equals_both_give_way():
    for answer in both((east(-32, 10, 0), north(-32, 10)), (east(-24, 10, 0), north(-24, 10))):
        assert answer.accel_max[:2] == (-4, "give way")


def test_right_of_way_is_given_not_taken():
    """A car is stuck in the junction on red. The one with green has room to stop, so it must."""
    green, stuck = both((east(-50, 14), north(0, 0)), (east(-38, 14), north(0, 0)))
    assert green.accel_max == (-4, "in front", "north") and stuck.accel_max == FREE


def test_a_car_that_has_merged_is_in_front_whatever_its_priority():
    merged = RoadUser("merged", 20, 0, 10, lane=JOINING)
    major, minor = both((east(-25, 14), merged), (east(-10, 14), merged))
    assert major.accel_max == (-4, "in front", "merged") and minor.accel_max == FREE


def test_arrival_times_that_cannot_meet_are_safe():
    """Neither can stop short and the one with priority is nearer, but the other is through before it comes."""
    slow, fast = east(-9, 5), north(-9.5, 25)
    assert rss.check(fast, [slow]).dangerous == ()
    for answer in both((slow, fast), (east(-5, 8), fast)):
        assert answer.accel_max[:2] == (-4, "arrival times")


def test_one_who_has_cleared_the_zone_is_no_danger():
    assert not rss.check(east(-6, 14), [north(4.5, 0)]).dangerous
    assert rss.check(east(-6, 14), [north(3.5, 0)]).dangerous


@pytest.mark.parametrize(("priority", "must_brake"), [(0, False), (2, True)])
def test_priority_at_a_crossing_follows_the_light(priority, must_brake):
    walker = RoadUser("walker", 0, -6, 1.4, pi / 2, "pedestrian", lane=NORTH, priority=priority)
    car, on_foot = both((east(-42, 14), walker), (east(-38, 14), replace(walker, y=-4)))
    assert (car.accel_max.value < 0) == must_brake
    assert on_foot.accel_max.value == (2 if must_brake else -2)  # a pedestrian's own parameters


def test_a_car_on_green_need_not_fear_one_who_stands_at_the_kerb():
    walker = RoadUser("walker", 0, -3, 0, pi / 2, "pedestrian", lane=NORTH)
    assert rss.check(east(-10, 14), [walker]).accel_max == FREE


def test_a_blind_corner_is_approached_at_a_speed_that_can_stop():
    assert rss.check(east(-20, 6), [], unseen=[NORTH]).accel_max == FREE
    assert rss.check(east(-20, 10), [], unseen=[NORTH]).accel_max == (-4, "hidden road user", None)
    assert rss.check(east(10, 10), [], unseen=[NORTH]).accel_max == FREE


def test_a_car_must_be_able_to_stop_within_its_sensors_range():
    ego = RoadUser("ego", 0, speed=30)
    assert rss.check(ego, [], sensor_range=150).accel_max == FREE
    assert rss.check(ego, [], sensor_range=130).accel_max.rule == "sensor range"


def test_on_open_ground_a_car_brakes_for_a_walker_in_its_way():
    ego = RoadUser("ego", 0, speed=4)
    ahead, behind = (RoadUser("walker", x, kind="pedestrian") for x in (7, -7))
    assert rss.check(ego, [ahead], open_ground=True).accel_max == (-4, "open ground", "walker")
    assert rss.check(ego, [behind], open_ground=True).accel_max == FREE


def test_less_grip_needs_more_room():
    needed = [rss.same_direction_distance(25, 25, with_grip(rss.Params(), grip)) for grip in GRIP.values()]
    assert needed[0] < needed[1] < needed[2]


@pytest.mark.parametrize(
    ("make", "field"),
    [
        (lambda: RoadUser("a", float("nan")), "x"),
        (lambda: RoadUser("a", 0, speed=-1), "speed"),
        (lambda: RoadUser("a", 0, kind="bus"), "kind"),
        (lambda: rss.check(RoadUser("a", 0), [RoadUser("a", 9)]), "name"),
        (lambda: rss.check(RoadUser("a", 0), [north(0, 0)]), "lane"),
        (lambda: RoadUser("a", 0, lane="left"), "lane"),
        (lambda: rss.Monitor(map=3), "map"),
        (lambda: rss.Monitor(map="town.xodr", open_ground=True), "map"),
        (lambda: rss.Monitor().check(RoadUser("a", 0), [], time=float("nan")), "time"),
        (lambda: rss.check(RoadUser("a", 0), []).clip(float("nan")), "accel"),
    ],
)
def test_a_scene_that_makes_no_sense_is_refused(make, field):
    with pytest.raises(InputError, match=field):
        make()


def test_a_sensor_range_that_is_no_number_is_refused():
    with pytest.raises(InputError, match="sensor_range"):
        rss.check(RoadUser("ego", 0, speed=30), [], sensor_range=float("nan"))
