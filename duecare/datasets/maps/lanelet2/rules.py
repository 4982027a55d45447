"""Lanelet2's regulatory elements: speed limits, right of way, stop signs and the lines at which they hold."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from duecare.datasets.io.notes import Notes
from duecare.datasets.maps.lanelet2.osm import Osm, Primitive
from duecare.datasets.maps.lanelets import SPEED_UNITS, crossed_at
from duecare.road.lane_map import Lanelet, LaneMap

BACKWARD = "-back"  # ends the id of a two-way lanelet's second way
_SPEED = re.compile(r"(\d{1,4}(?:\.\d*)?) *(km/h|kmh|kph|mph|m/s|mps)?")
_UNITS = SPEED_UNITS | {"kph": SPEED_UNITS["km/h"], "mps": 1.0, None: SPEED_UNITS["km/h"]}
# A sign is named by its country and its number there.
_STOP_SIGNS = ("de206", "usr1-1", "stop_sign", "stop")
_YIELD_SIGNS = ("de205", "usr1-2", "yield_sign", "yield")
_PRIORITY_SIGNS = ("de301", "de306")
_LIMIT_SIGNS = {"de274": "30", "de274_1": "30", "de274.1": "30", "de310": "50"}  # km/h
_NUMBERED_LIMIT = re.compile(r"de274(?:[_.]1)?-(\d+)|usr2-1[-_](\d+)")
_LIMIT_END = re.compile(r"de(274[_.]2|278|282|311)(-\d+)?")
_AT_THE_END = 0.5  # metres
_REACH = 30.0  # metres before or after its lanelet within which a line is looked for


class _Sign(NamedTuple):
    """What holds for those who drive along one lanelet."""

    lanelet: str
    lines: list[Primitive]
    stop: bool


def with_rules(osm: Osm, lanelets: Mapping[str, Lanelet], notes: Notes) -> dict[str, Lanelet]:
    lane_map = LaneMap(lanelets.values())
    rules = {name: list(_rules_of(osm, osm.relations[name.removesuffix(BACKWARD)], notes)) for name in lanelets}
    ruled = {name: replace(one, speed_limit=_limit(osm, one, rules[name], notes)) for name, one in lanelets.items()}
    for name in _with_priority(osm, rules):
        for way in (name, *_only_ways_on(lane_map, name)):
            ruled[way] = replace(ruled[way], priority=1)
    for sign in _giving_way(osm, rules, notes):
        for name, at in _line_places(osm, lane_map, sign, notes):
            known = ruled[name]
            if known.priority >= 0 or (sign.stop, -at) > (known.stop_sign, -known.line_at):
                ruled[name] = replace(known, priority=-1, stop_sign=sign.stop, line_at=at)
    named = {name for rule in osm.relations.values() for name in (*rule.refs("ref_line"), *rule.refs("cancel_line"))}
    if unnamed := [way.id for way in osm.ways.values() if way.type == "stop_line" and way.id not in named]:
        notes.add("Stop lines that belong to no sign or light are not used", *unnamed)
    return ruled


def _rules_of(osm: Osm, lanelet: Primitive, notes: Notes) -> Iterator[Primitive]:
    for name in lanelet.refs("regulatory_element"):
        if (rule := osm.relations.get(name)) is None:
            notes.add("Lanelets name regulatory elements that the file does not hold", name)
        elif rule.says("dynamic"):
            notes.add("Regulatory elements that hold only at times are not used", name)
        elif rule.subtype == "traffic_light":
            notes.add("A Lanelet2 map has no timing for its traffic lights, so they are taken to be off", name)
        elif rule.subtype in ("speed_limit", "traffic_sign", "right_of_way", "all_way_stop"):
            yield rule
        elif rule.subtype != "crosswalk":
            notes.add("Regulatory elements of these subtypes are not used", rule.subtype or "none")


def _signs(osm: Osm, rule: Primitive) -> list[str]:
    names = [way.subtype for way in osm.ways_of(rule, "refers")] + [rule.tags.get("sign_type", "")]
    return [name.lower() for name in names if name]


def _speed(text: str) -> float | None:
    """In m/s, from a number with a unit or from the name of a sign."""
    if sign := _NUMBERED_LIMIT.fullmatch(text):
        text = sign[1] or f"{sign[2]}mph"
    found = _SPEED.fullmatch(_LIMIT_SIGNS.get(text, text))
    return float(found[1]) * _UNITS[found[2]] or None if found else None


def _limit(osm: Osm, one: Lanelet, rules: list[Primitive], notes: Notes) -> float | None:
    """A limit holds on the lanelets that name it and on no others. A regulatory element overrides the lanelet's tag."""
    limits = []
    for rule in rules:
        if rule.subtype in ("speed_limit", "traffic_sign"):
            signs = _signs(osm, rule)
            speeds = [speed for speed in map(_speed, signs) if speed]
            if speeds and _in_force(osm, one, rule, notes):
                limits += speeds
            elif not speeds and rule.subtype == "speed_limit" and not any(map(_LIMIT_END.fullmatch, signs)):
                notes.add("Speed limits that give no speed are not used", *(signs or [rule.id]))
    tags = osm.relations[one.id.removesuffix(BACKWARD)].tags
    keys = ("speed_limit:vehicle:car", "speed_limit:vehicle", "speed_limit")
    tagged = next((tags[key].lower() for key in keys if tags.get(key)), "")
    if tagged and not _speed(tagged):
        notes.add("Speed limits that give no speed are not used", tagged)
    return min(limits, default=_speed(tagged))


def _in_force(osm: Osm, one: Lanelet, rule: Primitive, notes: Notes) -> bool:
    """Unless it begins where the lanelet ends, or is cancelled where the lanelet begins."""
    if one.id.endswith(BACKWARD):
        return True
    begins = _first_crossing(osm, one, osm.ways_of(rule, "ref_line")) or 0.0
    ends = _first_crossing(osm, one, osm.ways_of(rule, "cancel_line"))
    covered = (one.length if ends is None else ends) - begins
    if _AT_THE_END < covered < one.length - 2 * _AT_THE_END:
        notes.add("A speed limit that begins or ends within a lanelet holds on all of it, in", one.id)
    return covered > min(_AT_THE_END, one.length / 2)


def _with_priority(osm: Osm, rules: Mapping[str, list[Primitive]]) -> Iterator[str]:
    for rule in _junction_rules(osm):
        yield from (name for name in rule.refs("right_of_way") if name in rules)
    for name, own in rules.items():
        if any(sign in _PRIORITY_SIGNS for rule in own if rule.subtype == "traffic_sign" for sign in _signs(osm, rule)):
            yield name


def _junction_rules(osm: Osm) -> list[Primitive]:
    """They name their lanelets, which do not always name them back."""
    rules = [one for one in osm.relations.values() if one.type == "regulatory_element" and not one.says("dynamic")]
    return [rule for rule in rules if rule.subtype in ("right_of_way", "all_way_stop")]


def _giving_way(osm: Osm, rules: Mapping[str, list[Primitive]], notes: Notes) -> Iterator[_Sign]:
    for rule in _junction_rules(osm):
        stop = rule.subtype == "all_way_stop" or any(sign in _STOP_SIGNS for sign in _signs(osm, rule))
        lines = osm.ways_of(rule, "ref_line")
        names = rule.refs("yield")
        one_each = rule.subtype == "all_way_stop" and len(lines) == len(names)
        for index, name in enumerate(names):
            if name in rules:
                yield _Sign(name, [lines[index], *lines] if one_each else lines, stop)
            else:
                notes.add("Regulatory elements name lanelets that the map does not hold", name)
    for name, own in rules.items():
        for rule in (rule for rule in own if rule.subtype == "traffic_sign" and not name.endswith(BACKWARD)):
            for sign in _signs(osm, rule):
                if sign in (*_STOP_SIGNS, *_YIELD_SIGNS):
                    yield _Sign(name, osm.ways_of(rule, "ref_line"), sign in _STOP_SIGNS)
                elif not (sign in _PRIORITY_SIGNS or _speed(sign) or _LIMIT_END.fullmatch(sign)):
                    notes.add("Signs other than for speed and priority are not used", sign)


def _line_places(osm: Osm, lane_map: LaneMap, sign: _Sign, notes: Notes) -> list[tuple[str, float]]:
    """The lanelets that carry the sign, each with the metres from its start to the line."""
    one = lane_map[sign.lanelet]
    at = _first_crossing(osm, one, sign.lines)
    if at is None and sign.lines:
        if beyond := _beyond(osm, lane_map, one.id, sign.lines, _REACH):
            return beyond
        at = _before(osm, lane_map, one, sign.lines)
        if at is None:
            notes.add("Stop lines that cross no lane nearby are moved onto their lanelets", one.id)
            at = _abreast(osm, one, sign.lines)
    if at is None:  # Autoware names the lanelets within a junction, and gives each a turn_direction
        at = 0.0 if "turn_direction" in osm.relations[one.id].tags else one.length
    onward = _only_ways_on(lane_map, one.id)
    if at > one.length - _AT_THE_END and onward and len(onward) == len(one.successors):
        return [(name, at - one.length) for name in onward]
    return [(one.id, at)]


def _only_ways_on(lane_map: LaneMap, name: str) -> list[str]:
    """The successors that nobody else enters."""
    return [after for after in lane_map[name].successors if lane_map.predecessors[after] == [name]]


def _first_crossing(osm: Osm, one: Lanelet, lines: list[Primitive]) -> float | None:
    return next((at for line in lines if (at := crossed_at(one, osm.line(line)[:, :2])) is not None), None)


def _beyond(osm: Osm, lane_map: LaneMap, name: str, lines: list[Primitive], reach: float) -> list[tuple[str, float]]:
    """Where the ways on from a lanelet cross one of the lines. One that misses them has its line at its start."""
    found = {}
    for after in _only_ways_on(lane_map, name) if reach > 0 else []:
        at = _first_crossing(osm, lane_map[after], lines)
        left = reach - max(lane_map[after].length, 1.0)
        found[after] = _beyond(osm, lane_map, after, lines, left) if at is None else [(after, at)]
    if not any(found.values()):
        return []
    return [place for after, places in found.items() for place in places or [(after, 0.0)]]


def _before(osm: Osm, lane_map: LaneMap, one: Lanelet, lines: list[Primitive]) -> float | None:
    """Negative metres to a line that crosses a lanelet which leads to this one."""
    for before in (lane_map[name] for name in lane_map.predecessors[one.id]):
        if (at := _first_crossing(osm, before, lines)) is not None and before.length - at < _REACH:
            return at - before.length
    return None


def _abreast(osm: Osm, one: Lanelet, lines: list[Primitive]) -> float | None:
    centre = shapely.LineString(one.centre)
    middles = [shapely.Point(np.mean(points[:, :2], axis=0)) for points in map(osm.line, lines) if len(points)]
    return float(centre.project(min(middles, key=centre.distance))) if middles else None
