"""The plan of a town: a main street through a chain of nodes, the side streets, and the routes that traffic takes."""

import cmath
from itertools import combinations, pairwise
from math import pi
from typing import NamedTuple

import numpy as np

from duecare.envs.scenarios.gates import join_gates
from duecare.envs.scenarios.town.nodes import Arm, Node, draw_node
from duecare.envs.scenarios.town.streets import Crossing, Gauge, Piece, Street, distances, draw_axis
from duecare.road.lane import Lane
from duecare.road.lines import Light, StopLine
from duecare.road.network import Outline, Road
from duecare.road.rectangles import Rectangle
from duecare.road.route import Route

MOST_PARKED = 6
_MOST_CROSSINGS = 3
_LIMITS = (6.7, 8.3, 11.1, 13.9)  # 15 mph, and 30, 40 and 50 km/h
_AVENUES = 0.22  # the share of towns whose main street has two lanes each way
_WALKING_SPEED = 1.4
_WALKERS_RANK = 9
_FOOTPATH_WIDTH, _TO_THE_KERB = 1.2, 6.0  # metres
_ROOM_BETWEEN_STREETS = 17.0  # metres between their axes

Turn = tuple[Node, int, int]  # with the arms by which a route comes and goes


class Town(NamedTuple):
    """The road's routes for vehicles come first, and its footpaths last."""

    road: Road
    parked: np.ndarray  # of Rectangle
    through: np.ndarray  # the two routes that follow the main street from end to end
    kinds: tuple[str, ...]  # of its nodes, in order


def draw_town(number: int, grip: float) -> Town:
    """The same town for the same `number`, whatever the grip."""
    random = np.random.default_rng([number, 7])
    while True:
        nodes, streets = _lay_streets(random, grip)
        if all(_apart(*two) for two in combinations(streets, 2)):
            break
    _furnish(random, nodes, streets, grip)
    onward = [(node, 0, max(node.arms, key=lambda arm: _leads_on(node, arm, nodes))) for node in nodes]
    main = [tuple(onward), tuple((node, go, come) for node, come, go in onward[::-1])]
    entries = [(node, arm) for node in nodes for arm in node.arms if _beyond(node, arm, nodes) is None]
    extra = [entries[index] for index in random.permutation(len(entries))[:3]]
    entries += [*extra, main[0][0][:2], main[1][0][:2]]
    ways = {*main, *(_wander(random, node, arm, nodes) for node, arm in entries)}
    # Routes that cannot yet be told apart must have neighbouring numbers; see `conflicts_to_mind`.
    ordered = sorted(ways, key=lambda way: [(nodes.index(node), come, go) for node, come, go in way])
    routes = [_route(way, way in main, grip) for way in ordered]
    footpaths = [_footpath(random, street, crossing, grip) for street in streets for crossing in street.crossings]
    road = join_gates(Road([*routes, *footpaths], drawing=_drawing(nodes, streets, footpaths)))
    parked = np.array([car for street in streets for car in street.parked], Rectangle.dtype)
    return Town(road, parked, np.array([ordered.index(way) for way in main]), tuple(node.kind for node in nodes))


def _lay_streets(random: np.random.Generator, grip: float) -> tuple[list[Node], list[Street]]:
    lanes = 1 + (random.random() < _AVENUES)
    width = random.uniform(3.0, 3.8) if lanes == 1 else random.uniform(3.5, 3.9)
    gauge = Gauge(width, min((width - 2.55) / 2, 0.35))
    fastest = int(random.integers(lanes, len(_LIMITS) + 1))

    def street(start: complex, heading: float, length: float, lanes: int) -> Street:
        limit = _LIMITS[max(fastest - 1 - (random.random() < 0.25), 0)]
        return Street(draw_axis(random, start, heading, length, 11.0 if lanes == 1 else 35.0), gauge, lanes, limit)

    streets = [last := street(0j, 0.0, random.uniform(60, 105), lanes)]
    nodes = []
    for remaining in range(random.choice((2, 3), p=(0.4, 0.6)))[::-1]:
        x, y, heading, _ = last.axis.samples.tolist()[-1]
        node = draw_node(random, gauge, lanes, heading, grip)
        node.centre = complex(x, y) + cmath.rect(node.mouth(0), heading)
        node.arms[0] = Arm(last, -1)
        onward = 1 if lanes > 1 or random.random() < 0.5 else int(random.integers(1, len(node.headings)))
        for arm, outward in list(enumerate(node.headings))[1:]:
            length = random.uniform(28, 110) if arm == onward and remaining else random.uniform(50, 100)
            streets.append(street(node.centre + cmath.rect(node.mouth(arm), outward), outward, length, node.lanes[arm]))
            node.arms[arm] = Arm(streets[-1], 1)
        last = node.arms[onward].street
        nodes.append(node)
    return nodes, streets


def _apart(one: Street, other: Street) -> bool:
    """Streets of one node begin close together, so only their middles and ends away from it are compared."""
    ours, theirs = (street.axis.samples["x"][::4] + 1j * street.axis.samples["y"][::4] for street in (one, other))
    gaps = np.abs(ours[:, None] - theirs)
    at_ends = gaps[[0, 0, -1, -1], [0, -1, 0, -1]].min()
    return bool(gaps.min() > _ROOM_BETWEEN_STREETS or (gaps.min() >= at_ends and _share_a_node(one, other)))


def _share_a_node(one: Street, other: Street) -> bool:
    """Whether they lead away from each other at their nearest ends."""
    ends = [
        (street.at(s, 0.0), street.axis.heading(s) + pi * (s > 0))
        for street in (one, other)
        for s in (0.0, street.axis.length)
    ]
    pairs = [(a, b) for a in ends[:2] for b in ends[2:]]
    (here, heading), (there, other_heading) = min(pairs, key=lambda two: abs(two[0][0] - two[1][0]))
    return bool(abs(here - there) > 6 and abs(np.sin((heading - other_heading) / 2)) > 0.35)


def _furnish(random: np.random.Generator, nodes: list[Node], streets: list[Street], grip: float) -> None:
    """Crossings and parked cars. A street has at most one of the two away from its ends."""
    for node in nodes:
        if not node.ring and random.random() < 0.45:
            node.add_crossing(int(random.integers(len(node.arms))), grip)
    for index in random.permutation(len(streets)):
        street = streets[index]
        roll = random.random()
        if street.bends.max() > 1 / 60 or street.axis.length < 50:
            continue
        if roll < 0.15 and sum(len(one.crossings) for one in streets) < _MOST_CROSSINGS:
            lights: tuple[Light | None, Light | None] = (None, None)
            if random.random() < 0.25:
                green, amber, walk = np.array([random.uniform(15, 25), 3.5, 6.0]) / grip**0.5
                cycle = green + 3 * amber + walk
                lights = (Light(cycle, 0.0, green, amber), Light(cycle, green + 1.3 * amber, walk, 0.0))
            street.add_crossing(random.uniform(22, street.axis.length - 22), *lights)
        elif roll < 0.8 and (room := MOST_PARKED - sum(len(one.parked) for one in streets)):
            juts = (-0.4, random.uniform(0, 0.6), random.uniform(1.2, 2.0))
            jut = random.choice(juts) if street.lanes == 1 and street.axis.length > 75 else juts[0]
            street.park(random, int(random.choice((-1, 1))), min(int(random.integers(1, 4)), room), jut)


def _beyond(node: Node, arm: int, nodes: list[Node]) -> tuple[Node, int] | None:
    """The node at the other end of the arm's street, and its arm there."""
    street = node.arms[arm].street
    found = ((other, key) for other in nodes for key, one in other.arms.items() if one.street is street)
    return next((end for end in found if end[0] is not node), None)


def _leads_on(node: Node, arm: int, nodes: list[Node]) -> tuple[bool, bool]:
    return arm > 0 and _beyond(node, arm, nodes) is not None, arm == 1


def _wander(random: np.random.Generator, node: Node, come: int, nodes: list[Node]) -> tuple[Turn, ...]:
    go = int(random.choice([arm for arm in node.arms if arm != come]))
    following = _beyond(node, go, nodes)
    return ((node, come, go), *(_wander(random, *following, nodes) if following else ()))


def _route(way: tuple[Turn, ...], is_main: bool, grip: float) -> Route:
    """Only the main routes have two lanes. The others keep to the outer one, or to the inner before a left turn."""
    legs = []
    came_round = False
    for node, come, go in way:
        street, side = node.arms[come]
        legs.append(street.piece(-side, inner=node.turn(come, go) == 1 and not (node.ring or came_round)))
        came_round = node.ring > 0
    street, side = node.arms[go]
    legs.append(street.piece(side))
    pieces = legs[:1]
    for (node, come, go), (before, after) in zip(way, pairwise(legs), strict=True):
        pieces += [node.piece(come, go, before.points[-1], after.points[0]), after]
    whole = _joined(pieces)
    lane = Lane(np.column_stack([whole.points.real, whole.points.imag]), street.gauge.lane_width)
    lanes = street.lanes if is_main else 1
    route = Route(lane, whole.limits, lanes, grip=grip, shoulder=np.inf, lines=whole.lines)
    route.play = street.gauge.play
    return route


def _joined(pieces: list[Piece]) -> Piece:
    begins = np.cumsum([0.0, *(distances(piece.points)[-1] for piece in pieces[:-1])]).tolist()
    placed = list(zip(begins, pieces, strict=True))
    return Piece(
        np.concatenate([pieces[0].points[:1], *(piece.points[1:] for piece in pieces)]),
        [(begin + s, limit) for begin, piece in placed for s, limit in piece.limits],
        [line._replace(at=begin + line.at) for begin, piece in placed for line in piece.lines],
    )


def _footpath(random: np.random.Generator, street: Street, crossing: Crossing, grip: float) -> Route:
    side = random.choice((-1, 1))
    kerb = float(np.interp(crossing.at, street.s, street.kerb)) + 0.9
    start = complex(street.at(crossing.at, side * (kerb + _TO_THE_KERB)))
    pose = (start.real, start.imag, street.axis.heading(crossing.at) - side * pi / 2)
    lane = Lane.from_arcs([(2 * kerb + _TO_THE_KERB + 3, 0.0)], _FOOTPATH_WIDTH, pose)
    line = StopLine(_TO_THE_KERB, 2 * kerb, _WALKERS_RANK, crossing.light)
    return Route(lane, [(0, _WALKING_SPEED)], grip=grip, lines=[line], footpath=True)


def _drawing(nodes: list[Node], streets: list[Street], footpaths: list[Route]) -> Outline:
    surfaces = []
    markings = []
    for street in streets:
        s = np.append(street.s[:-1:2], street.s[-1])
        kerb = np.interp(s, street.s, street.kerb) + 0.3
        surfaces.append(np.concatenate([street.at(s, kerb), street.at(s, -kerb)[::-1]]))
        for x, y, *_ in street.parked:  # a bay, which joins those beside it
            at, left = street.axis.to_lane(x, y)
            edge = left + np.sign(left) * 1.3
            surfaces.append(street.at(at + np.array([-5, -5, 5, 5]), np.array([0, edge, edge, 0])))
        between = kerb - 0.3 - street.gauge.lane_width
        markings += [street.at(s, left) for left in ([0 * s] if street.lanes == 1 else [0 * s, between, -between])]
    for node in nodes:
        surfaces += node.surfaces()
    paths = [path.lane.to_world(path.s[[0, 0, -1, -1]], [0.5, -0.5, -0.5, 0.5]) for path in footpaths]
    surfaces, markings = ([np.column_stack([one.real, one.imag]) for one in kind] for kind in (surfaces, markings))
    return Outline(surfaces, markings, [np.column_stack(path) for path in paths], [], {})
