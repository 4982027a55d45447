"""The lanelets, signs and lights of a CommonRoad file."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import shapely
from scipy.spatial import KDTree

from duecare.datasets.io.notes import Notes
from duecare.datasets.io.xml_file import Element, XmlFile
from duecare.datasets.maps.commonroad.lights import WAYS, Clock, light_for, read_signal
from duecare.datasets.maps.lanelets import (
    LONGEST_ROAD,
    SPEED_UNITS,
    carry_speed_limits,
    crossed_at,
    gap,
    is_mirrored,
    joined,
    paired,
    ring_of,
    same_way,
    sound_map,
)
from duecare.road.lane_map import Lanelet, LaneMap, distances_along

# Germany's ids serve for China, Italy and made-up roads. Greece's begins with a rho.
_LIMITS = ("274", "274.1", "R2-1", "r301", "3.24", "R15", "C43", "B14", "Ρ-32", "B31", "R4-1")
_LIMIT_ENDS = ("274.2", "278", "282", "311", "r500", "r501", "3.25", "3.31", "C45", "C46", "B33")
_FRENCH_END = "B31"  # with a value, it is Croatia's limit
_TOWN = "310"
_TOWN_LIMIT = 50 / 3.6
_PRIORITIES = {**dict.fromkeys(("301", "306"), 1), **dict.fromkeys(("205", "206", "R1-1", "R1-2", "r1", "r2"), -1)}
_STOP_SIGNS = ("206", "R1-1", "r2")
_TOUCHING = 0.05  # metres
_TURNING = 0.6  # radians


def read_map(xml: XmlFile, step: float, notes: Notes) -> LaneMap:
    elements = xml.by_id("lanelet")
    signs = xml.by_id("trafficSign")
    lanelets = {name: _lanelet(xml, name, element, notes) for name, element in elements.items()}
    for name, element in elements.items():
        for before in _refs(xml, element, "predecessor"):
            if before in lanelets and name not in lanelets[before].successors:
                lanelets[before] = replace(lanelets[before], successors=(*lanelets[before].successors, name))
    lanelets = _with_missing_links(joined(_right_way_round(lanelets, notes), notes), notes)
    lifted: list[str] = []
    priorities: dict[str, int] = {}
    stop_signs: set[str] = set()
    for name, element in elements.items():
        limits = []
        for sign in _rules(xml, element, "trafficSignRef", signs, notes):
            for part in signs[sign].iterchildren("trafficSignElement"):
                kind = xml.text(part, "trafficSignID", "none")
                if kind in _LIMIT_ENDS or (kind == _FRENCH_END and not xml.text(part, "additionalValue", "")):
                    lifted.append(name)
                elif kind in _LIMITS or kind == _TOWN:
                    limits.append(_TOWN_LIMIT if kind == _TOWN else _speed(xml, part))
                elif kind in _PRIORITIES:
                    priorities[name] = min(_PRIORITIES[kind], priorities.get(name, 1))
                    if kind in _STOP_SIGNS:
                        stop_signs.update(lanelets[name].successors)
                else:
                    notes.add("Signs other than for speed and priority are not used", kind)
        if limits:
            lanelets[name] = replace(lanelets[name], speed_limit=min(limits))
    if signs:
        lanelets = carry_speed_limits(lanelets, lifted)
    for name, rules in _entry_rules(xml, elements, lanelets, priorities, step, notes).items():
        lanelets[name] = replace(lanelets[name], **rules)
    for name in stop_signs:
        lanelets[name] = replace(lanelets[name], stop_sign=True)
    areas, crossings = (
        [ring_of(lanelets[name]) for name, element in elements.items() if kind in _texts(element, "laneletType")]
        for kind in ("parking", "crosswalk")
    )
    return sound_map(lanelets.values(), xml.path, notes, areas, crossings)


def _texts(element: Element, *tags: str) -> set[str]:
    return {(child.text or "").strip() for child in element.iterchildren(*tags)}


def _lanelet(xml: XmlFile, name: str, element: Element, notes: Notes) -> Lanelet:
    left, right = (xml.points(xml.child(element, tag), 2) for tag in ("leftBound", "rightBound"))
    for tag, bound in (("leftBound", left), ("rightBound", right)):
        if (length := distances_along(bound)[-1]) > LONGEST_ROAD:
            raise xml.error(element, tag, f"expected at most {LONGEST_ROAD:.0f} m, got {length:g}")
    if len(left) != len(right):
        notes.add("Bounds with unequal numbers of points are paired by their lengths, in lanelets", name)
        left, right = paired(left, right)
    neighbours = [
        xml.text(link, "@ref") if link is not None and xml.text(link, "@drivingDir").lower() == "same" else None
        for link in (element.find("adjacentLeft"), element.find("adjacentRight"))
    ]
    unlimited = xml.text(element, "speedLimit", "inf").lower() in ("inf", "infinity")
    limit = None if unlimited else xml.positive(element, "speedLimit")
    successors = tuple(_refs(xml, element, "successor"))
    return Lanelet(name, left, right, successors, neighbours[0], neighbours[1], limit, _use(element))


def _right_way_round(lanelets: Mapping[str, Lanelet], notes: Notes) -> Iterator[Lanelet]:
    """Where a left bound lies to the right, either the points run backward or the bounds are swapped. Links tell."""
    for name, one in lanelets.items():
        if is_mirrored(one):
            notes.add("Lanelets whose left bound lies to the right are set right", name)
            linked = [other for other in lanelets.values() if name in other.successors or other.id in one.successors]
            ways = (
                replace(one, left=one.right, right=one.left),
                replace(one, left=one.left[::-1], right=one.right[::-1]),
            )
            meets = [sum(min(gap(way, other), gap(other, way)) < _TOUCHING for other in linked) for way in ways]
            beside = [other for other in lanelets.values() if other.id in (one.left_neighbour, one.right_neighbour)]
            abreast = [sum(same_way(way, other) for other in beside) for way in ways]
            one = ways[int(np.argmax(np.add(meets, abreast)))]
            sides = {(other.centre[0] - one.centre[0]) @ (one.left[0] - one.right[0]) > 0: other.id for other in beside}
            one = replace(one, left_neighbour=sides.get(True), right_neighbour=sides.get(False))
        yield one


def _with_missing_links(lanelets: dict[str, Lanelet], notes: Notes) -> dict[str, Lanelet]:
    """Converted maps leave loose ends where both bounds of one lanelet run on into another's."""
    names = list(lanelets)
    entered = {after for one in lanelets.values() for after in one.successors}
    starts = KDTree(np.reshape([(one.left[0], one.right[0]) for one in lanelets.values()], (-1, 4)))
    for name, one in lanelets.items():
        touching = [names[at] for at in sorted(starts.query_ball_point([*one.left[-1], *one.right[-1]], _TOUCHING))]
        if missing := [after for after in touching if after != name and not (one.successors and after in entered)]:
            notes.add("Loose ends that touch are linked", *(f"{name} to {after}" for after in missing))
            lanelets[name] = replace(one, successors=(*one.successors, *missing))
    return lanelets


def _use(element: Element) -> Literal["road", "bicycle", "footpath", "other"]:
    types = _texts(element, "laneletType")
    users = _texts(element, "userOneWay", "userBidirectional")
    if types & {"sidewalk", "crosswalk"} or users == {"pedestrian"}:
        return "footpath"
    if "bicycleLane" in types or (users and users <= {"bicycle", "pedestrian"}):
        return "bicycle"
    closed = {"shoulder", "border", "parking", "restricted", "restricted_area"}
    return "other" if types & closed or users == {"train"} else "road"


def _refs(xml: XmlFile, element: Element, path: str) -> list[str]:
    return list(dict.fromkeys(xml.text(link, "@ref") for link in element.iterfind(path)))


def _rules(xml: XmlFile, element: Element, tag: str, known: Collection[str], notes: Notes) -> list[str]:
    """The signs or lights of a lanelet and of its stop line."""
    names = _refs(xml, element, f".//{tag}")
    if absent := [name for name in names if name not in known]:
        notes.add("Lanelets name signs or lights that the file does not hold", *absent)
    return [name for name in names if name in known]


def _speed(xml: XmlFile, sign: Element) -> float:
    match = re.fullmatch(r"(\d{1,9}\.?\d*) *(kmh|km/h|mph|m/s)", xml.text(sign, "additionalValue").lower())
    if match and float(match[1]):
        return float(match[1]) * SPEED_UNITS[match[2]]
    return xml.positive(sign, "additionalValue")


def _entry_rules(
    xml: XmlFile,
    elements: Mapping[str, Element],
    lanelets: Mapping[str, Lanelet],
    priorities: Mapping[str, int],
    step: float,
    notes: Notes,
) -> dict[str, dict[str, Any]]:
    """CommonRoad puts a light or a sign on the lanelet before the line, and we on those after it."""
    signals = {name: read_signal(xml, name, element, notes) for name, element in xml.by_id("trafficLight").items()}
    unused = {name for name, signal in signals.items() if signal}
    ways = {
        name: way
        for incoming in xml.root.iterfind("intersection/incoming")
        for way in WAYS
        for prefix in ("successors", "outgoing")
        for name in _refs(xml, incoming, prefix + way.title())
    }
    times = xml.root.xpath("*/trajectory/state[last()]/time | planningProblem/goalState/time")
    clock = Clock(step, max((xml.number(time, end.tag) for time in times for end in time[-1:]), default=0))
    rules: dict[str, dict[str, Any]] = {}
    for name, element in elements.items():
        lit = [signal for ref in _rules(xml, element, "trafficLightRef", signals, notes) if (signal := signals[ref])]
        if not lit and name not in priorities:
            continue
        line_at = _line_before_end(xml, element, lanelets[name])
        for after in lanelets[name].successors:
            entry = rules.setdefault(after, {})
            entry["line_at"] = max(line_at, entry.get("line_at", line_at))
            if name in priorities:
                entry["priority"] = min(priorities[name], entry.get("priority", 1))
            way = ways.get(after) or _way(lanelets[after])
            if light := light_for(lit, way, clock, after, notes):
                if entry.setdefault("light", light) != light:
                    notes.add("Of different lights on two ways into a lanelet, the first is kept", after)
                unused -= {signal.id for signal in lit if way in signal.ways}
    if unused:
        notes.add("Lights that govern no way from one lanelet into another are left out", *sorted(unused))
    return rules


def _line_before_end(xml: XmlFile, element: Element, lanelet: Lanelet) -> float:
    """Metres from its end to its stop line, so 0 or less."""
    line = [xml.point(point) for point in element.iterfind("stopLine/point")]
    if not line:
        return 0.0
    at = crossed_at(lanelet, np.array(line))
    if at is None:
        at = shapely.LineString(lanelet.centre).project(shapely.Point(np.mean(line, axis=0)))
    return min(round(at - lanelet.length, 3), 0.0)


def _way(lanelet: Lanelet) -> str:
    return "left" if lanelet.turn > _TURNING else "right" if lanelet.turn < -_TURNING else "straight"
