"""The score's parts, on tracks that can be worked out by hand, and against Shapely."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from duecare.evaluation.scoring.comfort import discomforts
from duecare.evaluation.scoring.metrics import Metrics, measure
from duecare.evaluation.scoring.red_lights import lines_of_map, ran_red
from duecare.evaluation.scoring.sightings import Lookout
from duecare.evaluation.scoring.streets import streets_of_map
from duecare.road.lane import Lane
from duecare.road.lane_map import LaneMap
from duecare.road.lines import Light
from duecare.road.rectangles import Rectangle, corners
from tests.road.maps import crossroads, road, way

TIME = np.arange(51) / 10
TWO_WAY = road(Lane.from_arcs([(400, 0)]), 2, oncoming=True)  # lanes at y = 0, 3.5 and, oncoming, 7


def car(x, y=0.0, heading=0.0):
    """4 m by 2."""
    columns = np.broadcast_arrays(x, y, heading, 4.0, 2.0, TIME)[:5]
    return np.column_stack(columns).astype(float).view(Rectangle.dtype).ravel()


def driven(*cars):
    lookout = Lookout(1)
    lookout.begin(0, np.zeros(len(cars), bool))
    for bodies in np.stack(cars, axis=1):
        lookout.look(np.array([0]), bodies[None], Rectangle.zeros((1, 1)), np.array([0]))
    return lookout.driven(0)


def marks(*cars, lane_map=TWO_WAY, covered=50.0, way=50.0):
    return measure(driven(*cars), streets_of_map(lane_map), covered, way, ran_red=False)


EGO = car(100 + 10 * TIME)


def test_the_score_weighs_and_multiplies_its_parts():
    assert marks(EGO) == Metrics(*[1.0] * 8) and marks(EGO).score == 1
    parts = Metrics(1, 1, 0.5, progress=0.6, ttc=0, speed_limit=0.75, comfort=1, no_red_light=0)
    assert parts.score == 0.5 * (3 + 3 + 2) / 16
    assert [parts._replace(**{name: 0}).score for name in ("no_at_fault", "drivable")] == [0, 0]
    assert [marks(EGO, covered=metres).score for metres in (10, 25, 60)] == [0, 13.5 / 16, 1]


@pytest.mark.parametrize(
    ("ego", "other", "no_at_fault"),
    [
        (EGO, car(120 + 2 * TIME), 0),  # with its front
        (EGO, car(80 + 20 * TIME), 1),  # from behind, and then right through it
        (car(100), car(120 - 10 * TIME, 0, np.pi), 1),  # it stands
        (EGO, car(99 + 10 * TIME, 3.5 - 0.5 * TIME), 1),  # in the side, within its lane
        (car(100 + 10 * TIME, 1), car(99 + 10 * TIME, 4.5 - 0.5 * TIME), 0),  # and astride a line
        (car(89 + 10 * TIME), car(88 + 10 * TIME, 3.5 - 0.5 * TIME), 1),  # across two lanelets of one lane
        (car(100 + 0.1 * TIME, 0.1 * TIME), car(99, 2.3), 0),  # with its side, but on what stands
    ],
)
def test_who_is_at_fault(ego, other, no_at_fault):
    assert shapely.intersects(*(shapely.polygons(corners(one)) for one in (ego, other))).any()
    assert marks(ego, other).no_at_fault == no_at_fault


@pytest.mark.parametrize(("last_gap", "ttc"), [(8.9, 0), (9.6, 1)])
def test_time_to_collision(last_gap, ttc):
    found = marks(EGO, car(154 + last_gap))
    assert (found.no_at_fault, found.ttc) == (1, ttc)


def test_time_to_collision_misses_nothing_that_brute_force_finds():
    random = np.random.default_rng(0)
    ego = car(100 + 25 * TIME, 1.75)  # astride a line, so that all count but those behind
    outcomes = set()
    for _ in range(60):
        heading, speed = random.uniform(-np.pi, np.pi), random.uniform(1, 30)
        when = random.uniform(5.2, 6.8)
        places = 100 + 25 * when + random.normal(0, 3) * 1j + 1.75j + speed * np.exp(1j * heading) * (TIME - when)
        ahead = np.arange(1, 10) / 10
        later = places[-1] + speed * np.exp(1j * heading) * np.resize(ahead, 51)
        pairs = car(225 + 25 * np.resize(ahead, 51), 1.75), car(later.real, later.imag, heading)
        met = shapely.intersects(*(shapely.polygons(corners(one)) for one in pairs)).any()
        if places[-1].real > 225:
            assert marks(ego, car(places.real, places.imag, heading)).ttc == (not met)
            outcomes.add(met)
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("y", "verge", "drivable"), [(-1.04, False, 1), (-1.06, False, 0), (-3, True, 1), (-4.4, True, 0)]
)
def test_corners_may_leave_the_drivable_area_by_30_cm(y, verge, drivable):
    areas = [np.array([(0, -1), (400, -1), (400, -5), (0, -5)])] * verge
    assert marks(car(100 + 10 * TIME, y), lane_map=LaneMap(TWO_WAY.lanelets.values(), areas)).drivable == drivable


def test_the_edge_of_a_map_is_not_that_of_the_road():
    assert marks(car(10 * TIME)).drivable == 1


def test_distances_from_a_junction_are_shapelys():
    lane_map = crossroads()
    paved = shapely.union_all([shapely.Polygon(one) for one in lane_map.outline().surfaces])
    points = np.random.default_rng(0).uniform(-15, 15, (2000, 2))
    away = streets_of_map(lane_map).outside(points @ (1, 1j))
    assert np.minimum(away, 1) == pytest.approx(
        np.minimum(shapely.distance(paved, shapely.points(points)), 1), abs=1e-5
    )


@pytest.mark.parametrize(("speed", "direction"), [(1.9, 1), (2.1, 0.5), (5.9, 0.5), (6.1, 0)])
def test_driving_in_the_oncoming_lane(speed, direction):
    assert marks(car(100 + speed * TIME, 7)).direction == direction


@pytest.mark.parametrize(("other", "direction"), [(car(120, 3.5), 1), (car(300, 3.5), 0), (car(160, 7, np.pi), 0)])
def test_only_passing_excuses_it(other, direction):
    assert marks(car(100 + 8 * TIME, 7), other).direction == direction


def test_the_mean_excess_speed():
    limited = LaneMap(replace(one, speed_limit=10.0) for one in TWO_WAY.lanelets.values())
    half_the_time = car(100 + 10 * TIME + 2 * np.maximum(TIME - 2.5, 0))
    assert marks(half_the_time, lane_map=limited).speed_limit == pytest.approx(1 - 1 / 2.23)
    assert marks(car(100 + 13 * TIME), lane_map=limited).speed_limit == 0
    assert marks(car(100 + 40 * TIME)).speed_limit == 1  # the map gives none


def circling(speed, radius):
    turned = speed * TIME / radius
    return car(radius * np.sin(turned), -radius * np.cos(turned), turned)


@pytest.mark.parametrize(
    ("ego", "broken"),
    [
        (car(2.3 * TIME**2 / 2), []),
        (car(2.5 * TIME**2 / 2), ["acceleration"]),
        (car(30 * TIME - 4.0 * TIME**2 / 2), []),
        (car(30 * TIME - 4.1 * TIME**2 / 2), ["acceleration"]),
        (circling(20, 400 / 4.8), []),
        (circling(20, 400 / 5.0), ["lateral acceleration"]),
        (circling(3, 3), ["yaw rate"]),
        (car(20 * TIME + TIME**2 - 2.9 * np.maximum(TIME - 2.5, 0) ** 2), ["jerk along"]),
    ],
)
def test_comfort(ego, broken):
    assert discomforts(driven(ego)) == broken


@pytest.mark.parametrize(
    ("turn", "start_time", "ran"), [(1, 0, True), (0, 0, False), (1, 29.5, False), (1, 28.5, True)]
)
def test_only_the_light_of_the_way_that_is_taken_counts(turn, start_time, ran):
    """The left turn is red until 30 s, and the ego's front gets to the line after 0.8 s."""
    lines = lines_of_map(crossroads({(0, 1): {"light": Light(60, 30, 20, 3)}, (0, 0): {"light": Light(60, 0, 20, 3)}}))
    lane, s = way(0, turn), 90 + 10 * TIME
    assert ran_red(driven(car(*lane.to_world(s), lane.heading(s))), lines, start_time) == ran
