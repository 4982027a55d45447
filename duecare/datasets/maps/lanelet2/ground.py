"""The drivable areas and the pedestrian crossings of a Lanelet2 map."""

from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise

import numpy as np
import shapely
from shapely.ops import split

from duecare.datasets.io.notes import Notes
from duecare.datasets.maps.lanelet2.osm import TOUCHING, Osm
from duecare.datasets.maps.lanelets import ring_of
from duecare.road.lane_map import Lanelet

_DRIVABLE = ("parking", "freespace", "road", "highway", "play_street", "exit")
_DRIVABLE_OUTLINES = ("parking_lot", "intersection_area")  # Autoware's
_MARKINGS = ("pedestrian_marking", "zebra", "zebra_marking")
_WIDTHS = (1.5, 8.0)  # metres between the two lines that mark a crossing
_STRAIGHT = 1.0  # metres that a straight line may stray
_PARALLEL = 0.94  # the least cosine between them


def areas(osm: Osm, notes: Notes) -> list[np.ndarray]:
    return [*_multipolygons(osm, _DRIVABLE, notes), *_outlines(osm, _DRIVABLE_OUTLINES)]


def crossings(osm: Osm, lanelets: Mapping[str, Lanelet], notes: Notes) -> list[np.ndarray]:
    """Those that the map declares, and those that it only draws, as two lines across the road."""
    walked = [name for name, one in osm.relations.items() if one.subtype == "crosswalk" and name in lanelets]
    found = [*(ring_of(lanelets[name]) for name in walked), *_multipolygons(osm, ("crosswalk",), notes)]
    for ring in (*_outlines(osm, ("crosswalk_polygon",)), *_between_markings(osm)):
        middle = shapely.Polygon(ring).centroid
        if not any(shapely.Polygon(known).contains(middle) for known in found):
            found.append(ring)
    return found


def _outlines(osm: Osm, types: Collection[str]) -> list[np.ndarray]:
    lines = [osm.line(way)[:, :2] for way in osm.ways.values() if way.type in types]
    return [line for line in lines if len(line) > 2]


def _multipolygons(osm: Osm, subtypes: Collection[str], notes: Notes) -> Iterator[np.ndarray]:
    for area in osm.relations.values():
        if area.type not in ("multipolygon", "area") or area.subtype not in subtypes:
            continue
        outer, inner = ([ring[:, :2] for ring in osm.chains(osm.ways_of(area, role))] for role in ("outer", "inner"))
        if not outer or any(len(ring) < 4 or np.hypot(*(ring[0] - ring[-1])) > TOUCHING for ring in (*outer, *inner)):
            notes.add("Areas whose outlines do not close are left out", area.id)
            continue
        ground, holes = (
            shapely.union_all([shapely.Polygon(ring).buffer(0) for ring in rings]) for rings in (outer, inner)
        )
        yield from _without_holes(ground.difference(holes))


def _without_holes(ground: shapely.Geometry) -> Iterator[np.ndarray]:
    """The same ground, cut through each hole."""
    for part in shapely.get_parts(ground):
        if part.is_empty or not isinstance(part, shapely.Polygon):
            continue
        if part.interiors:
            x = part.interiors[0].centroid.x
            yield from _without_holes(
                split(part, shapely.LineString([(x, part.bounds[1] - 1), (x, part.bounds[3] + 1)]))
            )
        else:
            yield shapely.get_coordinates(part)[:-1]


def _between_markings(osm: Osm) -> Iterator[np.ndarray]:
    """Each line is paired with the nearest that runs beside it."""
    drawn = [osm.line(way)[:, :2] for way in osm.ways.values() if way.type in _MARKINGS]
    lines = [side for line in drawn for side in _sides(line) if np.hypot(*(side[1] - side[0])) > _WIDTHS[0]]
    shapes = np.array([shapely.LineString(line) for line in lines], object)
    near = shapely.STRtree(shapes).query(shapes, "dwithin", _WIDTHS[1]).T.tolist()
    apart = {(one, other): _apart(lines[one], lines[other]) for one, other in near if one < other}
    taken: set[int] = set()
    for pair in sorted((pair for pair in apart if _WIDTHS[0] < apart[pair] < _WIDTHS[1]), key=apart.__getitem__):
        if not taken.issuperset(pair):
            taken.update(pair)
            one, other = (lines[index] for index in pair)
            yield np.concatenate([one, other[::-1] if (one[-1] - one[0]) @ (other[-1] - other[0]) > 0 else other])


def _sides(line: np.ndarray) -> list[np.ndarray]:
    """Its straight stretches: one line may go round the corner of a junction."""
    corners = shapely.get_coordinates(shapely.LineString(line).simplify(_STRAIGHT)) if len(line) > 1 else []
    return [np.array(ends) for ends in pairwise(corners)]


def _apart(one: np.ndarray, other: np.ndarray) -> float:
    """Metres across, or infinity unless they run side by side."""
    short, long = sorted((one, other), key=lambda ends: np.hypot(*(ends[1] - ends[0])))
    length = np.hypot(*(long[1] - long[0]))
    along = (long[1] - long[0]) / length
    middle = short.mean(axis=0) - long[0]
    step = short[1] - short[0]
    if abs(step @ along) < _PARALLEL * np.hypot(*step) or not 0 < middle @ along < length:
        return np.inf
    return float(abs(along[0] * middle[1] - along[1] * middle[0]))
