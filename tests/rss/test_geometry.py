import numpy as np
import pytest

from duecare.road.conflicts import Conflict, Zone
from duecare.rss import RoadUser, geometry
from duecare.rss.pair import Crossing, Party, Timing, follow_at_junction
from duecare.rss.response import Danger, Rule
from duecare.rss.road_user import as_bodies

STEP = 1e-3
TIMES = np.arange(0, 12, STEP)


def as_body(user):
    return as_bodies([user])[0]


def zone(enter, leave, right=-2.0, left=2.0):
    made = Zone.blank()
    made["enter"], made["leave"], made["right"], made["left"] = enter, leave, right, left
    return made


def first_time(positions, mark):
    return TIMES[np.argmax(positions >= mark)] if positions[-1] >= mark else np.inf


@pytest.mark.parametrize("seed", range(40))
def test_arrival_times_match_a_time_simulation(seed):
    speed, enter, length = np.random.default_rng(seed).uniform((0, 3, 1), (20, 25, 6))
    body, crossing = as_body(RoadUser("a", 0, speed=speed)), zone(enter, enter + length)
    hasty = np.maximum(speed + np.cumsum(np.where(TIMES < 0.5, 2.5, -4)) * STEP, 0).cumsum() * STEP
    slowest = np.maximum(speed - 8 * TIMES, 0).cumsum() * STEP
    assert geometry.earliest_entry(body, crossing) == pytest.approx(first_time(hasty + 2.3, enter), abs=0.02)
    assert geometry.latest_exit(body, crossing) == pytest.approx(first_time(slowest - 2.3, enter + length), abs=0.02)


def test_a_zone_beyond_lateral_reach_is_safe_until_the_car_drifts_toward_it():
    to_the_right = zone(0, 50, -5.0, -1.8)
    assert geometry.side_of_zone(as_body(RoadUser("a", 0, 0, 20)), to_the_right) == -1
    assert geometry.side_of_zone(as_body(RoadUser("a", 0, 0, 20, -0.04)), to_the_right) == 0


def test_when_only_the_arrival_times_kept_them_apart_both_brake():
    slow, fast = as_body(RoadUser("a", 0, speed=5)), as_body(RoadUser("b", 0, speed=25))
    conflict, danger = Conflict.blank(), Danger.blank()
    conflict["mine"], conflict["theirs"] = zone(7, 11), zone(7.5, 11.5)
    conflict["mine"]["lead"] = conflict["theirs"]["lead"] = 4
    geometry.begin_danger_at(danger, slow, fast, conflict, False, True)
    assert (danger["a"]["brake"], danger["b"]["brake"], danger["a"]["rule"]) == (4, 4, Rule.ARRIVAL_TIMES)


def test_one_who_was_kept_safe_by_the_lateral_distance_must_stop_drifting():
    beside, inside = as_body(RoadUser("a", 0, speed=20)), as_body(RoadUser("b", 0, speed=20))
    conflict, danger = Conflict.blank(), Danger.blank()
    conflict["mine"], conflict["theirs"] = zone(0, 50, -5.0, -1.8), zone(0, 50)
    assert not geometry.dangerous_at(beside, inside, conflict)
    assert geometry.dangerous_at(as_body(RoadUser("a", 0, 0, 20, -0.04)), inside, conflict)
    geometry.begin_danger_at(danger, beside, inside, conflict, True, False)
    assert [(danger[party]["side"], danger[party]["brake"]) for party in "ab"] == [(-1, 0), (0, 0)]


def test_of_two_who_stand_at_the_very_edge_exactly_one_may_go():
    body, crossing, danger = as_body(RoadUser("a", 0)), zone(2.4, 6), Danger.blank()
    danger["a"]["brake"] = danger["b"]["brake"] = 4
    geometry.release(danger["a"], danger["b"], body, crossing)
    geometry.release(danger["b"], danger["a"], body, crossing)
    assert (danger["a"]["brake"], danger["b"]["brake"]) == (0, 4)


def crossing_at(mine, theirs):
    """Each zone is 4 m long, and both bodies are at s = 0."""
    conflict = Conflict.blank()
    conflict["mine"], conflict["theirs"] = zone(mine, mine + 4), zone(theirs, theirs + 4)
    conflict["mine"]["lead"], conflict["theirs"]["lead"] = mine + 4 - theirs, theirs + 4 - mine
    return conflict


@pytest.mark.parametrize(("speed", "at", "brakes", "rule"), [(10, 30, (0, 4), "GIVE_WAY"), (0, -2, (4, 0), "IN_FRONT")])
def test_the_one_who_yields_brakes_unless_it_is_in_the_zone_already(speed, at, brakes, rule):
    major, minor, danger = as_body(RoadUser("a", 0, speed=14)), as_body(RoadUser("b", 0, speed=speed)), Danger.blank()
    conflict = crossing_at(48, at)
    assert geometry.lead_over(minor, conflict["theirs"], major) == pytest.approx(44 - at - 4.6)
    geometry.begin_danger_at(danger, major, minor, conflict, False, True)
    assert (danger["a"]["brake"], danger["b"]["brake"], danger["a"]["rule"]) == (*brakes, Rule[rule])


def test_nobody_is_released_before_both_responses_are_due():
    body, danger, held = as_body(RoadUser("a", 0)), Danger.blank(), []
    for due in (False, False, True):
        party = Party(body, body, Timing(due, 0.0, 0.1, 0.0))
        follow_at_junction(danger, party, party, Crossing(crossing_at(2.4, 2.4), True, True))
        held.append(np.count_nonzero([danger["a"]["brake"], danger["b"]["brake"]]))
    assert held == [2, 2, 1]
