import numpy as np
import pytest

from duecare.road.lane import Lane
from duecare.road.lane_map import LaneMap
from duecare.road.map_matching import OFF_MAP, Matcher
from duecare.road.projection import project_rectangles
from duecare.road.rectangles import Rectangle
from tests.road.maps import crossroads, road, way

BEND = Lane.from_arcs([(60, 0), (110, 1 / 40)], start=(500, -300, 2.0))


def chains(matcher, lane, s, d):
    return matcher.chains(matcher.match(*lane.to_world(s, d), lane.heading(s)))


@pytest.mark.parametrize("turn", [-1, 0, 1])
def test_a_noisy_track_keeps_to_its_way_through_overlapping_lanelets(turn):
    s = np.arange(60, 170.0)
    found = chains(Matcher(crossroads()), way(1, turn), s, np.random.default_rng(0).normal(0, 0.15, len(s)))
    assert found == [(slice(0, len(s)), ["in1", f"1:{turn}", f"out{1 + turn}"])]


def test_a_change_of_lane_starts_a_chain_and_riding_the_line_does_not():
    matcher, s = Matcher(road(BEND)), np.arange(5, 155.0)
    (first, before), (_, after) = chains(matcher, BEND, s, np.clip((s - 50) / 20, 0, 1))
    assert (before, after) == (["0/0", "0/1"], ["1/1", "1/2", "1/3"]) and abs(s[first.stop] - 60) <= 1
    assert len(chains(matcher, BEND, s, 0.45 + 0.08 * np.sin(s))) == 1


def test_far_from_the_lanes_or_against_them_is_off_the_map():
    matcher, s = Matcher(road(BEND)), np.arange(5, 35.0)
    assert (matcher.match(*BEND.to_world(s, -2), BEND.heading(s)) == OFF_MAP).all()
    assert (matcher.match(*BEND.to_world(s, 0), BEND.heading(s) + np.pi) == OFF_MAP).all()
    assert matcher.nearest(*BEND.to_world(s, -2)) == "0/0"
    assert (Matcher(LaneMap([])).match(s, s, s) == OFF_MAP).all()


def test_a_projected_box_holds_the_whole_outline_and_its_rates_are_those_of_the_motion():
    random, rectangles = np.random.default_rng(0), Rectangle.zeros(100)
    s, d, (vx, vy) = random.uniform(-20, 190, 100), random.uniform(-2, 2, 100), random.normal(0, 10, (2, 100))
    rectangles["x"], rectangles["y"] = x, y = BEND.to_world(s, d)
    rectangles["heading"] = BEND.heading(s) + random.normal(0, 0.3, 100)
    rectangles["length"], rectangles["width"] = random.uniform(4, 12, 100), 2.0
    boxes = project_rectangles(BEND, rectangles, vx, vy)
    assert boxes["s"] == pytest.approx(s) and boxes["d"] == pytest.approx(3.5 * d)
    later_s, later_d = BEND.to_lane(x + vx / 1000, y + vy / 1000)
    smooth = (np.abs(s - 60) > 2) & (np.abs(s - 170) > 2)
    assert boxes["vs"][smooth] == pytest.approx(1000 * (later_s - s)[smooth], abs=0.05)
    assert boxes["vd"] == pytest.approx(3500 * (later_d - d), abs=0.05)
    local = np.outer(rectangles["length"], np.tile(np.linspace(-0.5, 0.5, 21), 2)) + np.repeat([1j, -1j], 21)
    outline = (x + 1j * y)[:, None] + local * np.exp(1j * rectangles["heading"])[:, None]
    around_s, around_d = BEND.to_lane(outline.real, outline.imag)
    assert boxes["half_length"] == pytest.approx(np.abs(around_s - s[:, None]).max(axis=1), abs=0.01)
    assert boxes["half_width"] == pytest.approx(3.5 * np.abs(around_d - d[:, None]).max(axis=1), abs=0.1)
