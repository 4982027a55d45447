"""A sensor that finds the true objects in one sector or range, and none of those outside it."""

import math

import numpy as np

from duecare.core.reading import Doubt
from duecare.datasets.logs.conventions.doubts import Subject

SECTORS = 36  # of bearing, counter-clockwise from straight behind
RING = 10.0  # metres of range
_FEWEST = 10  # true objects, on each side of the edge
_BLIND = 0.1  # the share found, below which a sector counts as unseen


def sector_of(place: np.ndarray) -> np.ndarray:
    """`place` is x + iy in the ego's coordinates."""
    return np.floor((np.angle(place) + math.pi) / math.tau * SECTORS).astype(int) % SECTORS


def field_of_view_doubt(
    sensor: Subject, matched: np.ndarray, missed: np.ndarray, reach: float, dangers_beyond: int
) -> Doubt | None:
    """`matched` and `missed` count true objects per sector. `reach` is the farthest range at which any was found."""
    seen = np.flatnonzero(matched > _BLIND * (matched + missed))
    if sensor.setup.states("field_of_view") or matched.sum() < _FEWEST or not len(seen):
        return None
    gaps = np.diff(seen, append=seen[0] + SECTORS)
    last = seen[gaps.argmax()]
    blind = (last + np.arange(2, gaps.max() - 1)) % SECTORS  # a sector next to an edge may be partly in view
    view: dict[str, float] = {}
    findings = []
    if missed[blind].sum() >= _FEWEST and matched[seen].sum() >= missed[seen].sum():
        first, *_, final = np.flatnonzero(missed[blind]).repeat(2) + 2  # counted on from the last sector that it sees
        end = last + (1 + first) / 2  # each edge is put half way between what it finds and what it does not
        begin = last + (final + 1 + gaps.max()) / 2
        width = (end - begin) % SECTORS / SECTORS * math.tau
        start = math.remainder(begin / SECTORS * math.tau - math.pi - sensor.setup.mount.yaw, math.tau)
        start -= math.tau * (start + width > math.tau)
        view |= {"from": round(start, 2), "to": round(start + width, 2)}
        findings.append(f"outside bearings of {math.degrees(start):.0f}° to {math.degrees(start + width):.0f}°")
    if dangers_beyond >= _FEWEST:
        view["range"] = reach
        findings.append(f"beyond {reach:.0f} m")
    if not view:
        return None
    where = " or ".join(findings)
    finding = f"It finds nothing {where}, and is charged for what is there. That may lie outside its field of view."
    otherwise = "Its data sheet will have the true edges. If it should see all round, state `field_of_view: {}` there."
    return sensor.doubt(finding, {"field_of_view": view}, otherwise)
