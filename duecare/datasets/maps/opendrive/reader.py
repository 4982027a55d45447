"""OpenDRIVE maps: roads, and how they join."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from duecare.datasets.io.notes import Notes
from duecare.datasets.io.xml_file import Element, XmlFile
from duecare.datasets.maps.lanelets import carry_speed_limits, crossed_at, gap, joined, sound_map
from duecare.datasets.maps.opendrive.objects import outlines
from duecare.datasets.maps.opendrive.road import Road
from duecare.datasets.recordings.recording import Recording, one_drive
from duecare.road.lane_map import Lanelet, LaneMap

_LINKS = (("predecessor", False), ("successor", True))
_TOUCHING, _LINE_BEFORE, _LINE_AFTER = 0.5, 20.0, 8.0  # metres


class End(NamedTuple):
    """One end of a lane in a piece of road. The far end is that of the greater s."""

    road: Road
    piece: int
    lane: int
    far: bool

    @property
    def lanelet(self) -> str:
        return self.road.lanelet_id(self.piece, self.lane)

    @property
    def is_exit(self) -> bool:
        return self.road.runs_forward(self.piece, self.lane) == self.far


Contact = tuple[End, End, bool]  # and whether the file is sure of it


def read_opendrive(xml: XmlFile) -> Recording:
    notes = Notes()
    signals = {signal.get("id", ""): signal for signal in xml.root.iterfind("road/signals/signal")}
    roads = {name: Road(xml, name, element, signals, notes) for name, element in xml.by_id("road").items()}
    lanelets = {one.id: one for road in roads.values() for one in road.lanelets()}
    contacts = [contact for road in roads.values() for contact in _contacts(xml, road, roads, notes)]
    successors: dict[str, list[str]] = {name: [] for name in lanelets}
    for one, other, sure in (*contacts, *_junction_contacts(xml, roads, notes)):
        before = lanelets.get(one.lanelet)
        after = lanelets.get(other.lanelet)
        if before is None or after is None:
            continue
        if one.is_exit == other.is_exit:
            if sure and before.use == after.use == "road":
                notes.add("Links between lanes that run against each other are left out", f"{before.id} to {after.id}")
            continue
        before, after = (before, after) if one.is_exit else (after, before)
        if sure or gap(before, after) < _TOUCHING:
            successors[before.id].append(after.id)
    lanelets = joined((replace(one, successors=tuple(successors[one.id])) for one in lanelets.values()), notes)
    changes: dict[str, dict[str, Any]] = {name: {} for name in lanelets}
    for name, priority, says_stop in _priorities(xml, roads, lanelets, notes):
        changes[name]["priority"] = min(priority, changes[name].get("priority", 1))
        if says_stop:
            changes[name]["stop_sign"] = True
    lanelets = carry_speed_limits(lanelets)
    for name, lanelet in lanelets.items():
        if lanelet.speed_limit == math.inf:
            changes[name]["speed_limit"] = None
    lanelets = {name: replace(one, **changes[name]) for name, one in lanelets.items()}
    lines = list(outlines(xml, roads.values(), "stopline", 2))
    areas, crossings = (outlines(xml, roads.values(), word, 3) for word in ("parkingspace", "crosswalk"))
    lane_map = sound_map(_at_stop_lines(lanelets, lines), xml.path, notes, areas, crossings)
    return one_drive(xml.path, xml.path.stem, None, warnings=notes.sentences(), lane_map=lane_map)


def _at_stop_lines(lanelets: Mapping[str, Lanelet], lines: list[np.ndarray]) -> Iterator[Lanelet]:
    """A sign to give way holds at the painted line nearest to the start of its lanelet."""
    predecessors = LaneMap(lanelets.values()).predecessors
    for name, one in lanelets.items():
        near = [(one, 0.0), *((lanelets[before], lanelets[before].length) for before in predecessors[name])]
        places = [
            at - passed
            for lanelet, passed in (near if one.priority < 0 else [])
            for line in lines
            if (at := crossed_at(lanelet, line)) is not None and -_LINE_BEFORE < at - passed < _LINE_AFTER
        ]
        yield replace(one, line_at=min(places, key=abs)) if places else one


def _road_end(road: Road, lane: int, far: bool) -> End:
    return End(road, -1 if far else 0, lane, far)


def _contact_points(link: Element) -> list[bool]:
    """Both ends, where the file does not say."""
    return {"start": [False], "end": [True]}.get(link.get("contactPoint", ""), [False, True])


def _linked(xml: XmlFile, lane: Element, tag: str) -> list[int]:
    return [xml.whole(link, "@id") for link in lane.iterfind(f"link/{tag}")]


def _contacts(xml: XmlFile, road: Road, roads: Mapping[str, Road], notes: Notes) -> Iterator[Contact]:
    for index, (before, after) in enumerate(pairwise(road.pieces)):
        pairs = [(lane, lane) for lane in before.lanes]
        if before.section is not after.section:
            pairs = [(lane, to) for lane, one in before.lanes.items() for to in _linked(xml, one, "successor")]
            pairs += [(to, lane) for lane, one in after.lanes.items() for to in _linked(xml, one, "predecessor")]
        yield from ((End(road, index, a, True), End(road, index + 1, b, False), True) for a, b in pairs)
    for tag, far in _LINKS:
        link = road.element.find(f"link/{tag}")
        if link is None or link.get("elementType") == "junction":
            continue
        if (other := roads.get(xml.text(link, "@elementId"))) is None:
            notes.add("Links to roads that the file does not hold are left out, from roads", road.name)
            continue
        ends = _contact_points(link)
        for lane, element in road.pieces[-1 if far else 0].lanes.items():
            for to in _linked(xml, element, tag):
                yield from ((_road_end(road, lane, far), _road_end(other, to, end), len(ends) == 1) for end in ends)


def _junction_contacts(xml: XmlFile, roads: Mapping[str, Road], notes: Notes) -> Iterator[Contact]:
    for name, junction in xml.by_id("junction").items():
        for connection in junction.iterchildren("connection"):
            incoming = roads.get(connection.get("incomingRoad", ""))
            other = roads.get(connection.get("connectingRoad") or connection.get("linkedRoad", ""))
            if incoming is None or other is None:
                notes.add("Connections that name no road of the file are left out, in junctions", name)
                continue
            links = [(incoming.element.find(f"link/{tag}[@elementType='junction']"), far) for tag, far in _LINKS]
            fars = [far for link, far in links if link is not None and link.get("elementId") == name] or [False, True]
            ends = [(far, end) for far in fars for end in _contact_points(connection)]
            for link in connection.iterchildren("laneLink"):
                lane = xml.whole(link, "@from")
                to = xml.whole(link, "@to")
                for far, end in ends:
                    yield _road_end(incoming, lane, far), _road_end(other, to, end), len(ends) == 1


def _priorities(
    xml: XmlFile, roads: Mapping[str, Road], lanelets: Mapping[str, Lanelet], notes: Notes
) -> Iterator[tuple[str, int, bool]]:
    """Lanelets, each with a priority and whether its sign says to stop.

    A sign holds for the ways into the junction at the end of its road, or for its own road within a junction.
    """

    def ends(road: Road, exits: bool) -> list[End]:
        every = [_road_end(road, lane, far) for far in (False, True) for lane in road.pieces[-1 if far else 0].lanes]
        driven = [end for end in every if end.lanelet in lanelets and lanelets[end.lanelet].use == "road"]
        return [end for end in driven if end.is_exit == exits]

    for rule in xml.root.iterfind("junction/priority"):
        for side, priority in (("high", 1), ("low", -1)):
            if road := roads.get(rule.get(side, "")):
                yield from ((end.lanelet, priority, False) for end in ends(road, exits=False))
    for road in roads.values():
        for sign in (sign for sign in road.signs if sign.priority):
            ways = [
                way
                for end in ends(road, exits=not road.in_junction)
                if sign.is_for(end.lane, road.runs_forward(end.piece, end.lane))
                for way in ((end.lanelet,) if road.in_junction else lanelets[end.lanelet].successors)
            ]
            if not ways:
                notes.add("Signs for priority that govern no way on are left out, on roads", road.name)
            yield from ((way, sign.priority, sign.says_stop) for way in ways)
