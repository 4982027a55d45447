"""Depth, margins and the pairwise bound, on logs where each is known by construction."""

import numpy as np
import pandas as pd
import pytest

import duecare
from duecare import rss

FRAMES = np.arange(200)
ROLES = rss.Roles()
SAFE = rss.same_direction_distance(20, 20, ROLES.automated, ROLES.human) + 4.5  # between centres


def car(x, drive="a", y=0.0):
    return pd.DataFrame({"drive": drive, "frame": FRAMES, "x": x, "y": y, "vx": 20.0, "vy": 0.0})


def validate(truth, conditions=None, assume_c=None, **sensors):
    ego = truth[["drive", "frame"]].drop_duplicates().assign(time=lambda ego: ego.frame / 10, speed=20.0)
    trusted = {"frame": "ego", "anchor": "centre", "latency": 0}
    rig = {"sensors": dict.fromkeys(sensors, trusted)}
    log = duecare.Log(ego.assign(**conditions or {}), truth, sensors, rig=rig, aligned=list(sensors))
    return duecare.validate(log, pac_frames=0, assume_c=assume_c, workers=1)


CLOSING = car(SAFE + 9.95 - FRAMES / 10)  # 5 cm inside the safe distance in frame 100, and 10 cm more in each after


def test_a_range_bias_is_cured_by_that_margin_at_no_cost():
    row = validate(CLOSING, far=CLOSING.assign(x=CLOSING.x + 1))["sensors"]["far"]
    assert row["miss"]["count"] == 10
    assert row["depth"] == pytest.approx({"median": 0.5, "p95": 0.905, "max": 0.95})
    assert (row["margin"]["metres"], row["margin"]["ghost_rate"]) == pytest.approx((0.95, 0))
    assert row["missed_runs"] == [
        pytest.approx(
            {"cause": "misplaced", "lasting": True, "runs": 1, "frames": 10, "depth_median": 0.95, "depth_max": 0.95}
        )
    ]


@pytest.mark.parametrize("seed", range(3))
def test_the_margin_and_its_curve_equal_moving_every_detection_nearer(seed):
    rng = np.random.default_rng(seed)
    seen = {name: CLOSING.assign(x=CLOSING.x + rng.normal(0, 1, len(FRAMES))) for name in "abc"}
    result = validate(CLOSING, **seen)
    views = {"a": seen["a"].x, "fusion": np.median([table.x for table in seen.values()], axis=0)}
    for name, x in views.items():
        margin = (result["sensors"] | result)[name]["margin"]
        dangerous = CLOSING.x <= SAFE
        assert margin["metres"] == pytest.approx((x - SAFE)[dangerous].max())
        assert margin["ghost_rate"] == ((x - margin["metres"] <= SAFE) & ~dangerous).mean()
        for point in margin["curve"]:
            said = x - point["metres"] <= SAFE
            assert (point["misses"], point["ghosts"]) == ((dangerous & ~said).sum(), (said & ~dangerous).sum())


def test_no_margin_cures_a_car_that_was_not_seen_even_if_another_then_turns_dangerous():
    hidden, visible = car(15.0), car(SAFE + 1)
    result = validate(pd.concat([hidden, visible]), a=pd.concat([hidden[20:], visible]))
    margin = result["sensors"]["a"]["margin"]
    assert (margin["metres"], margin["ghost_rate"], margin["misses_left"]) == (None, None, 20)
    rows = result.tables["critical_frames"]
    assert rows[["depth", "seconds"]].to_numpy() == pytest.approx(np.tile([SAFE - 15, 2], (20, 1)))
    assert set(rows["grade"]) == {"not seen"} and rows["margin"].isna().all()


def test_a_margin_fitted_on_other_drives_fails_on_the_one_with_a_larger_bias():
    truth = pd.concat([CLOSING.assign(drive=name) for name in "abc"])
    seen = truth.assign(x=truth.x + np.where(truth.drive == "c", 2, 1))
    held_out = validate(truth, a=seen)["sensors"]["a"]["margin"]["held_out"]
    assert held_out == {"metres": pytest.approx([0.95, 1.95]), "misses": 40, "misses_left": 10}


def test_a_long_deep_miss_ranks_above_many_shallow_frames_and_both_above_ghosts():
    truth = car(np.select([FRAMES < 60, FRAMES < 150], [SAFE - 0.05, 15.0], 90.0))
    seen = truth.assign(x=np.select([FRAMES < 60, FRAMES < 150], [SAFE + 0.05, 15.0], 15.0)).drop(range(100, 120))
    episodes = validate(truth, a=seen)["failures"]["episodes"]
    found = [(one["first_frame"], one["error"], one["grade"], one["seconds"]) for one in episodes]
    assert found == [(100, "miss", "not seen", 2), (0, "miss", "misplaced", 6), (150, "ghost", None, None)]


def test_the_pairwise_sum_bounds_the_vote_and_names_its_largest_term():
    truth = car(15.0)
    fog = FRAMES % 50 < 10
    lost = {"a": fog | (FRAMES == 20), "b": fog, "c": (FRAMES >= 19) & (FRAMES < 40)}
    seen = {name: truth[~blind] for name, blind in lost.items()}
    fusion = validate(truth, {"weather": np.where(fog, "fog", "clear")}, assume_c=6, **seen)["fusion"]
    assert fusion["pairwise_bound"] == fusion["any_error"]["rate"] == 41 / 200 < fusion["bound"]
    assert fusion["pairwise_bound_upper"] > fusion["pairwise_bound"]
    assert fusion["assumed"]["pairwise_bound"] == pytest.approx(6 * (41 * 40 + 41 * 21 + 40 * 21) / 200**2)
    largest = fusion["largest_term"]
    assert (largest["sensors"], largest["kind"], largest["share"]) == (["a", "b"], "miss", pytest.approx(40 / 41))
    assert largest["when"] in ("weather is fog", "weather is not clear") and largest["frames_then"] == 0.2


def test_smoothing_shows_what_is_left_without_our_trackers_lag():
    braking = np.maximum(FRAMES / 10 - 5, 0)
    truth = car(SAFE + 0.5 - 4 * braking**2)[:70].drop(columns=["vx", "vy"])
    row = validate(truth, a=truth)["sensors"]["a"]
    assert row["any_miss"]["count"] > row["smoothed"]["any_error"]["count"] == 0
