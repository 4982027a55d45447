"""One OpenDRIVE road as lanelets, named ROAD:PIECE:LANE. A piece is a lane section, cut where a speed limit changes."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from duecare.datasets.io.notes import Notes
from duecare.datasets.io.xml_file import Element, XmlFile
from duecare.datasets.maps.lanelets import SPEED_UNITS
from duecare.datasets.maps.opendrive.geometry import ReferenceLine, cubics
from duecare.road.lane_map import Lanelet

_DRIVEN = "driving entry exit onramp offramp connectingramp mwyentry mwyexit sliplane bidirectional bus taxi hov"
_USES: dict[str, Literal["road", "bicycle", "footpath", "other"]] = {
    **dict.fromkeys(_DRIVEN.split(), "road"),
    **dict.fromkeys(("sidewalk", "walking"), "footpath"),
    "biking": "bicycle",
}
_NOT_LANES = ("none", "border", "median", "curb")
_SPEED_SIGNS = {"274": "km/h", "274.1": "km/h", "R2-1": "mph"}  # with the unit that goes without saying
_LIMIT_ENDS = ("274.2", "278", "282")
_PRIORITIES = {**dict.fromkeys(("301", "306"), 1), **dict.fromkeys(("205", "206", "R1-1", "R1-2"), -1)}
_STOP_SIGNS = ("206", "R1-1")
_SPACING, _SHORTEST_CUT, _NO_WIDTH = 0.5, 1.0, 0.01  # metres


class Sign(NamedTuple):
    s: float
    facing: str  # "+" is for traffic along s, "-" against it
    lanes: list[range]
    speed_limit: float | None
    priority: int
    says_stop: bool
    ends_limit: bool

    def is_for(self, lane: int, forward: bool) -> bool:
        if self.lanes and not any(lane in span for span in self.lanes):
            return False
        return self.facing != ("-" if forward else "+")


@dataclass(frozen=True)
class Piece:
    section: Element
    section_start: float
    start: float
    end: float
    lanes: dict[int, Element]


class Road:
    def __init__(self, xml: XmlFile, name: str, element: Element, signals: Mapping[str, Element], notes: Notes) -> None:
        self.name = name
        self.element = element
        self._xml = xml
        self._notes = notes
        self.in_junction = xml.text(element, "@junction", "-1") != "-1"
        self._keeps_left = xml.text(element, "@rule", "RHT").upper() == "LHT"
        self.line = ReferenceLine(xml, element)
        self.signs = list(self._signs(signals))
        self._speed_signs = [sign for sign in self.signs if sign.speed_limit or sign.ends_limit]
        self._limits = [(xml.number(one, "@s"), self._speed(one.find("speed"))) for one in element.iterchildren("type")]
        self.pieces = list(self._pieces())

    def lanelet_id(self, piece: int, lane: int) -> str:
        return f"{self.name}:{piece % len(self.pieces)}:{lane}"

    def runs_forward(self, piece: int, lane: int) -> bool:
        turned = self.pieces[piece].lanes[lane].get("direction") == "reversed"
        return (lane < 0) ^ self._keeps_left ^ turned

    def lanelets(self) -> Iterator[Lanelet]:
        """Without their successors."""
        for index, piece in enumerate(self.pieces):
            s = np.linspace(piece.start, piece.end, int((piece.end - piece.start) / _SPACING) + 2)
            edges = {
                lane: (low, high)
                for lane, (low, high) in self._edges(piece, s).items()
                if self._kind(piece, lane) not in _NOT_LANES and (high - low).max() >= _NO_WIDTH
            }
            for lane, (low, high) in edges.items():
                kind = self._kind(piece, lane)
                forward = self.runs_forward(index, lane)
                if kind == "bidirectional" or piece.lanes[lane].get("direction") == "both":
                    self._notes.add("Lanes for both ways are driven one way, on roads", self.name)
                left = self.line.beside(s, high)
                right = self.line.beside(s, low)
                to_left = 1 if forward else -1
                yield Lanelet(
                    self.lanelet_id(index, lane),
                    *((left, right) if forward else (right[::-1], left[::-1])),
                    left_neighbour=self._neighbour(index, lane, to_left, edges),
                    right_neighbour=self._neighbour(index, lane, -to_left, edges),
                    speed_limit=self._limit(piece, lane, forward),
                    use=_USES.get(kind, "other"),
                )

    def _kind(self, piece: Piece, lane: int) -> str:
        return self._xml.text(piece.lanes[lane], "@type", "none").lower()

    def _neighbour(self, index: int, lane: int, side: int, lanes: Collection[int]) -> str | None:
        piece = self.pieces[index]
        other = lane + side or side
        if other not in lanes or self.runs_forward(index, other) != self.runs_forward(index, lane):
            return None
        use = _USES.get(self._kind(piece, lane))
        return self.lanelet_id(index, other) if use and use == _USES.get(self._kind(piece, other)) else None

    def _edges(self, piece: Piece, s: np.ndarray) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """The least and the greatest t of each lane."""
        xml = self._xml
        edges = {}
        within = s - piece.section_start
        centre = cubics(xml, self.element.iterfind("lanes/laneOffset"), "@s", s)
        for side in (1, -1):
            inner = centre
            for lane in sorted((lane for lane in piece.lanes if lane * side > 0), key=abs):
                widths, borders = (piece.lanes[lane].findall(tag) for tag in ("width", "border"))
                if borders and not widths:
                    width = side * (cubics(xml, borders, "@sOffset", within) - inner)
                else:
                    width = cubics(xml, widths, "@sOffset", within)
                outer = inner + side * np.maximum(width, 0)
                edges[lane] = (inner, outer) if side > 0 else (outer, inner)
                inner = outer
        return edges

    def _pieces(self) -> Iterator[Piece]:
        xml = self._xml
        parent = self._xml.child(self.element, "lanes")
        xml.child(parent, "laneSection")
        sections = sorted(parent.iterchildren("laneSection"), key=lambda section: xml.number(section, "@s"))
        starts = [min(max(xml.number(section, "@s"), 0.0), self.line.length) for section in sections]
        for section, (start, end) in zip(sections, pairwise([*starts, self.line.length]), strict=True):
            if section.get("singleSide") == "true":
                raise xml.error(section, "@singleSide", "sections for one side are not read; give both sides in each")
            lanes = {xml.whole(lane, "@id"): lane for lane in section.iterfind("*/lane")}
            lanes.pop(0, None)
            changes = [s for s, _ in self._limits] + [sign.s for sign in self._speed_signs]
            changes += [start + xml.number(speed, "@sOffset") for speed in section.iterfind("*/lane/speed")]
            cuts = [start]
            for s in sorted(changes):
                if cuts[-1] + _SHORTEST_CUT <= s <= end - _SHORTEST_CUT:
                    cuts.append(s)
            yield from (Piece(section, start, low, high, lanes) for low, high in pairwise([*cuts, end]))

    def _limit(self, piece: Piece, lane: int, forward: bool) -> float | None:
        """A sign overrules the lane's limit, and that the road's. Where a sign's limit ends, theirs holds again."""
        middle = (piece.start + piece.end) / 2
        way = 1 if forward else -1
        signed = [(sign.s, sign.speed_limit) for sign in self._speed_signs if sign.is_for(lane, forward)]
        own = [
            (piece.section_start + self._xml.number(speed, "@sOffset"), self._speed(speed))
            for speed in piece.lanes[lane].iterchildren("speed")
        ]
        unlimited = None
        for limits, toward in ((signed, way), (own, 1), (self._limits, 1)):
            if passed := [limit for limit in limits if (middle - limit[0]) * toward >= 0]:
                # Of two signs at one place, that which sets a limit holds.
                if limit := min(passed, key=lambda limit: (abs(middle - limit[0]), limit[1] is None))[1]:
                    return limit
                if limits is not signed:
                    break
                unlimited = np.inf  # so that the limit before it is not carried on
        return unlimited

    def _speed(self, element: Element | None, field: str = "@max", unit: str = "m/s") -> float | None:
        """Infinity where the file says that there is no limit."""
        if element is None or (text := self._xml.text(element, field, "undefined")) == "undefined":
            return None
        if text == "no limit":
            return np.inf
        if (unit := self._xml.text(element, "@unit", unit)) not in SPEED_UNITS:
            raise self._xml.error(element, "@unit", f"expected m/s, km/h or mph, got {unit!r}")
        return speed * SPEED_UNITS[unit] if (speed := self._xml.number(element, field)) > 0 else None

    def _signs(self, signals: Mapping[str, Element]) -> Iterator[Sign]:
        xml = self._xml
        for placed in self.element.xpath("signals/signal | signals/signalReference"):
            signal = placed if placed.tag == "signal" else signals.get(xml.text(placed, "@id"))
            if signal is None:
                self._notes.add("Roads name signals that the file does not hold", xml.text(placed, "@id"))
                continue
            kind = xml.text(signal, "@type", "none")
            limit = self._speed(signal, "@value", _SPEED_SIGNS[kind]) if kind in _SPEED_SIGNS else None
            if signal.get("dynamic") == "yes":
                self._notes.add("OpenDRIVE gives lights no timing, so they are off, on roads", self.name)
            elif limit or kind in _PRIORITIES or kind in _LIMIT_ENDS:
                spans = [
                    sorted(xml.whole(one, end) for end in ("@fromLane", "@toLane")) for one in placed.iter("validity")
                ]
                lanes = [range(low, high + 1) for low, high in spans if low or high]  # some tools write 0 to 0 for all
                facing = xml.text(placed, "@orientation", "none")
                rules = limit, _PRIORITIES.get(kind, 0), kind in _STOP_SIGNS, kind in _LIMIT_ENDS
                yield Sign(xml.number(placed, "@s"), facing, lanes, *rules)
            else:
                self._notes.add("Signs other than for speed and priority are not used", kind)
