"""Put a scenario's lights and stop signs on its lanelets."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from duecare.datasets.io.notes import Notes
from duecare.datasets.recordings.waymo.lanes import Lanes
from duecare.datasets.recordings.waymo.lights import colour, fitted_light, red_spells
from duecare.datasets.recordings.waymo.scene import Scene, Sighting
from duecare.road.lane_map import Lanelet

_STOP = {"stop_sign": True, "priority": -1}
_SIGN_ALONG, _SIGN_ACROSS = 10.0, 12.0  # metres from the start of a lane to its sign
_ON_THE_LEFT = 6.0  # metres by which a sign on the left counts as farther
_SAME_LINE, _NEXT_LANE = 3.0, 4.5  # metres along and across, between lanes that one sign holds for
_SAME_WAY = np.cos(np.radians(30))
_LEVEL = 4.0  # metres


def add_rules(pieces: dict[str, list[Lanelet]], lanes: Lanes, scene: Scene, notes: Notes) -> None:
    """Changes `pieces`, which are the lanelets of each lane."""
    unstated = any(sign.lanes is None for sign in scene.stop_signs)
    entries = [name for name in _junction_entries(lanes) if name not in scene.lights] if unstated else []
    for sign in scene.stop_signs:
        held = _held_by(sign.position, entries, lanes) if sign.lanes is None else list(sign.lanes)
        held = [name for name in held if name in pieces]
        if not held:
            notes.add("Stop signs with no lane in the map are left out", "({:.0f}, {:.0f})".format(*sign.position))
        for name in held:
            # Waymo's lanes through a junction start at the line. A sign nearer to a lane's end holds there.
            ends = np.abs(lanes.place[[lanes.spans[name][0], lanes.spans[name][-1]]] - complex(*sign.position[:2]))
            at_the_end = ends[0] > max(2 * ends[1], _SIGN_ALONG + _SIGN_ACROSS) and name not in entries
            if not at_the_end:
                _put(pieces[name], 0.0, _STOP)
            elif not set(lanes.exits[name]) & set(held):
                _put(pieces[name], np.inf, _STOP)
    last_time = scene.tracks["time"].max()
    for name, sightings in scene.lights.items():
        if name not in pieces:
            notes.add("Lights are left out whose lanes are not in the map", name)
        elif rule := _light_rule(name, sightings, last_time, notes):
            _put(pieces[name], _line_at(lanes, name, sightings), rule)


def _light_rule(name: str, sightings: list[Sighting], last_time: float, notes: Notes) -> dict[str, Any]:
    states = {seen.state for seen in sightings}
    light = fitted_light(sightings, last_time)
    if "flashing_stop" in states and light is None:
        notes.add("A flashing red light is taken as a stop sign, on lanes", name)
        return _STOP
    if not all(map(colour, sightings)) or max(sightings).time - min(sightings).time < last_time - 1e-3:
        notes.add("A light holds nobody while it flashes or its state is unknown, on lanes", name)
    if len(red_spells(sightings)) > 1:
        notes.add("Of several spells of red only the longest is kept, on lanes", name)
    return {"light": light} if light else {}


def _line_at(lanes: Lanes, name: str, sightings: list[Sighting]) -> float:
    point = sightings[-1].stop_point
    if not np.isfinite(point).all():
        return 0.0
    return float(shapely.LineString(lanes.lines[name].points[:, :2]).project(shapely.Point(point)))


def _put(pieces: list[Lanelet], at: float, rule: dict[str, Any]) -> None:
    """On the piece that lies `at` metres along the lane."""
    index = 0
    while index < len(pieces) - 1 and at >= pieces[index].length:
        at -= pieces[index].length
        index += 1
    pieces[index] = replace(pieces[index], line_at=min(at, pieces[index].length), **rule)


def _junction_entries(lanes: Lanes) -> list[str]:
    """The ways on from a lane, if one of them merges with or crosses another, and none begins at a merge."""
    ways_in = Counter(way for ways in lanes.exits.values() for way in ways)
    lines = np.array([shapely.LineString(line.points[:, :2]) for line in lanes.lines.values()])
    meeting = {lanes.names[index] for index in shapely.STRtree(lines).query(lines, "crosses")[0]}
    meeting |= {name for name, ways in lanes.exits.items() if any(ways_in[way] > 1 for way in ways)}
    return [way for ways in lanes.exits.values() if meeting.intersection(ways) for way in ways if ways_in[way] == 1]


def _held_by(sign: np.ndarray, entries: list[str], lanes: Lanes) -> list[str]:
    """The entry that starts nearest to the sign, best with the sign on its right, and those abreast of that."""
    if not entries:
        return []
    first = np.array([lanes.spans[name][0] for name in entries])
    place, direction = lanes.place[first], lanes.direction[first]
    offset = (complex(*sign[:2]) - place) / direction
    near = (np.abs(offset.real) < _SIGN_ALONG) & (offset.imag > -_SIGN_ACROSS) & (offset.imag < _NEXT_LANE)
    near &= np.abs(lanes.height[first] - sign[2]) < _LEVEL
    if not near.any():
        return []
    cost = np.hypot(2 * offset.real, offset.imag) + _ON_THE_LEFT * (offset.imag > 0)
    best = np.argmin(np.where(near, cost, np.inf))
    apart = (place - place[best]) / direction[best]
    abreast = (np.abs(apart.real) < _SAME_LINE) & ((direction / direction[best]).real > _SAME_WAY)
    held = [0.0]
    found = []
    for index in sorted(np.flatnonzero(abreast), key=lambda index: abs(apart[index].imag)):
        if min(abs(apart[index].imag - across) for across in held) < _NEXT_LANE:
            held.append(apart[index].imag)
            found.append(entries[index])
    return found
