"""Sweeps along the road that find, frame by frame, the pairs of samples that touch and those that are in danger."""

from collections.abc import Callable

import numpy as np

from duecare.auditing.driving_style import FOLLOWS_WITHIN
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.road.rectangles import Rectangle, overlap
from duecare.rss.distances import longest_reach
from duecare.rss.situation import Body, Kind, dangerous, lateral_gap


def touching_pairs(rectangles: Array[Rectangle], frame: np.ndarray) -> np.ndarray:
    """Shape (n, 2), the earlier sample first."""
    radius = np.hypot(rectangles["length"], rectangles["width"]) / 2
    back = rectangles["x"] - radius
    front = rectangles["x"] + radius
    return _collect(_sweep_contacts, rectangles, frame, np.lexsort((back, frame)), back, front)


def pairs_across_routes(x: np.ndarray, radius: np.ndarray, route: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """Likewise those on different routes whose spans of `x` ± `radius` meet."""
    back = x - radius
    return _collect(_sweep_across_routes, route, frame, np.lexsort((back, frame)), back, x + radius)


def sweep_order(bodies: Array[Body], frame: np.ndarray) -> np.ndarray:
    return np.lexsort((bodies["s"] - bodies["half_length"], bodies["route"], frame))


def dangerous_pairs(bodies: Array[Body], frame: np.ndarray) -> np.ndarray:
    """The same for danger. `bodies` and `frame` are in `sweep_order`."""
    return _collect(_sweep_dangers, bodies, frame)


def next_in_lane(bodies: Array[Body], frame: np.ndarray, direction: int) -> np.ndarray:
    """Likewise each vehicle that goes in `direction`, with the next that is ahead in its path."""
    return _collect(_sweep_leaders, bodies, frame, direction)


def dangerous_rows(pairs: np.ndarray) -> np.ndarray:
    """Whether the first two bodies of each row are in danger."""
    found = np.zeros(len(pairs), bool)
    _dangerous_rows(pairs, found)
    return found


def reaches(bodies: Array[Body]) -> np.ndarray:
    found = np.zeros(len(bodies))
    _reaches(bodies, found)
    return found


def _collect(sweep: Callable[..., int], records: np.ndarray, *arguments: np.ndarray | int) -> np.ndarray:
    pairs = np.empty((len(records), 2), np.int64)
    while (count := sweep(records, *arguments, pairs)) > len(pairs):
        pairs = np.empty((count, 2), np.int64)
    return pairs[:count]


@kernel
def _sweep_contacts(
    rectangles: Array[Rectangle],
    frame: np.ndarray,
    order: np.ndarray,
    back: np.ndarray,
    front: np.ndarray,
    pairs: np.ndarray,
) -> int:
    count = 0
    for rank in range(len(order)):
        for later in range(rank + 1, len(order)):
            a = order[rank]
            b = order[later]
            if frame[b] != frame[a] or back[b] > front[a]:
                break
            if overlap(rectangles[a], rectangles[b]):
                if count < len(pairs):
                    pairs[count, 0] = min(a, b)
                    pairs[count, 1] = max(a, b)
                count += 1
    return count


@kernel
def _sweep_across_routes(
    route: np.ndarray, frame: np.ndarray, order: np.ndarray, back: np.ndarray, front: np.ndarray, pairs: np.ndarray
) -> int:
    count = 0
    for rank in range(len(order)):
        for later in range(rank + 1, len(order)):
            a = order[rank]
            b = order[later]
            if frame[b] != frame[a] or back[b] > front[a]:
                break
            if route[a] != route[b]:
                if count < len(pairs):
                    pairs[count, 0] = min(a, b)
                    pairs[count, 1] = max(a, b)
                count += 1
    return count


@kernel
def _sweep_dangers(bodies: Array[Body], frame: np.ndarray, pairs: np.ndarray) -> int:
    count = 0
    oncoming = 0.0
    for a in range(len(bodies)):
        if bodies[a].direction < 0:
            oncoming = max(oncoming, longest_reach(bodies[a].speed, bodies[a].rss))
    for a in range(len(bodies)):
        me = bodies[a]
        farthest = me.s + me.half_length + longest_reach(me.speed, me.rss) + oncoming
        for b in range(a + 1, len(bodies)):
            other = bodies[b]
            if frame[b] != frame[a] or other.route != me.route or other.s - other.half_length > farthest:
                break
            if (me.kind != Kind.PEDESTRIAN or other.kind != Kind.PEDESTRIAN) and dangerous(me, other):
                if count < len(pairs):
                    pairs[count, 0] = a
                    pairs[count, 1] = b
                count += 1
    return count


@kernel
def _sweep_leaders(bodies: Array[Body], frame: np.ndarray, direction: int, pairs: np.ndarray) -> int:
    count = 0
    for a in range(len(bodies)):
        me = bodies[a]
        b = a + direction
        while me.direction == direction and 0 <= b < len(bodies) and frame[b] == frame[a]:
            other = bodies[b]
            if other.route != me.route or abs(other.s - me.s) > 2 * FOLLOWS_WITHIN:
                break
            if lateral_gap(me, other) < 0 and other.kind != Kind.PEDESTRIAN:
                pairs[count, 0] = a
                pairs[count, 1] = b
                count += 1
                break
            b += direction
    return count


@kernel
def _dangerous_rows(pairs: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(pairs)):
        out[row] = dangerous(pairs[row, 0], pairs[row, 1])


@kernel
def _reaches(bodies: Array[Body], out: np.ndarray) -> None:
    for index in range(len(bodies)):
        out[index] = longest_reach(bodies[index].speed, bodies[index].rss)
