"""Where a road user may go on a map, from its pose alone, and with what priority."""

import math
import os
import warnings
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np

from duecare.core.errors import InputError
from duecare.core.units import Metres, Seconds
from duecare.road.lane import Lane
from duecare.road.lane_map import Lanelet, LaneMap, smooth_lane
from duecare.road.map_matching import Matcher
from duecare.rss.road_user import RoadUser
from duecare.rss.ways import Prospect, way_along, without_lane

_WORST_FIT = 9.0  # in the Matcher's costs: 3 m from the centre line
_AS_LIKELY = 1.0  # a lanelet that fits this much worse than the best may still be the one
_RUN_IN = 5.0  # metres of lane behind, so that smoothing leaves the start of a lanelet in place
_HELD = -1000  # the priority of one whose light is not green

Chain = tuple[str, ...]


class MapWays:
    """Lanes are made when first needed, and kept."""

    def __init__(self, lane_map: LaneMap) -> None:
        self._map = lane_map
        self._matcher = Matcher(lane_map)
        self._lane = lru_cache(maxsize=4096)(self._make_lane)
        if not self._matcher.names:
            raise InputError("this map has no lanes for vehicles", field="map")

    def prospect(self, user: RoadUser, metres: Metres, time: Seconds | None) -> Prospect:
        """Every way within `metres`, from every lanelet that it may be on."""
        ways = []
        rules = []
        for name in [] if user.kind == "pedestrian" else self._lanelets_at(user):
            passed = self._passed(self._map[name], user)
            for chain in self._chains((name,), metres + passed - self._map[name].length):
                if way := way_along(self._lane(chain), user, metres):
                    ways.append(way)
                    rules.append(self._rules(chain, passed, time))
        if not ways:
            return without_lane(user)
        priorities, stop_lines = zip(*rules, strict=True)
        return Prospect(ways, user.priority + min(priorities), stop_line=max(stop_lines))

    def _lanelets_at(self, user: RoadUser) -> list[str]:
        """The likeliest first. One that only follows another of them adds no way."""
        numbers, (costs,) = self._matcher.costs(np.array([user.x]), np.array([user.y]), np.array([user.heading]))
        worst = min(costs.min(initial=math.inf) + _AS_LIKELY, _WORST_FIT)
        names = [self._matcher.names[numbers[index]] for index in costs.argsort() if costs[index] <= worst]
        return [name for name in names if set(self._map.predecessors[name]).isdisjoint(names)] or names

    def _passed(self, lanelet: Lanelet, user: RoadUser) -> Metres:
        lane = self._lane((lanelet.id,))
        return float(lanelet.length - lane.length + lane.to_lane(user.x, user.y)[0])

    def _chains(self, chain: Chain, metres: Metres) -> Iterator[Chain]:
        onward = [name for name in self._map[chain[-1]].successors if name not in chain]
        if metres <= 0 or not onward:
            yield chain
            return
        for name in onward:
            yield from self._chains((*chain, name), metres - self._map[name].length)

    def _make_lane(self, chain: Chain) -> Lane:
        lanelets = [self._map[name] for name in self._map.backward(chain, _RUN_IN)]
        return smooth_lane(np.concatenate([one.centre for one in lanelets]), max(self._map[chain[0]].width, 0.5))

    def _rules(self, chain: Chain, passed: Metres, time: Seconds | None) -> tuple[int, Metres]:
        """Its priority by the next light or sign, and the distance to a light that holds it."""
        ahead = -passed
        for lanelet in (self._map[name] for name in chain):
            to_line = ahead + lanelet.line_at
            if (light := lanelet.light) and light.cycle and time is not None and to_line > 0:
                green = (time - light.green_from) % light.cycle < light.green_for
                return (lanelet.priority, math.inf) if green else (_HELD, to_line)
            if lanelet.priority:
                return lanelet.priority, math.inf
            ahead += lanelet.length
        return 0, math.inf


def open_map(source: str | os.PathLike[str] | LaneMap) -> MapWays:
    """Whatever the reader had to leave out or guess is raised as a warning."""
    if isinstance(source, LaneMap):
        return MapWays(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected the path of a map, got {source!r}", field="map")
    from duecare.datasets.recordings.sources import read_map  # the one import from a layer above

    recording = read_map(Path(source))
    assert recording is not None and recording.lane_map is not None
    for sentence in recording.warnings:
        warnings.warn(sentence, stacklevel=3)
    return MapWays(recording.lane_map)
