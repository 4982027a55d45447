"""The ground between the road's edges. They are open lines, cut off where the scenario's map ends."""

import numpy as np
import shapely
from scipy.spatial import Delaunay, QhullError

from duecare.road.lane_map import resampled

_SPACING = 1.0  # metres between points, close enough for the triangles' sides to follow the edges
_WIDEST_ROAD = 60.0  # metres, across a junction
_DETAIL = 0.03  # metres
_SLIVER = 0.3  # metres: half the width of the gaps that are closed


def drivable_areas(edges: list[np.ndarray], driveways: list[np.ndarray]) -> list[np.ndarray]:
    """Polygons (n, 2) without holes."""
    road = _between(edges).simplify(_DETAIL).buffer(_SLIVER, join_style="mitre").buffer(-_SLIVER, join_style="mitre")
    return [*_without_holes(road), *(one[:, :2] for one in driveways if len(one) > 2)]


def _between(edges: list[np.ndarray]) -> shapely.Geometry:
    """The triangles between the edges' points that lie on the road's side, the left, at all three corners."""
    joined = shapely.line_merge(shapely.MultiLineString([one[:, :2] for one in edges if len(one) > 1]), directed=True)
    lines = [resampled(shapely.get_coordinates(line), _SPACING) @ [1, 1j] for line in shapely.get_parts(joined)]
    if not lines:
        return shapely.Polygon()
    points, onward, back = np.concatenate([_with_directions(line) for line in lines], axis=1)
    plane = np.column_stack([points.real, points.imag])
    try:
        corners = Delaunay(plane - plane.mean(axis=0)).simplices
    except QhullError:  # all in one line
        return shapely.Polygon()
    triangles = points[corners]
    inward = triangles.mean(axis=1, keepdims=True) - triangles
    opening = np.angle(back * onward.conj()) % (2 * np.pi)
    on_the_left = np.angle(inward * onward[corners].conj()) % (2 * np.pi) < opening[corners]
    small = np.abs(triangles - np.roll(triangles, 1, axis=1)).max(axis=1) < _WIDEST_ROAD
    kept = shapely.polygons(plane[corners[on_the_left.all(axis=1) & small]])
    try:
        return shapely.coverage_union_all(kept).buffer(0)
    except shapely.errors.GEOSException:  # rounding has made flat triangles overlap
        return shapely.union_all(shapely.make_valid(kept), grid_size=1e-3).buffer(0)


def _with_directions(line: np.ndarray) -> np.ndarray:
    """(3, n), complex: the points, and the way from each to the next and to the one before."""
    steps = np.diff(line)
    if abs(line[0] - line[-1]) < _DETAIL:
        return np.array([line[:-1], steps, -np.roll(steps, 1)])
    return np.array([line, np.append(steps, steps[-1]), -np.append(steps[0], steps)])


def _without_holes(area: shapely.Geometry) -> list[np.ndarray]:
    """Cuts through each island."""
    rings = []
    for part in shapely.get_parts(area):
        if not isinstance(part, shapely.Polygon) or part.area < _SLIVER**2:
            continue
        islands = [ring for ring in part.interiors if shapely.Polygon(ring).area > _SLIVER**2]
        if not islands:
            rings.append(shapely.get_coordinates(part.exterior)[:-1])
            continue
        west, south, east, north = part.bounds
        cut = islands[0].centroid.x
        for half in (shapely.box(west, south, cut, north), shapely.box(cut, south, east, north)):
            rings += _without_holes(part & half)
    return rings
