"""Where the strips of two routes overlap. A strip is all the ground that a body on the route may cover."""

import math
from itertools import combinations
from typing import Annotated, Any, cast

import numpy as np

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array, Int8, Int16, Int32, Record, Shape
from duecare.core.units import Metres, Unitless
from duecare.road.lines import NO_LIGHT, LightRecord, StopLine
from duecare.road.rectangles import Rectangle, overlap
from duecare.road.route import Route


class Zone(Record):
    """The stretch of one route that another route's strip overlaps."""

    enter: Metres  # s; minus infinity where the routes start together
    leave: Metres  # infinity where they end together
    right: Metres  # the range of d that the other strip covers
    left: Metres
    lead: Metres  # the most by which s on this route exceeds s on the other, at any shared point
    gate: Metres  # the s at which to wait for the other route
    line_at: Metres  # the s of the stop line that holds for it, or infinity
    light: LightRecord  # of that line. One that is lit overrides the rank
    rank: Int32  # the higher has priority
    stop_sign: bool  # at that line
    side: Int8  # the other route comes from the left (+1) or the right (-1)


class Conflict(Record):
    """One place where two routes overlap, as each of them sees it."""

    mine: Zone
    theirs: Zone
    shared: bool  # they run together for a while
    their_route: Int16


class Link(Record):
    """For an ordered pair of routes: its conflicts, and the s up to which the two cannot be told apart."""

    first: Int32
    count: Int32
    fork: Metres


_CELL = 0.5
_WAITING_ROOM = 1.5  # metres before a zone that has no stop line
_SWEPT = 5.0  # metres before a line up to which those who turn may sweep over it
_MOST_PATCHES = 16
_SIGN_OF_TURN = 0.3  # metres apart by which it shows which way a road user is going


class _Patch(Record):
    """The bounds of one overlap, on each of the two routes."""

    enter: Annotated[Array[Metres], Shape(2)]
    leave: Annotated[Array[Metres], Shape(2)]
    right: Annotated[Array[Metres], Shape(2)]
    left: Annotated[Array[Metres], Shape(2)]
    lead: Annotated[Array[Metres], Shape(2)]


class _Cell(Record):
    """A short piece of a route's strip."""

    box: Rectangle
    s: Metres
    d: Metres
    scale: Unitless


def find_conflicts(routes: tuple[Route, ...], first_only: bool = False) -> tuple[Array[Conflict], Array[Link]]:
    """The conflicts and the link of each ordered pair of routes, both row by row.

    With `first_only`, those between the first route and the others.
    """
    links = Link.zeros((len(routes), len(routes)))
    found: dict[tuple[int, int], list[tuple[Any, ...]]] = {}
    links["fork"] = -math.inf
    cells = [_cells(route) for route in routes] if len(routes) > 1 else []
    for one, other in combinations(range(len(routes)), 2):
        if first_only and one > 0:
            break
        patches = _Patch.zeros(_MOST_PATCHES)
        patches = patches[: _find_patches(cells[one], cells[other], patches)]
        pairs = [_zones(patch, (routes[one], routes[other]), (cells[one], cells[other])) for patch in patches]
        links["fork"][one, other] = links["fork"][other, one] = _fork(cells[one]["box"], cells[other]["box"])
        links["count"][one, other] = links["count"][other, one] = len(pairs)
        found[one, other] = [(mine, theirs, shared, other) for mine, theirs, shared in pairs]
        found[other, one] = [(theirs, mine, shared, one) for mine, theirs, shared in pairs]
    links = cast("Array[Link]", links.ravel())
    links["first"] = np.cumsum(links["count"]) - links["count"]
    conflicts = np.array([conflict for pair in sorted(found) for conflict in found[pair]], Conflict.dtype)
    return cast("Array[Conflict]", conflicts), links


def _cells(route: Route) -> Array[_Cell]:
    """Rectangles that together hold the strip."""
    s = (np.arange(math.ceil(route.lane.length / _CELL)) + 0.5) * _CELL
    lowest, highest = route.lanes_near(s)
    cells = _Cell.zeros(len(s))
    box = cells["box"]
    lane_width = route.lane.width(s)
    cells["s"] = s
    right, left = route.overhang(s)
    middle = (lowest + highest) / 2 + (left - right) / 2 / lane_width
    cells["d"] = middle * route.lane_width
    cells["scale"] = route.lane_width / lane_width
    box["x"], box["y"] = route.lane.to_world(s, middle)
    box["heading"] = route.lane.heading(s)
    width = (highest - lowest + 1) * lane_width + right + left
    turn = np.abs(route.lane.heading(s + _CELL) - route.lane.heading(s - _CELL))
    box["length"] = _CELL + turn * width / 2
    box["width"] = width + turn * _CELL
    return cells


@kernel
def _find_patches(one: Array[_Cell], other: Array[_Cell], patches: Array[_Patch]) -> int:
    """Gather the overlapping pairs of cells into patches of neighbours, and return how many there are."""
    count = 0
    for a in one:
        index = 0
        while index < len(other):
            b = other[index]
            centres = math.sqrt((a.box.x - b.box.x) ** 2 + (a.box.y - b.box.y) ** 2)  # hypot is several times slower
            apart = centres - (a.box.width + a.box.length + b.box.width + b.box.length) / 2
            index += max(int(apart / (2 * _CELL)), 1)  # cells lie too close together for any of these to be near
            if apart > 0 or not overlap(a.box, b.box):
                continue
            found = 0
            while found < count and not (
                a.s < patches[found].leave[0] + 2 and patches[found].enter[1] - 2 < b.s < patches[found].leave[1] + 2
            ):
                found += 1
            found = min(found, len(patches) - 1)
            patch = patches[found]
            if found == count:
                count += 1
                for role in range(2):
                    patch.enter[role] = patch.right[role] = math.inf
                    patch.leave[role] = patch.left[role] = patch.lead[role] = -math.inf
            _widen(patch, 0, a, b)
            _widen(patch, 1, b, a)
    return count


@kernel
def _widen(patch: _Patch, role: int, cell: _Cell, other: _Cell) -> None:
    own = cell.box
    box = other.box
    patch.enter[role] = min(patch.enter[role], cell.s - _CELL / 2)
    patch.leave[role] = max(patch.leave[role], cell.s + _CELL / 2)
    patch.lead[role] = max(patch.lead[role], cell.s - other.s + _CELL)
    left = (box.y - own.y) * math.cos(own.heading) - (box.x - own.x) * math.sin(own.heading)
    turn = box.heading - own.heading
    across = (box.width * abs(math.cos(turn)) + box.length * abs(math.sin(turn))) / 2
    patch.right[role] = min(patch.right[role], cell.d + (left - across) * cell.scale)
    patch.left[role] = max(patch.left[role], cell.d + (left + across) * cell.scale)


def _zones(patch: _Patch, routes: tuple[Route, Route], cells: tuple[np.ndarray, np.ndarray]) -> tuple[Any, Any, bool]:
    zones = []
    # Routes run on beyond their ends. Two that end together, to within the rounding of cells, never part.
    together = all(patch["leave"][role] > route.lane.length - 2 * _CELL for role, route in enumerate(routes))
    for role, route in enumerate(routes):
        enter = patch["enter"][role]
        leave = patch["leave"][role]
        line = _line_for(route, enter, leave)
        gate = line.at if line.at < enter else enter - _WAITING_ROOM
        here = cells[role]["box"][int(enter / _CELL)]
        there = cells[1 - role]["box"][max(int((patch["enter"][1 - role] - 10) / _CELL), 0)]
        left = (there["y"] - here["y"]) * math.cos(here["heading"]) - (there["x"] - here["x"]) * math.sin(
            here["heading"]
        )
        enter = enter if enter > 0 else -math.inf
        leave = math.inf if together or leave >= route.lane.length else leave
        bounds = (patch[name][role] for name in ("right", "left", "lead"))
        rules = (gate, line.at, tuple(line.light or NO_LIGHT), line.rank, line.stop_sign)
        zones.append((enter, leave, *bounds, *rules, 1 if left > 0 else -1))
    return zones[0], zones[1], bool(patch["lead"].sum() < (patch["leave"] - patch["enter"]).min())


def _line_for(route: Route, enter: float, leave: float) -> StopLine:
    """The last line before the zone, if it covers it. Where none does, a line at infinity with the route's rank."""
    for line in reversed(route.lines):
        if line.at < enter <= line.at + line.covers or 0 < enter <= line.at < min(enter + _SWEPT, leave):
            return line
    return StopLine(math.inf, 0.0, route.rank)


def _fork(one: np.ndarray, other: np.ndarray) -> float:
    count = min(len(one), len(other))
    apart = np.hypot(one["x"][:count] - other["x"][:count], one["y"][:count] - other["y"][:count]) > _SIGN_OF_TURN
    return -math.inf if apart[0] else float(np.argmax(np.append(apart, True))) * _CELL
