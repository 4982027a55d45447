import numpy as np

from duecare.road.rectangles import Rectangle
from duecare.road.visibility import blocks


def test_a_line_of_sight_is_blocked_exactly_when_a_point_on_it_is_inside():
    random, shares, outcomes = np.random.default_rng(0), np.linspace(0, 1, 20_001), []
    for _ in range(300):
        x, y, heading, length, width = shape = random.uniform((-5, -5, -4, 1, 1), (5, 5, 4, 9, 4))
        start, end = random.uniform(-10, 10, (2, 2)) @ (1, 1j)
        points = (start + shares * (end - start) - complex(x, y)) * np.exp(-1j * heading)
        outcomes.append(((np.abs(points.real) <= length / 2) & (np.abs(points.imag) <= width / 2)).any())
        rectangle = np.array([tuple(shape)], Rectangle.dtype)[0]
        assert blocks(rectangle, start.real, start.imag, end.real, end.imag) == outcomes[-1]
    assert 50 < sum(outcomes) < 250
