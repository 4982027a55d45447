"""Drivers who each obey a Monitor as late as they may: do they collide, or lock?

For more worlds: python -m tests.rss.test_closed_loops SEEDS
"""

import sys
from collections import Counter
from functools import partial

import pytest

from duecare import rss
from duecare.datasets.recordings.sources import read_map
from tests.road.maps import crossroads
from tests.rss import world

WORLDS = {
    "road": world.road,
    "junction": world.junction,
    "merge": world.merge,
    "three equals": partial(world.junction, cars=3, straight_on=True),
    "four equals": partial(world.junction, cars=4, straight_on=True),
    "map": lambda seed: world.on_map(crossroads(), seed, cars=3),
}


class Careless:
    def check(self, ego, others, time):
        return rss.check(ego, [])


@pytest.mark.parametrize("name", WORLDS)
def test_everyone_arrives(name):
    outcome, dangers = world.run(WORLDS[name](1))
    assert outcome == "arrived" and dangers > 0


def test_a_piece_of_lane_may_go_on_across_oncoming_traffic():
    assert world.run(world.junction(26))[0] == "arrived"


@pytest.mark.xfail(strict=True, reason="they lock the junction; see the limits in duecare/rss/__init__.py")
def test_everyone_arrives_after_left_turns_at_once():
    assert world.run(world.junction(32))[0] == "arrived"


@pytest.mark.parametrize("name", ["road", "four equals"])
def test_without_the_monitor_they_collide(name):
    drivers = WORLDS[name](1)
    for driver in drivers:
        driver.monitor = Careless()
    assert world.run(drivers)[0] == "collision"


@pytest.mark.parametrize("pattern", ["fabriksgatan*.xodr", "FRA_Anglet*.xml", "log_map_archive_0a1e*.json"])
def test_everyone_arrives_on_a_real_map(data, pattern):
    lane_map = read_map(next(data.rglob(pattern))).lane_map
    assert world.run(world.on_map(lane_map, 1, cars=3))[0] == "arrived"


if __name__ == "__main__":
    for name, make in WORLDS.items():
        print(name, dict(Counter(world.run(make(seed))[0] for seed in range(int(sys.argv[1])))))
