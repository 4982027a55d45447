"""The points, lines and relations of an OpenStreetMap file, in metres."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from duecare.core.errors import InputError
from duecare.datasets.io.xml_file import Element, XmlFile
from duecare.datasets.maps.lanelets import LONGEST_ROAD
from duecare.road.lane_map import distances_along

_NOWHERE = 0.5  # degrees from latitude 0 and longitude 0, where maps that hide their place are drawn
_UTM_NORTH, _UTM_SOUTH = 32600, 32700  # EPSG codes, less the zone
TOUCHING = 0.05  # metres


@dataclass(frozen=True, eq=False)
class Primitive:
    """A node, a way or a relation. Each of the three has ids of its own."""

    id: str
    element: Element

    @cached_property
    def tags(self) -> dict[str, str]:
        return {tag.get("k", ""): tag.get("v", "").strip() for tag in self.element.iterchildren("tag")}

    @property
    def type(self) -> str:
        return self.tags.get("type", "")

    @property
    def subtype(self) -> str:
        return self.tags.get("subtype", "")

    def says(self, key: str, default: bool = False) -> bool:
        return self.tags[key].lower() in ("yes", "true", "1") if key in self.tags else default

    def members(self, role: str) -> list[Element]:
        return [member for member in self.element.iterchildren("member") if member.get("role") == role]

    def refs(self, role: str) -> list[str]:
        return [member.get("ref", "") for member in self.members(role)]


class Osm:
    """`in_utm` says that the points are whole UTM coordinates, and not relative to an origin of the map's own."""

    def __init__(self, xml: XmlFile) -> None:
        self.xml = xml
        for deleted in xml.root.findall("*[@action='delete']"):  # the editor JOSM keeps them in the file
            xml.root.remove(deleted)
        nodes, self.ways, self.relations = (
            {name: Primitive(name, element) for name, element in xml.by_id(tag).items()}
            for tag in ("node", "way", "relation")
        )
        if not any(relation.type == "lanelet" for relation in self.relations.values()):
            problem = "is an OpenStreetMap file with no relation of type lanelet; expected a Lanelet2 map"
            raise InputError(problem, file=xml.path)
        if not nodes:
            raise xml.error(xml.root, "node", "this is missing")
        self._rows = {name: row for row, name in enumerate(nodes)}
        places, self.in_utm = self._places(list(nodes.values()))
        heights = [self._tagged(node, "ele") if node.tags.get("ele") else np.nan for node in nodes.values()]
        self._points = np.column_stack([places, heights])

    def line(self, way: Primitive) -> np.ndarray:
        """(n, 3): x, y and the height, which is NaN where the map has none."""
        rows = []
        for link in way.element.iterchildren("nd"):
            if (name := self.xml.text(link, "@ref")) not in self._rows:
                raise self.xml.error(link, "@ref", f"the file has no node {name[:40]!r}")
            rows.append(self._rows[name])
        points = self._points[rows]
        if (length := distances_along(points[:, :2])[-1]) > LONGEST_ROAD:
            raise self.xml.error(way.element, "@id", f"expected at most {LONGEST_ROAD:.0f} m, got {length:g}")
        return points

    def ways_of(self, relation: Primitive, role: str) -> list[Primitive]:
        members = [member for member in relation.members(role) if member.get("type", "way") == "way"]
        for member in members:
            if (name := self.xml.text(member, "@ref")) not in self.ways:
                raise self.xml.error(member, "@ref", f"the file has no way {name[:40]!r}")
        return [self.ways[self.xml.text(member, "@ref")] for member in members]

    def chains(self, ways: list[Primitive]) -> list[np.ndarray]:
        """The lines that ways make when put end to end. Each runs as its first way does."""
        loose = [line for line in map(self.line, ways) if len(line) > 1]
        chains = []
        while loose:
            chain = loose.pop(0)
            for _ in range(2):
                while (piece := _take_next(loose, chain[-1])) is not None:
                    chain = np.concatenate([chain, piece[1:]])
                chain = chain[::-1]
            chains.append(chain)
        return chains

    def _places(self, nodes: list[Primitive]) -> tuple[np.ndarray, bool]:
        if all("local_x" in node.tags and "local_y" in node.tags for node in nodes):  # Autoware
            return np.array([(self._tagged(node, "local_x"), self._tagged(node, "local_y")) for node in nodes]), False
        if all("x" in node.element.attrib for node in nodes):  # INTERACTION's .osm_xy
            return np.array([[self.xml.number(node.element, axis) for axis in ("@x", "@y")] for node in nodes]), False
        degrees = [(self._degrees(node, "@lon", 180), self._degrees(node, "@lat", 84)) for node in nodes]
        return _projected(np.array(degrees))

    def _degrees(self, node: Primitive, field: str, most: float) -> float:
        if abs(value := self.xml.number(node.element, field)) > most:
            raise self.xml.error(node.element, field, f"expected degrees within ±{most}, got {value:g}")
        return value

    def _tagged(self, node: Primitive, key: str) -> float:
        return self.xml.number(next(tag for tag in node.element.iterchildren("tag") if tag.get("k") == key), "@v")


def _take_next(loose: list[np.ndarray], end: np.ndarray) -> np.ndarray | None:
    for index, line in enumerate(loose):
        for piece in (line, line[::-1]):
            if np.hypot(*(piece[0] - end)[:2]) < TOUCHING:
                del loose[index]
                return piece
    return None


def _projected(degrees: np.ndarray) -> tuple[np.ndarray, bool]:
    """Longitudes and latitudes as metres, and whether those are whole UTM coordinates."""
    from pyproj import Proj  # slow to import

    longitude, latitude = np.median(degrees, axis=0)
    if max(abs(longitude), abs(latitude)) < _NOWHERE:
        project = Proj(f"EPSG:{_UTM_NORTH + 31}")
        return np.column_stack(project(*degrees.T)) - project(0.0, 0.0), False
    zone = int((longitude + 180) // 6) % 60 + 1
    project = Proj(f"EPSG:{(_UTM_NORTH if latitude >= 0 else _UTM_SOUTH) + zone}")
    return np.nan_to_num(np.column_stack(project(*degrees.T)), posinf=1e9), True
