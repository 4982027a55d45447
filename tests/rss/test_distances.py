import numpy as np
import pandas as pd
import pytest

from duecare import InputError, rss
from duecare.rss.params import ParamsRecord

TIME = np.arange(0, 40, 0.002)


@pytest.mark.parametrize(
    ("table", "distance"),
    [
        ("same_direction", rss.same_direction_distance),
        ("opposite_direction", rss.opposite_direction_distance),
        ("lateral", rss.lateral_distance),
    ],
)
def test_matches_ad_rss(data, table, distance):
    rows = pd.read_csv(data / "rss" / f"{table}.csv")
    params = [rss.Params(**row) for row in rows.iloc[:, 2:-1].to_dict("records")]
    ours = [distance(a, b, p) for a, b, p in zip(rows.iloc[:, 0], rows.iloc[:, 1], params, strict=True)]
    np.testing.assert_allclose(ours, rows["safe_distance"], atol=1e-6, rtol=0)


def travelled(speed, response_time, accel, brake):
    """By brute force: accelerate, then brake to rest."""
    late = np.maximum(speed + accel * response_time - brake * (TIME - response_time), 0)
    speeds = np.where(response_time > TIME, speed + accel * TIME, late)
    return np.cumsum(speeds[1:] + speeds[:-1]) * TIME[1] / 2


def test_each_distance_is_exactly_what_the_worst_case_uses_up():
    random = np.random.default_rng(0)
    for _ in range(150):
        a, b = (rss.Params(**dict(zip(ParamsRecord.dtype.names, row, strict=True))) for row in random_rows(random))
        v_a, v_b = random.uniform(0, 35, 2)
        rear = travelled(v_a, a.response_time, a.accel_max, a.brake_min)
        used = max((rear - travelled(v_b, 0, 0, b.brake_max)).max(), 0)
        assert rss.same_direction_distance(v_a, v_b, a, b) == pytest.approx(used, abs=0.01)

        correct = travelled(v_a, a.response_time, a.accel_max, a.brake_min_correct)
        used = correct[-1] + travelled(v_b, b.response_time, b.accel_max, b.brake_min)[-1]
        assert rss.opposite_direction_distance(v_a, -v_b, a, b) == pytest.approx(used, abs=0.01)

        speeds = random.uniform(-2, 2, 2)
        moves = [
            travelled(v, p.response_time, p.lat_accel_max, p.lat_brake_min) for v, p in zip(speeds, (a, b), strict=True)
        ]
        used = max(a.mu, b.mu) + max(sum(moves)[-1], 0)
        assert rss.lateral_distance(*speeds, a, b) == pytest.approx(used, abs=0.01)


def random_rows(random):
    return random.uniform((0.1, 0.5, 2, 3, 2, 0.1, 0.5, 0), (1.5, 4, 10, 10, 5, 1.5, 2, 0.5), (2, 8))


def test_a_rear_car_that_brakes_harder_still_needs_room():
    rear = rss.Params(response_time=1, accel_max=2, brake_min=8)
    assert rss.same_direction_distance(30, 30, rear, front=rss.Params(brake_max=4)) == pytest.approx(7.5)


def test_floats_give_a_float_and_arrays_broadcast():
    p = rss.Params()
    table = rss.same_direction_distance(np.array([[10], [20]]), [0, 5, 15], p)
    assert table.shape == (2, 3)
    assert table[1, 2] == rss.same_direction_distance(20, 15, p)
    assert isinstance(rss.lateral_distance(0, 0, p), float)


@pytest.mark.parametrize("speed", [-1, np.nan, np.inf])
def test_a_meaningless_speed_is_refused(speed):
    with pytest.raises(InputError, match="v_rear"):
        rss.same_direction_distance([3, speed], 1, rss.Params())


def test_a_negative_braking_rate_is_refused():
    with pytest.raises(ValueError, match="brake_min"):
        rss.Params(brake_min=-4)
