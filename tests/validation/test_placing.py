"""Objects that lie awkwardly to the ego's path are still found dangerous."""

import numpy as np
import pandas as pd
import pytest

from duecare.datasets.logs.formats import open_log
from duecare.road.lane import Lane
from duecare.validation.settings import ValidationSettings
from tests.validation.object_table import object_table

TURN = Lane.from_arcs([(40, 0), (10 * np.pi, 1 / 10), (20, 0)])


def dangerous(folder, metres, place, heading, length, velocity=0j):
    """In the first frame of a drive at 8 m/s over these `metres` of TURN. The object is given in the world."""
    s = np.arange(*metres, 0.8)
    x, y = TURN.to_world(s, 0 * s)
    frame = np.arange(len(s))
    ego = {"drive": "a", "frame": frame, "time": frame / 10, "x": x, "y": y, "heading": TURN.heading(s), "speed": 8}
    offset = place - complex(x[0], y[0])
    seen = {"drive": "a", "frame": [0], "x": offset.real, "y": offset.imag, "heading": heading}
    seen |= {"vx": velocity.real, "vy": velocity.imag, "length": length, "width": 2.5}
    (folder / "sensors").mkdir()
    for name, table in (("ego", ego), ("truth", seen), ("sensors/lidar", seen)):
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    return object_table(open_log(folder), ValidationSettings())["dangerous"].item()


@pytest.mark.parametrize(("length", "in_the_way"), [(12, True), (4, False)])
def test_the_ends_of_a_long_body_inside_a_sharp_turn_reach_into_the_lane(tmp_path, length, in_the_way):
    place = 40 + 10j + 6.2 * np.exp(-0.25j * np.pi)
    assert dangerous(tmp_path, (33, 90), place, np.pi / 4, length) == in_the_way


@pytest.mark.parametrize(("speed", "expected"), [(8, True), (-8, False)])
def test_one_who_is_about_to_cross_is_dangerous(tmp_path, speed, expected):
    assert dangerous(tmp_path, (0, 30), 14 - 12j, np.pi / 2, 4.5, speed * 1j) == expected


@pytest.mark.parametrize(("x", "speed"), [(70, -20), (-60, 30)])
def test_so_is_one_beyond_either_end_of_the_path(tmp_path, x, speed):
    assert dangerous(tmp_path, (0, 5), x + 0j, 0, 4.5, complex(speed))
