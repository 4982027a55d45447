"""A true road for simulated drives: lanes, the marks painted along them, and landmarks put beside them."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from duecare.core.errors import InputError
from duecare.mapping.geometry import Dots, dots_of, pairs_within, runs, shifted, spaced, stacked, to_car
from duecare.mapping.model import Landmarks, bound_heights, centre_dots
from duecare.mapping.settings import Simulation
from duecare.road.lane_map import Lanelet, LaneMap
from duecare.road.network import Road

HEIGHTS = {"pole": 4.0, "sign": 2.5, "light": 5.5}  # above the road
PAINT_STEP = 0.25  # metres between the dots of a mark
_WIDTH = 3.5
_PIECE = 100
_WORKS_SHIFT = 0.8
_WORKS_REACH = 60.0


@dataclass(frozen=True, eq=False)
class World:
    """The simulated truth that cars observe, in metres in the world's frame."""

    lanes: LaneMap
    marks: np.ndarray  # dots
    landmarks: Landmarks


def hilly_road(settings: Simulation) -> LaneMap:
    """Two lanes each way, with bends down to about 130 m of radius, grades up to 7%, and banking."""
    phase = np.random.default_rng([settings.road_seed, 0]).uniform(0, 2 * np.pi, 4)
    s = np.arange(round(settings.length) + 1.0)
    heading = 0.5 * np.sin(s / 110 + phase[0]) + 0.15 * np.sin(s / 47 + phase[1])
    z = 5 * np.sin(s / 120 + phase[2]) + 1.2 * np.sin(s / 43 + phase[3])
    middle = np.column_stack([np.cumsum(np.cos(heading)), np.cumsum(np.sin(heading)), z, heading])
    bank = -5 * np.gradient(heading)
    cuts = np.linspace(0, len(s) - 1, len(s) // _PIECE + 1).astype(int)
    lanes = []
    for way, lane in ((1, 0), (1, 1), (-1, 0), (-1, 1)):
        aside = -way * _WIDTH * np.array([lane, lane + 1])
        left, right = (shifted(middle, offset)[::way, :2] for offset in aside)
        heights = (z[:, None] + bank[:, None] * aside)[::way]
        for piece, (start, stop) in enumerate(pairwise(cuts)):
            part = slice(start, stop + 1)
            other = f"{way}/{1 - lane}/{piece}"
            after = (f"{way}/{lane}/{piece + 1}",) if stop < cuts[-1] else ()
            inner, outer = (other, None) if lane else (None, other)
            lanes.append(
                Lanelet(f"{way}/{lane}/{piece}", left[part], right[part], after, inner, outer, heights=heights[part])
            )
    return LaneMap(lanes)


def lanes_of(road: Road) -> LaneMap:
    """Each lane of each route of a scenario, from end to end. Such roads are flat."""
    lanes = []
    for index, route in enumerate(road.routes):
        lowest = route.rules["lane_min"]
        highest = route.rules["lane_max"]
        for lane in range(lowest.min(), highest.max() + 1) if not route.footpath else ():
            s = route.s[(lowest <= lane) & (lane <= highest)]
            left, right = (np.column_stack(route.lane.to_world(s, lane + side)) for side in (0.5, -0.5))
            lanes.append(Lanelet(f"{index}/{lane}", left, right))
    return LaneMap(lanes)


def make_world(lane_map: LaneMap, settings: Simulation) -> World:
    """Every bound is painted, except where it runs through another lane, as in a junction."""
    lanes = [_dense(lane) for lane in lane_map.lanelets.values() if lane.use == "road"]
    if not lanes:
        raise InputError("the map has no lane for cars")
    random = np.random.default_rng([settings.road_seed, 1])
    centres = stacked([centre_dots(lane) for lane in lanes])
    halves = np.concatenate([np.hypot(*(lane.left - lane.right).T) / 2 for lane in lanes])

    def on_road(dots: np.ndarray, margin: float) -> np.ndarray:
        dot, centre = pairs_within(dots, centres, halves.max() + max(margin, 0) + 1)
        ahead, left, up, _ = to_car(centres[centre], dots[dot]).T
        inside = (np.abs(ahead) < 0.7) & (np.abs(left) < halves[centre] + margin) & (np.abs(up) < 3)
        return np.isin(np.arange(len(dots)), dot[inside])

    bounds = [(bound, side) for lane in lanes for bound, side in zip(_bounds(lane), (1, -1), strict=True)]
    dots = stacked([bound for bound, _ in bounds])
    crossed = np.split(on_road(dots, -0.3), np.cumsum([len(bound) for bound, _ in bounds])[:-1])
    marks = stacked([])
    for (bound, _), hidden in zip(bounds, crossed, strict=True):
        painted = stacked([spaced(bound[start:stop], PAINT_STEP) for start, stop in runs(~hidden) if stop - start > 2])
        if len(painted):  # two lanes share the mark between them
            near = marks[np.abs(marks[:, :2] - bound[0, :2]).max(axis=1) < len(bound) * 1.5 + 2]
            marks = stacked([marks, painted[~Dots(near, False).offsets(painted).within(0.3, along=PAINT_STEP * 0.6)]])
    verge = stacked([shifted(bound, side * random.uniform(1, 4, len(bound))) for bound, side in bounds])
    edge = np.sort(np.unique(dots[:, :2].round(1), axis=0, return_index=True)[1])  # routes may lie on one another
    verge = verge[edge][~on_road(verge[edge], 0.8)]
    spots = verge[random.random(len(verge)) < 1 / settings.landmark_spacing, :3]
    spots = np.delete(spots, KDTree(spots[:, :2]).query_pairs(3.0, output_type="ndarray")[:, 1], axis=0)
    kinds = random.choice(list(HEIGHTS), len(spots), p=(0.6, 0.3, 0.1))
    spots[:, 2] += [HEIGHTS[kind] for kind in kinds]
    world = World(LaneMap(_linked(lanes)), marks, Landmarks(kinds, spots, np.ones(len(kinds), int)))
    return _roadworks(world) if settings.roadworks else world


def _dense(lane: Lanelet) -> Lanelet:
    rows = spaced(np.column_stack([lane.centre, lane.left, lane.right, bound_heights(lane)]))
    return replace(lane, left=rows[:, 2:4], right=rows[:, 4:6], heights=rows[:, 6:])


def _linked(lanes: list[Lanelet]) -> list[Lanelet]:
    names = {lane.id for lane in lanes}
    return [replace(lane, successors=tuple(name for name in lane.successors if name in names)) for lane in lanes]


def _bounds(lane: Lanelet) -> list[np.ndarray]:
    sides = zip((lane.left, lane.right), bound_heights(lane).T, strict=True)
    return [dots_of(np.column_stack(side)) for side in sides]


def _roadworks(world: World) -> World:
    """About the middle of the map the road swerves, and of the three nearest landmarks one goes, one moves, and one is
    replaced by another kind."""
    centres = stacked([centre_dots(lane) for lane in world.lanes.lanelets.values()])
    site = centres[np.hypot(*(centres - centres.mean(axis=0))[:, :2].T).argmin()]

    def swerved(points: np.ndarray) -> np.ndarray:
        share = np.clip(2 - 2 * np.hypot(*(points[:, :2] - site[:2]).T) / _WORKS_REACH, 0, 1)
        shift = _WORKS_SHIFT * (1 - np.cos(np.pi * share)) / 2
        return points[:, :2] + shift[:, None] * [-np.sin(site[3]), np.cos(site[3])]

    step = world.marks[:, :2] + 0.1 * np.column_stack([np.cos(world.marks[:, 3]), np.sin(world.marks[:, 3])])
    step = swerved(step) - swerved(world.marks)
    marks = np.column_stack([swerved(world.marks), world.marks[:, 2], np.arctan2(step[:, 1], step[:, 0])])
    lanes = [replace(one, left=swerved(one.left), right=swerved(one.right)) for one in world.lanes.lanelets.values()]
    kind = world.landmarks.kind.copy()
    xyz = world.landmarks.xyz.copy()
    order = np.argsort(np.hypot(*(xyz[:, :2] - site[:2]).T))
    xyz[order[1:2], :2] += 2 * np.array([np.cos(site[3]), np.sin(site[3])])
    kind[order[2:3]] = np.where(kind[order[2:3]] == "sign", "pole", "sign")
    return World(LaneMap(lanes), marks, Landmarks(kind, xyz, world.landmarks.drives).where(np.sort(order[1:])))
