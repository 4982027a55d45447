"""What is painted or laid out on an OpenDRIVE road: crossings, parking spaces and stop lines."""

from collections.abc import Iterable, Iterator

import numpy as np

from duecare.datasets.io.xml_file import Element, XmlFile
from duecare.datasets.maps.opendrive.geometry import ReferenceLine
from duecare.datasets.maps.opendrive.road import Road

_STEP = 0.05  # metres over which the road's heading is taken


def outlines(xml: XmlFile, roads: Iterable[Road], word: str, least: int) -> Iterator[np.ndarray]:
    """The objects with `word` in their type, subtype or name, as (n, 2) in world metres with `least` points or more."""
    for road in roads:
        for one in road.element.iterfind("objects/object"):
            label = "".join(one.get(key, "") for key in ("type", "subtype", "name")).lower().replace("_", "")
            if word in label and "sign" not in label and len(points := _corners(xml, road.line, one)) >= least:
                yield points


def _corners(xml: XmlFile, line: ReferenceLine, one: Element) -> np.ndarray:
    """Its first outline, or else its box."""
    outline = next(one.iter("outline"), None)
    if outline is not None and (corners := outline.findall("cornerRoad")):
        return np.array([_place(line, xml.number(corner, "@s"), xml.number(corner, "@t")) for corner in corners])
    if outline is not None:
        local = [complex(xml.number(corner, "@u"), xml.number(corner, "@v")) for corner in outline.iter("cornerLocal")]
    else:
        u, v = (xml.number(one, size, 0.0) / 2 for size in ("@length", "@width"))
        local = list(dict.fromkeys([complex(-u, -v), complex(u, -v), complex(u, v), complex(-u, v)]))
    s = xml.number(one, "@s")
    along = complex(*(_place(line, s + _STEP, 0.0) - _place(line, s - _STEP, 0.0)))
    turn = np.exp(1j * (np.angle(along) + xml.number(one, "@hdg", 0.0)))
    points = complex(*_place(line, s, xml.number(one, "@t"))) + turn * np.array(local, complex)
    return np.column_stack([points.real, points.imag])


def _place(line: ReferenceLine, s: float, t: float) -> np.ndarray:
    return line.beside(np.array([s]), np.array([t]))[0]
