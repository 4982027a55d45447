import numpy as np
import pytest
import shapely

from duecare.road.detour import Bounds, Pin, clear_of, shifted, smoothest
from duecare.road.lane import Lane
from duecare.road.rectangles import Rectangle, corners

SIZE = (4.6, 1.85)


@pytest.mark.parametrize("seed", range(8))
def test_a_detour_keeps_its_berth_by_another_geometry_library(seed):
    random = np.random.default_rng(seed)
    lane = Lane.from_arcs([(160, random.uniform(-0.004, 0.004))])
    s = np.array([40, 80, 120]) + random.uniform(-5, 5, 3)
    cars = Rectangle.zeros(3)
    cars["x"], cars["y"] = lane.to_world(s, random.uniform(-0.6, 0.6, 3))
    cars["heading"] = lane.heading(s) + random.uniform(-0.2, 0.2, 3)
    cars["length"], cars["width"] = SIZE
    path, _ = shifted(lane, smoothest(lane, clear_of(lane, cars, SIZE, 0.6), 4.0))
    bodies = Rectangle.zeros(len(path.samples))
    for name in ("x", "y", "heading"):
        bodies[name] = path.samples[name]
    bodies["length"], bodies["width"] = SIZE
    assert shapely.distance(shapely.polygons(corners(bodies))[:, None], shapely.polygons(corners(cars))).min() > 0.3


def test_a_path_leaves_its_pin_as_told_and_comes_back_to_the_centre():
    lane = Lane.from_arcs([(100, 0)])
    free = np.full(len(lane.samples), np.inf)
    offsets = smoothest(lane, Bounds(-free, free), 4.0, Pin(20.0, 1.0, 0.2))
    assert offsets[20:22] == pytest.approx([1.0, 1.2], abs=1e-3) and np.abs(offsets[60:]).max() < 0.01
