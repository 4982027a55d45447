"""The lanes of GroundTruth as a map. Writers differ in how they link lanes, so links are taken from their shapes."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from duecare.datasets.io.notes import Notes
from duecare.datasets.maps.lanelets import LONGEST_ROAD, is_mirrored, paired, same_way, sound_map
from duecare.datasets.osi.objects import enum_name
from duecare.datasets.osi.traces import Channel
from duecare.road.lane_map import Lanelet, LaneMap, distances_along, resampled

if TYPE_CHECKING:
    from osi3.osi_common_pb2 import Identifier, Vector3d
    from osi3.osi_groundtruth_pb2 import GroundTruth
    from osi3.osi_lane_pb2 import Lane

_USUAL_WIDTH = 3.5
_JOINED = 0.5  # metres between the end of a lane and the start of its successor
_SPACING = 1.0  # metres between the points of a bound


class Lanes:
    """Collects lanes from any message. Each is kept as it first came."""

    def __init__(self, channel: Channel, notes: Notes) -> None:
        self._channel = channel
        self._notes = notes
        self._lanes: dict[str, Lane.Classification] = {}
        self._centres: dict[str, np.ndarray] = {}
        self._boundaries: dict[int, np.ndarray] = {}

    def add(self, number: int, truth: "GroundTruth") -> None:
        for boundary in truth.lane_boundary:
            if boundary.id.value not in self._boundaries:
                points = (point.position for point in boundary.boundary_line)
                self._boundaries[boundary.id.value] = self._line(points, number, "lane_boundary.boundary_line")
        for lane in truth.lane:
            if (name := str(lane.id.value)) not in self._lanes:
                given = lane.classification
                self._centres[name] = self._line(given.centerline, number, "lane.classification.centerline")
                self._lanes[name] = type(given)()  # a copy, which lets the message go
                self._lanes[name].CopyFrom(given)
        if truth.traffic_light or truth.traffic_sign:
            self._notes.add("OSI's traffic lights and signs are not read")

    def lane_map(self) -> LaneMap | None:
        # Some writers leave out a flag that is false. Only if no lane has it is nothing said.
        directed = any(lane.HasField("centerline_is_driving_direction") for lane in self._lanes.values())
        lanelets = {name: one for name in self._lanes if (one := self._lanelet(name, directed))}
        if not any(one.use == "road" for one in lanelets.values()):
            return None
        linked = (self._with_neighbours(one, lanelets) for one in _with_successors(list(lanelets.values())))
        return sound_map(linked, self._channel.path, self._notes)

    def _line(self, points: Iterable["Vector3d"], number: int, field: str) -> np.ndarray:
        """(n, 2), with no point twice in a row."""
        line = np.array([(point.x, point.y) for point in points]).reshape(-1, 2)
        if not (np.abs(line) < 1e9).all() or distances_along(line)[-1] > LONGEST_ROAD:
            raise self._channel.error(f"expected a finite line of at most {LONGEST_ROAD:.0f} m", number, field)
        return line[np.hypot(*np.diff(line, axis=0, prepend=np.inf).T) > 1e-3]

    def _side(self, ids: Iterable["Identifier"]) -> list[np.ndarray]:
        return [line for one in ids if len(line := self._boundaries.get(one.value, np.zeros(0))) > 1]

    def _lanelet(self, name: str, directed: bool) -> Lanelet | None:
        lane = self._lanes[name]
        centre = self._centres[name]
        left = self._side(lane.left_lane_boundary_id)
        right = self._side(lane.right_lane_boundary_id)
        if len(centre) > 1:
            if not (left and right):
                self._notes.add(f"Lanes that lack a boundary are taken to be {_USUAL_WIDTH} m wide", name)
            backward = directed and not lane.centerline_is_driving_direction
            one = Lanelet(name, *_around(centre[::-1] if backward else centre, left, right))
        elif left and right:
            one = _between(name, _chained(left), _chained(right))
            if lane.HasField("centerline_is_driving_direction") and not lane.centerline_is_driving_direction:
                one = Lanelet(name, one.right[::-1], one.left[::-1])
        else:
            self._notes.add("Lanes with no centre line and no two sides are left out; --map can give them", name)
            return None
        subtype = enum_name(lane, "subtype")
        if subtype == "sidewalk":
            return replace(one, use="footpath")
        if subtype == "biking":
            return replace(one, use="bicycle")
        return replace(one, use="other") if enum_name(lane) in ("nondriving", "other") else one

    def _with_neighbours(self, one: Lanelet, lanelets: dict[str, Lanelet]) -> Lanelet:
        lane = self._lanes[one.id]
        for identifier in (*lane.left_adjacent_lane_id, *lane.right_adjacent_lane_id):
            other = lanelets.get(str(identifier.value))
            if other and other.id != one.id and other.use == one.use == "road" and same_way(one, other):
                tree = KDTree(resampled(other.centre, _SPACING))
                on_left = np.median(tree.query(one.left)[0] - tree.query(one.right)[0]) < 0
                one = replace(one, left_neighbour=other.id) if on_left else replace(one, right_neighbour=other.id)
        return one


def _around(centre: np.ndarray, left: list[np.ndarray], right: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Both bounds. Boundaries give only the width, since they may run either way and on past the lane."""
    centre = resampled(centre, _SPACING)
    along = np.gradient(centre, axis=0)
    normal = along[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    half = np.full(len(centre), _USUAL_WIDTH / 2)
    if left and right:
        half = (_distance_across(centre, normal, left) + _distance_across(centre, normal, right)) / 2
    return centre + normal * half[:, None], centre - normal * half[:, None]


def _distance_across(centre: np.ndarray, normal: np.ndarray, lines: list[np.ndarray]) -> np.ndarray:
    points = np.concatenate([resampled(line, _SPACING / 2) for line in lines])
    closest = points[KDTree(points).query(centre)[1]]
    return np.abs(((closest - centre) * normal).sum(axis=1))


def _chained(lines: list[np.ndarray]) -> np.ndarray:
    """One line from pieces that come in any order and run either way. It runs as the first does."""
    chain, *rest = lines
    while rest:
        ways = [(index, way) for index, line in enumerate(rest) for way in (line, line[::-1])]
        joins = [(index, *pair) for index, way in ways for pair in ((chain, way), (way, chain))]
        index, first, second = min(joins, key=lambda join: float(np.hypot(*(join[1][-1] - join[2][0]))))
        chain = np.concatenate([first, second])
        del rest[index]
    return chain


def _between(name: str, left: np.ndarray, right: np.ndarray) -> Lanelet:
    """It runs the way that has `left` on the left."""
    if (left[-1] - left[0]) @ (right[-1] - right[0]) < 0:
        right = right[::-1]
    one = Lanelet(name, *paired(left, right, int(distances_along(left)[-1] / _SPACING) + 2))
    return Lanelet(name, one.left[::-1], one.right[::-1]) if is_mirrored(one) else one


def _with_successors(lanelets: list[Lanelet]) -> Iterable[Lanelet]:
    starts = KDTree([one.centre[0] for one in lanelets])
    for one in lanelets:
        onward = one.centre[-1] - one.centre[-2]
        near = (lanelets[index] for index in sorted(starts.query_ball_point(one.centre[-1], _JOINED)))
        after = (way.id for way in near if way is not one and (way.centre[1] - way.centre[0]) @ onward > 0)
        yield replace(one, successors=tuple(after))
