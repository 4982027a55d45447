import numpy as np
import pytest

from duecare import InputError
from duecare.road import Lane
from duecare.road.rectangles import Rectangle, corners, overlap


def test_an_arc_is_the_circle():
    lane = Lane.from_arcs([(60, 1 / 40)], width=4, spacing=2)
    s = np.linspace(0, 60, 77)
    x, y = lane.to_world(s, 0.5)
    np.testing.assert_allclose(x, 38 * np.sin(s / 40), atol=1e-3)
    np.testing.assert_allclose(y, 40 - 38 * np.cos(s / 40), atol=1e-3)


def test_a_lane_through_points_measures_length_along_the_curve():
    angle = np.linspace(0, 2, 15)
    lane = Lane(np.column_stack([30 * np.sin(angle), 30 - 30 * np.cos(angle)]), width=3)
    assert lane.length == pytest.approx(60, abs=0.01)
    assert lane.to_lane(33 * np.sin(1), 30 - 33 * np.cos(1)) == pytest.approx((30, -1), abs=0.01)


def test_the_edge_of_a_widening_lane_is_no_lateral_movement():
    lane = Lane([[0, 0], [100, 0]], width=[3, 5])
    _, d = lane.to_lane([0, 50, 100], [1.5, 2, 2.5])
    np.testing.assert_allclose(d, 0.5)


@pytest.mark.parametrize("seed", range(10))
def test_coordinates_go_there_and_back(seed):
    random = np.random.default_rng(seed)
    arcs = np.column_stack([random.uniform(5, 25, 5), random.uniform(-0.04, 0.04, 5)])
    lane = Lane.from_arcs(arcs, random.uniform(2.5, 4.5, 6), start=(5, -9, seed))
    s, d = random.uniform(-5, lane.length + 5, 200), random.uniform(-1.5, 1.5, 200)
    np.testing.assert_allclose(lane.to_lane(*lane.to_world(s, d)), (s, d), atol=1e-7)


@pytest.mark.parametrize(("points", "width"), [([[0, 0]], 3), ([[0, 0], [0, 0]], 3), ([[0, 0], [1, 0]], -1)])
def test_a_degenerate_lane_is_refused(points, width):
    with pytest.raises(InputError):
        Lane(points, width)


def test_overlap_agrees_with_matplotlib():
    from matplotlib.path import Path

    random = np.random.default_rng(0)
    boxes = np.array(
        [tuple(row) for row in random.uniform((-5, -5, -4, 1, 1), (5, 5, 4, 9, 3), (1000, 5))], Rectangle.dtype
    )
    paths = [Path([*points, points[0]], closed=True) for points in corners(boxes)]
    ours = [overlap(boxes[i], boxes[i + 1]) for i in range(999)]
    assert ours == [paths[i].intersects_path(paths[i + 1]) for i in range(999)]
    assert 100 < sum(ours) < 900


@pytest.mark.parametrize(
    "bad",
    [
        {"arcs": []},
        {"arcs": [[9]]},
        {"arcs": [(9, np.nan)]},
        {"width": np.inf},
        {"spacing": 0},
        {"start": (0, np.nan, 0)},
    ],
)
def test_arcs_that_make_no_lane_are_refused(bad):
    with pytest.raises(InputError, match=f"field '{next(iter(bad))}'"):
        Lane.from_arcs(**{"arcs": [(9, 0)]} | bad)
