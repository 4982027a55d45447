"""Does the map's surface keep a camera's cars in their lanes, where level ground does not?"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from duecare.datasets.logs.ego_path import ego_path
from duecare.datasets.logs.image_boxes import ground_under
from duecare.experiments.finding import STATISTICS, Figures, Finding, add_legend, over_seeds, with_range
from duecare.experiments.mapping import judged_map
from duecare.experiments.study import Study
from duecare.mapping.localise import Localiser
from duecare.mapping.model import centre_dots
from duecare.mapping.settings import MapSettings, Simulation
from duecare.mapping.simulate import simulate_drives
from duecare.mapping.world import hilly_road, make_world
from duecare.reports.figures import BLUE, GREY, ORANGE
from duecare.reports.page import percent
from duecare.road.lane_map import LaneMap, smooth_lane
from duecare.road.surface import Surface
from duecare.sensing.lifting import Bodies, Camera, Ground, image_boxes, lift

MAPPING_DRIVES = 25
SEEING_DRIVES = 3
_EDGES = (10, 30, 50, 75, 100, 150)  # metres of range
_BANDS = [f"{low}-{high} m" for low, high in pairwise(_EDGES)]
_WAYS = {"flat ground": GREY, "expected size": ORANGE, "map surface": BLUE}
_HEIGHT = 1.5
_FOCAL = 1400.0
_PITCH = 0.002
_HALF_LANE = 1.75
_CAMERA = Camera(np.array([[960, -_FOCAL, 0, 0], [540, 0, -_FOCAL, _FOCAL * _HEIGHT], [1, 0, 0, 0]]), (1920, 1080))
_EXPECTED = (4.5, 1.8, 1.5)
_SMALLEST = (3.8, 1.65, 1.38)
_LARGEST = (5.2, 2.0, 1.85)
_CARS_PER_FRAME = 6

_GroundAt = Callable[[np.ndarray, np.ndarray], Ground]  # from the boxes' rows and their positions


def run(study: Study) -> Finding:
    rows = [measure(seed) for seed in range(study.seeds)]
    results = {way: {key: over_seeds([row[way][key] for row in rows]) for key in rows[0][way]} for way in _WAYS}
    far = {way: percent(result["right_lane"][_BANDS[-2]]["mean"]) for way, result in results.items()}
    return Finding(
        "A camera lifted onto the map",
        f"At {_BANDS[-2]}, the map's surface puts {far['map surface']} of cars in the right lane, their expected size "
        f"{far['expected size']}, and flat ground {far['flat ground']}.",
        f"Each seed has its own kilometre of hilly, bending road, mapped from {MAPPING_DRIVES} drives. Other drives "
        "find themselves on that map and see cars of many sizes, through a camera that pitches and noisy boxes. "
        "All three ways use the same poses and lanes. Cars behind a crest are left out. "
        "Brackets hold the range over seeds.",
        results,
        ["In the right lane", *_WAYS],
        [[band, *(with_range(way["right_lane"][band], percent) for way in results.values())] for band in _BANDS],
        lambda drawn: _draw(drawn, results),
    )


def measure(seed: int) -> dict[str, dict[str, dict[str, float]]]:
    simulation = Simulation(seed=seed, road_seed=seed, drives=MAPPING_DRIVES + SEEING_DRIVES)
    world = make_world(hilly_road(simulation), simulation)
    random = np.random.default_rng([seed, 3])
    drives, truths = simulate_drives(world, simulation)
    judge, _ = judged_map(drives[:MAPPING_DRIVES], world)
    localiser = Localiser(judge.made, MapSettings())
    lane_map = LaneMap(judge.made.lanes)
    surface = Surface(world.lanes)
    tables = []
    centres = np.concatenate([centre_dots(lane) for lane in world.lanes.lanelets.values()])
    for drive, truth in zip(drives[MAPPING_DRIVES:], truths[MAPPING_DRIVES:], strict=True):
        poses = localiser.follow(drive)
        held = poses[:, 4] == 0
        path = ego_path(pd.DataFrame(poses[held, :3], columns=["x", "y", "heading"]).assign(time=drive.time[held]))
        seen = [_look(pose, centres, surface, random) for pose in truth[held]]
        step = np.repeat(np.arange(len(seen)), [len(boxes) for boxes, _ in seen])
        boxes, cars = map(np.concatenate, zip(*seen, strict=True))
        distance = np.hypot(*(cars - truth[held][step])[:, :2].T)
        for way, offset in _lifted(boxes, ground_under(path, step, None), ground_under(path, step, lane_map)).items():
            place = path.position[step] + offset * path.forward[step]
            found = judge.carried(np.column_stack([place.real, place.imag, np.zeros((len(place), 2))]))
            errors = {
                "right_lane": _same_lane(found, cars, world.lanes),
                "range": np.abs(np.abs(offset) / distance - 1),
            }
            tables.append(pd.DataFrame({"way": way, "band": pd.cut(distance, _EDGES, labels=_BANDS), **errors}))
    figures = pd.concat(tables).groupby(["way", "band"], observed=False).agg({"right_lane": "mean", "range": "median"})
    return {way: figures.loc[way].to_dict() for way in _WAYS}


def _look(
    pose: np.ndarray, centres: np.ndarray, surface: Surface, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The image boxes of some cars on the lanes ahead, and where they stand."""
    here = complex(*pose[:2])
    forward = np.exp(1j * pose[3])
    local = (centres[:, :2] @ (1, 1j) - here) / forward
    in_view = (np.abs(local) > _EDGES[0]) & (np.abs(local) < _EDGES[-1]) & (np.abs(np.angle(local)) < 0.55)
    cars = centres[random.permutation(np.flatnonzero(in_view))[:_CARS_PER_FRAME]]
    place = cars[:, :2] @ (1, 1j)
    shares = np.linspace(0, 1, 30)[:, None]
    ground = surface.at((here + shares * (place - here)).ravel()).height.reshape(len(shares), -1)
    cars = cars[(ground < pose[2] + _HEIGHT + shares * (cars[:, 2] + 0.1 - pose[2] - _HEIGHT)).all(axis=0)]
    place = cars[:, :2] @ (1, 1j)
    tilt = surface.at(np.array([here])).slope[0] + forward * random.normal(0, _PITCH)
    up = np.array([-tilt.real, -tilt.imag, 1])
    ahead = np.array([forward.real, forward.imag, (forward * tilt.conjugate()).real])
    axes = np.array([axis / np.linalg.norm(axis) for axis in (ahead, np.cross(up, ahead), up)])
    to_ego = np.vstack([np.column_stack([axes, -axes @ pose[:3]]), [0, 0, 0, 1]])
    bodies = Bodies(place, cars[:, 3], random.uniform(_SMALLEST, _LARGEST, (len(cars), 3)))
    camera = _CAMERA._replace(projection=_CAMERA.projection @ to_ego)
    boxes = image_boxes(bodies, cars[:, 2], surface.at(place).slope, camera)
    boxes += random.normal(0, 0.7 + 0.02 * np.tile(boxes[:, 2:] - boxes[:, :2], 2))
    return np.clip(boxes, 0, _CAMERA.size * 2), cars


def _lifted(boxes: np.ndarray, unmapped: _GroundAt, mapped: _GroundAt) -> dict[str, np.ndarray]:
    def flat(rows: np.ndarray, position: np.ndarray) -> Ground:
        return unmapped(rows, position)._replace(spread=np.full(len(rows), 0.02))

    sizes = np.tile(_EXPECTED, (len(boxes), 1))
    return {
        "flat ground": lift(boxes, sizes, _CAMERA, flat, np.array([0.1, 2.0, 2.0])).position,
        "expected size": lift(boxes, sizes, _CAMERA, unmapped).position,
        "map surface": lift(boxes, sizes, _CAMERA, mapped).position,
    }


def _same_lane(found: np.ndarray, cars: np.ndarray, lanes: LaneMap) -> np.ndarray:
    """The lanes of this road lie side by side, so one of them serves to measure across them all."""
    chain = lanes.onward([next(iter(lanes.lanelets))], np.inf)
    reference = smooth_lane(np.concatenate([lanes[name].centre for name in chain]), 1.0)
    return np.abs(reference.to_lane(*found[:, :2].T)[1] - reference.to_lane(*cars[:, :2].T)[1]) < _HALF_LANE


def _draw(drawn: Figure, results: dict[str, dict[str, Figures]]) -> None:
    middles = [(low + high) / 2 for low, high in pairwise(_EDGES)]
    panels = {"right_lane": "In the right lane (%)", "range": "Median range error (%)"}
    for axes, (key, title) in zip(drawn.subplots(1, 2), panels.items(), strict=True):
        for (way, colour), marker in zip(_WAYS.items(), "s^o", strict=True):
            mean, low, high = ([100 * row[k] for row in results[way][key].values()] for k in STATISTICS)
            axes.plot(middles, mean, color=colour, marker=marker, markersize=4, label=way)
            axes.fill_between(middles, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.set(title=title, xlabel="range (m)", yscale="log" if key == "range" else "linear")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(True, axis="y")
    add_legend(drawn, axes)
