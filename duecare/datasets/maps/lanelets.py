"""What every reader of maps does last: make lanelets fit to drive on.

Where a file's links and its geometry disagree, the geometry wins.

- A successor that lies before its lanelet: The link is turned round.
- A successor over 2 m away, or not in the file: The link is left out.
- A lanelet with no length: It is left out; its links, light and priority pass to what follows.
- A neighbour that runs the other way: It is not a neighbour.
- No speed limit, after a lanelet with one: It takes that limit; at a merge, the highest. Not past a sign that ends it,
  nor in CommonRoad 2018b or Lanelet2.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from shapely.ops import nearest_points

from duecare.core.errors import InputError
from duecare.datasets.io.notes import Notes
from duecare.road.lane_map import Lanelet, LaneMap, distances_along

LONGEST_ROAD = 100_000.0  # metres
SPEED_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "mph": 0.44704}
_SAME_POINT, _SHORTEST, _NARROWEST, _SHARED, _JOINED = 1e-4, 0.01, 0.01, 0.25, 2.0  # metres
_NEAR_LINE = 0.5  # metres


def paired(left: np.ndarray, right: np.ndarray, count: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Both bounds with as many points, at equal shares of their lengths. A third column, height, is carried along."""
    shares = np.linspace(0, 1, count or 2 * max(len(left), len(right)))

    def spread(bound: np.ndarray) -> np.ndarray:
        along = distances_along(bound[:, :2])
        return np.column_stack([np.interp(shares * along[-1], along, axis) for axis in bound.T])

    return spread(left), spread(right)


def ring_of(one: Lanelet) -> np.ndarray:
    """Its outline, as a polygon of shape (n, 2)."""
    return np.concatenate([one.right, one.left[::-1]])


def crossed_at(one: Lanelet, line: np.ndarray) -> float | None:
    """Metres from its start at which `line` (n, 2) first crosses its centre, or comes near an end of it."""
    if len(line) < 2:
        return None
    centre = shapely.LineString(one.centre)
    across = shapely.LineString(line)
    if centre.distance(across) > _NEAR_LINE:
        return None
    return float(centre.project(nearest_points(centre, across)[0]))


def sound_map(
    lanelets: Iterable[Lanelet],
    path: Path,
    notes: Notes,
    areas: Iterable[np.ndarray] = (),
    crossings: Iterable[np.ndarray] = (),
) -> LaneMap:
    """Every link names a lanelet of the map, and every lanelet has a length and a width."""
    given = {name: _without_repeats(one) for name, one in joined(lanelets, notes).items()}
    kept = {name: one for name, one in given.items() if one.length >= _SHORTEST and _widest(one) >= _NARROWEST}
    if not kept:
        raise InputError("the map has no lane with a length and a width", file=path)
    if dropped := [name for name in given if name not in kept]:
        notes.add("Lanelets with no length or no width are left out", *dropped)
    rules: dict[str, Lanelet] = {}
    for name, one in kept.items():
        kept[name] = replace(
            one,
            successors=_successors(one, given, kept, rules),
            left_neighbour=one.left_neighbour if one.left_neighbour in kept else None,
            right_neighbour=one.right_neighbour if one.right_neighbour in kept else None,
        )
    for name, before in rules.items():
        kept[name] = replace(
            kept[name],
            light=kept[name].light or before.light,
            priority=kept[name].priority or before.priority,
            stop_sign=kept[name].stop_sign or before.stop_sign,
            line_at=kept[name].line_at or before.line_at,
        )
    return LaneMap(kept.values(), areas, crossings)


def joined(lanelets: Iterable[Lanelet], notes: Notes) -> dict[str, Lanelet]:
    """Every successor is in the map, and starts where the lanelet ends. Where links and bounds differ, bounds win."""
    given = {one.id: one for one in lanelets}
    successors: dict[str, list[str]] = {name: [] for name in given}
    for name, one in given.items():
        if any(link and link not in given for link in (*one.successors, one.left_neighbour, one.right_neighbour)):
            notes.add("Links to lanelets that the file does not hold are left out, from", name)
        for after in (after for after in one.successors if after in given):
            onward = gap(one, given[after])
            back = gap(given[after], one)
            if onward <= _JOINED and not back < _SHORTEST < onward / 10:
                successors[name].append(after)
            elif back <= _JOINED:
                notes.add("Links that run against the way their lanelets are drawn are turned", f"{name} to {after}")
                successors[after].append(name)
            else:
                notes.add(f"Links between lanelets over {_JOINED:g} m apart are left out", f"{name} to {after}")
    return {name: replace(one, successors=tuple(dict.fromkeys(successors[name]))) for name, one in given.items()}


def moved(lane_map: LaneMap, by: np.ndarray) -> LaneMap:
    """`by` is x and y in metres."""
    lanelets = (replace(one, left=one.left + by, right=one.right + by) for one in lane_map.lanelets.values())
    return LaneMap(lanelets, (ring + by for ring in lane_map.areas), (ring + by for ring in lane_map.crossings))


def is_mirrored(one: Lanelet) -> bool:
    """Whether its left bound lies to the right."""
    along = np.diff(one.centre, axis=0)
    across = one.left - one.right
    across = across[1:] + across[:-1]
    return bool(np.sum(along[:, 0] * across[:, 1] - along[:, 1] * across[:, 0]) < 0)


def same_way(one: Lanelet, other: Lanelet) -> bool:
    return bool((one.centre[-1] - one.centre[0]) @ (other.centre[-1] - other.centre[0]) > 0)


def gap(one: Lanelet, successor: Lanelet) -> float:
    """Between their centres, unless they share one bound, as where a lane opens or closes."""
    lines = ((one.left, successor.left), (one.centre, successor.centre), (one.right, successor.right))
    left, centre, right = (float(np.hypot(*(before[-1] - after[0]))) for before, after in lines)
    return min(left, centre, right) if min(left, right) < _SHARED else centre


def carry_speed_limits(lanelets: Mapping[str, Lanelet], lifted: Iterable[str] = ()) -> dict[str, Lanelet]:
    """A limit holds until the next one, or until it is `lifted`. Where lanes merge, the highest goes on."""
    limits = {name: one.speed_limit for name, one in lanelets.items() if one.speed_limit is not None}
    settled = {*limits, *lifted}
    for start in sorted(limits, key=lambda name: -limits[name]):
        waiting = [start]
        while waiting:
            for name in lanelets[waiting.pop()].successors:
                if name not in settled:
                    settled.add(name)
                    limits[name] = limits[start]
                    waiting.append(name)
    return {name: replace(one, speed_limit=limits.get(name)) for name, one in lanelets.items()}


def _without_repeats(one: Lanelet) -> Lanelet:
    moves = np.append(True, np.hypot(*np.diff(one.centre, axis=0).T) > _SAME_POINT)
    heights = None if one.heights is None else one.heights[moves]
    return one if moves.all() else replace(one, left=one.left[moves], right=one.right[moves], heights=heights)


def _widest(one: Lanelet) -> float:
    return float(np.hypot(*(one.left - one.right).T).max())


def _successors(
    one: Lanelet, given: Mapping[str, Lanelet], kept: Mapping[str, Lanelet], rules: dict[str, Lanelet]
) -> tuple[str, ...]:
    """Links pass through lanelets with no length. `rules` gets the light or sign of those for what follows them."""
    found = []
    waiting = list(one.successors)
    for name in waiting:
        if name in kept:
            found.append(name)
        elif given[name].length < _SHORTEST:
            passed = rules.get(name, given[name])
            waiting += [way for way in given[name].successors if way not in waiting]
            if passed.light or passed.priority:
                rules.update({way: passed for way in given[name].successors if way in kept})
    return tuple(found)
