"""The lanelets of a Lanelet2 map, and how they join."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from duecare.datasets.io.notes import Notes
from duecare.datasets.io.xml_file import XmlFile
from duecare.datasets.maps.lanelet2.ground import areas, crossings
from duecare.datasets.maps.lanelet2.osm import TOUCHING, Osm, Primitive
from duecare.datasets.maps.lanelet2.rules import BACKWARD, with_rules
from duecare.datasets.maps.lanelets import sound_map
from duecare.datasets.recordings.recording import Recording, one_drive
from duecare.road.lane_map import Lanelet, distances_along

Use = Literal["road", "bicycle", "footpath", "other"]
_USES: dict[str, Use] = {
    **dict.fromkeys(("", "lane", "road", "highway", "play_street", "exit"), "road"),
    "bicycle_lane": "bicycle",
    **dict.fromkeys(("walkway", "shared_walkway", "crosswalk", "stairs", "pedestrian_lane"), "footpath"),
    **dict.fromkeys(("bus_lane", "emergency_lane", "road_shoulder", "rail", "parking"), "other"),
}
_SPACING = 1.0  # metres between the points of a bound, at most
_ONE_LEVEL = 2.0  # metres of height


class _Bound(NamedTuple):
    ways: tuple[Primitive, ...]
    points: np.ndarray  # (n, 3)
    as_drawn: bool = True

    def turned(self) -> "_Bound":
        return _Bound(self.ways, self.points[::-1], not self.as_drawn)

    @property
    def key(self) -> tuple[object, ...]:
        """The same for two lanelets that share it and run the same way."""
        return frozenset(self.ways), *self.points[0, :2], *self.points[1, :2]


class _Lane(NamedTuple):
    id: str
    left: _Bound
    right: _Bound
    use: Use


def read_lanelet2(xml: XmlFile) -> Recording:
    notes = Notes()
    osm = Osm(xml)
    lanes = [lane for one in osm.relations.values() if one.type == "lanelet" for lane in _lanes(osm, one, notes)]
    lanelets = {one.id: one for one in _linked(lanes)}
    ruled = with_rules(osm, lanelets, notes)
    lane_map = sound_map(ruled.values(), xml.path, notes, areas(osm, notes), crossings(osm, lanelets, notes))
    recording = one_drive(xml.path, xml.path.stem, None, warnings=notes.sentences(), lane_map=lane_map)
    return replace(recording, utm_origin=(0.0, 0.0) if osm.in_utm else None)


def _lanes(osm: Osm, relation: Primitive, notes: Notes) -> Iterator[_Lane]:
    """One for each way in which the lanelet may be driven."""
    bounds = []
    for role in ("left", "right"):
        ways = osm.ways_of(relation, role)
        if len(chains := osm.chains(ways)) != 1:
            notes.add("Lanelets without one unbroken line on each side are left out", relation.id)
            return
        bounds.append(_Bound(tuple(ways), chains[0]))
    left, right = _aligned(*bounds)
    use = _use(relation, notes)
    yield _Lane(relation.id, left, right, use)
    keys = ("one_way:bicycle",) if use == "bicycle" else ("one_way:vehicle", "one_way:vehicle:car")
    if use != "footpath" and not all(relation.says(key, True) for key in ("one_way", *keys)):
        yield _Lane(relation.id + BACKWARD, right.turned(), left.turned(), use)


def _aligned(left: _Bound, right: _Bound) -> tuple[_Bound, _Bound]:
    """A bound may be drawn either way. Traffic goes the way that has the left one on its left."""

    def ring(other: _Bound) -> shapely.LinearRing:
        return shapely.LinearRing(np.concatenate([other.points, left.points[::-1]])[:, :2])

    right = min(right, right.turned(), key=lambda other: (not ring(other).is_simple, ring(other).length))
    x, y = (shapely.get_coordinates(ring(right)) - left.points[0, :2]).T
    anticlockwise = x[:-1] @ y[1:] >= x[1:] @ y[:-1]
    return (left, right) if anticlockwise else (left.turned(), right.turned())


def _use(relation: Primitive, notes: Notes) -> Use:
    """Named participants take the place of the subtype."""
    if named := [key for key in relation.tags if key.startswith("participant:")]:
        allowed = {key.removeprefix("participant:") for key in named if relation.says(key)}
        if any(who == "vehicle" or who.startswith("vehicle:car") for who in allowed):
            return "road"
        if not allowed or any(who.startswith("vehicle") for who in allowed):
            return "other"
        return "footpath" if "pedestrian" in allowed else "bicycle"
    if relation.subtype not in _USES:
        notes.add("Lanelets of these unknown subtypes are taken for roads", relation.subtype)
    return _USES.get(relation.subtype, "road")


def _linked(lanes: list[_Lane]) -> Iterator[Lanelet]:
    """The file has no links. A successor starts at the points where both bounds end, and a neighbour shares a bound."""
    starts = KDTree(np.reshape([(one.left.points[0, :2], one.right.points[0, :2]) for one in lanes], (-1, 4)))
    by_left = {(one.left.key, one.use): one.id for one in lanes}
    by_right = {(one.right.key, one.use): one.id for one in lanes}
    for one in lanes:
        end = [*one.left.points[-1, :2], *one.right.points[-1, :2]]
        touching = [lanes[index] for index in sorted(starts.query_ball_point(end, TOUCHING))]
        left, right = _paired(one.left.points, one.right.points)
        heights = np.column_stack([left[:, 2], right[:, 2]])
        yield Lanelet(
            one.id,
            left[:, :2],
            right[:, :2],
            tuple(after.id for after in touching if _follows(one, after)),
            by_right.get((one.left.key, one.use)) if _may_cross(one.left, to_left=True) else None,
            by_left.get((one.right.key, one.use)) if _may_cross(one.right, to_left=False) else None,
            use=one.use,
            heights=heights if np.isfinite(heights).all() else None,
        )


def _follows(one: _Lane, after: _Lane) -> bool:
    """Of two whose ends touch, seen from above."""
    if one.id.removesuffix(BACKWARD) == after.id.removesuffix(BACKWARD):
        return False
    step = abs(one.left.points[-1, 2] - after.left.points[0, 2])
    return (one.use == "footpath") == (after.use == "footpath") and not step > _ONE_LEVEL


def _may_cross(bound: _Bound, to_left: bool) -> bool:
    """A line's own left and right are those of the way that it is drawn."""
    side = "left" if to_left == bound.as_drawn else "right"

    def allows(way: Primitive) -> bool:
        if "lane_change" in way.tags:
            return way.says("lane_change")
        if "lane_change:left" in way.tags or "lane_change:right" in way.tags:
            return way.says(f"lane_change:{side}")
        one_sided = "solid_dashed" if side == "left" else "dashed_solid"
        return way.type in ("line_thin", "line_thick") and way.subtype in ("dashed", one_sided)

    return any(map(allows, bound.ways))


def _paired(left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Point for point at equal shares of their lengths, with every corner of both."""
    alongs = [distances_along(bound[:, :2]) for bound in (left, right)]
    even = np.linspace(0, 1, int(max(along[-1] for along in alongs) / _SPACING) + 2)
    shares = np.unique(np.concatenate([even, *(along / along[-1] for along in alongs if along[-1])]).round(4))
    left, right = (
        np.column_stack([np.interp(shares * along[-1], along, axis) for axis in bound.T])
        for bound, along in zip((left, right), alongs, strict=True)
    )
    return left, right
