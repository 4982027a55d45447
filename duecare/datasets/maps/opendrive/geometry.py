"""Where an OpenDRIVE road runs. Points are complex numbers, x + iy."""

from collections.abc import Iterable

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from duecare.datasets.io.xml_file import Element, XmlFile
from duecare.datasets.maps.lanelets import LONGEST_ROAD

_FINE = 0.2  # metres between the samples of a curve
_CURVES = ("line", "arc", "spiral", "poly3", "paramPoly3")


class ReferenceLine:
    def __init__(self, xml: XmlFile, road: Element) -> None:
        plan = xml.child(road, "planView")
        pieces = []
        total = 0.0
        for geometry in sorted(plan.iterchildren("geometry"), key=lambda one: xml.number(one, "@s")):
            total += (length := xml.number(geometry, "@length"))
            if length < 0 or total > LONGEST_ROAD:
                raise xml.error(geometry, "@length", f"expected a road of 0 to {LONGEST_ROAD:.0f} m, got {length:g}")
            if length:
                along, points, headings = _curve(xml, geometry, length)
                origin = complex(xml.number(geometry, "@x"), xml.number(geometry, "@y"))
                turn = xml.number(geometry, "@hdg")
                start = xml.number(geometry, "@s")
                pieces.append((start + along, origin + points * np.exp(1j * turn), turn + headings))
        if not pieces:
            raise xml.error(plan, "geometry", "expected a piece with a length")
        s, self._points, headings = map(np.concatenate, zip(*pieces, strict=True))
        self._s = np.maximum.accumulate(s)
        self._headings = np.unwrap(headings)
        self.length = float(self._s[-1])
        if self.length > LONGEST_ROAD:
            raise xml.error(geometry, "@s", f"expected a road of at most {LONGEST_ROAD:.0f} m, got {self.length:g}")

    def beside(self, s: np.ndarray, t: np.ndarray) -> np.ndarray:
        """Rows of x and y, `t` to the left of the line."""
        points = np.interp(s, self._s, self._points) + 1j * t * np.exp(1j * np.interp(s, self._s, self._headings))
        return np.column_stack([points.real, points.imag])


def cubics(xml: XmlFile, records: Iterable[Element], start: str, s: np.ndarray) -> np.ndarray:
    """Each record holds from its attribute `start` to the next one's. Before the first, the value is 0."""
    rows = [[xml.number(one, start), *(xml.number(one, f"@{name}", 0.0) for name in "abcd")] for one in records]
    if not rows:
        return np.zeros(len(s))
    table = np.array(sorted(rows, key=lambda row: row[0]))
    inside = s + np.linspace(1e-6, -1e-6, len(s))  # a record that starts at the last point is not for these
    which = np.searchsorted(table[:, 0], inside, "right") - 1
    return np.where(which < 0, 0.0, polyval(s - table[which, 0], table[which, 1:].T, tensor=False))


def _curve(xml: XmlFile, geometry: Element, length: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Distances, points and headings, from the origin along x."""
    curve = next(geometry.iterchildren(*_CURVES), None)
    if curve is None:
        raise xml.error(geometry, "line", f"expected one of {', '.join(_CURVES)}")
    along = np.linspace(0, length, 2 if curve.tag == "line" else int(length / _FINE) + 8)
    if curve.tag == "line":
        return along, along + 0j, np.zeros(2)
    if curve.tag in ("arc", "spiral"):
        names = ("@curvature",) * 2 if curve.tag == "arc" else ("@curvStart", "@curvEnd")
        first, last = (xml.number(curve, name) for name in names)
        heading = (0.0, first, (last - first) / (2 * length))
        ends, middles = (np.exp(1j * polyval(at, heading)) for at in (along, (along[1:] + along[:-1]) / 2))
        steps = (ends[:-1] + 4 * middles + ends[1:]) * along[1] / 6  # Simpson's rule
        return along, np.append(0, np.cumsum(steps)), polyval(along, heading)
    if curve.tag == "poly3":
        at = along
        factors = np.array([0, 1, 0, 0]) + 1j * np.array([xml.number(curve, f"@{k}") for k in "abcd"])
    else:
        if (span := xml.text(curve, "@pRange", "normalized").lower()) not in ("normalized", "arclength"):
            raise xml.error(curve, "@pRange", f"expected arcLength or normalized, got {span[:40]!r}")
        at = along if span == "arclength" else along / length
        factors = np.array([complex(xml.number(curve, f"@{k}U"), xml.number(curve, f"@{k}V")) for k in "abcd"])
    points = polyval(at, factors)
    slopes = polyval(np.clip(at, 1e-6 * at[-1], (1 - 1e-6) * at[-1]), polyder(factors))
    covered = np.append(0, np.cumsum(np.abs(np.diff(points))))
    if covered[-1] < 1e-12:
        raise xml.error(curve, "@bU", "expected a curve with a length")
    wanted = along if curve.tag == "poly3" else along * covered[-1] / length  # poly3 ends where its length is used up
    return along, np.interp(wanted, covered, points), np.interp(wanted, covered, np.unwrap(np.angle(slopes)))
