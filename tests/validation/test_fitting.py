"""Logs are simulated from known errors and validated, and the fit must find those errors again."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import duecare
from duecare.sensing.built_in import built_in_profile
from duecare.sensing.error_models import ERROR_MODELS, observe
from duecare.sensing.error_profile import SCORES, Zone, read_profile

MIDDLE = list(SCORES).index(0)
ONE_SIGMA = list(SCORES).index(1)
PLACES = ((25.0, 0.0), (70.0, 0.0), (-35.0, 0.0))  # in the bands 2, 6 and 3


def steady_traffic(frames, places=PLACES):
    frame = np.arange(frames)
    ego = pd.DataFrame({"drive": "a", "frame": frame, "time": frame / 10, "speed": 20.0, "weather": "fog"})
    cars = [ego[["drive", "frame"]].assign(id=str(who), x=x, y=y) for who, (x, y) in enumerate(places)]
    return ego, pd.concat(cars, ignore_index=True).assign(vx=20.0, vy=0.0, kind="car", length=4.5, width=1.8, heading=0)


def fitted(folder, ego, truth, sensors, rig=None):
    log = duecare.Log(ego=ego, truth=truth, sensors=sensors, rig=rig)
    result = duecare.validate(log, pac_frames=0, workers=1, out=folder)
    return result, lambda sensor=None: read_profile(folder, sensor)[1]


def sigma(profile, zone, band):
    errors = np.array(profile.errors)[zone, band]
    return (errors[:, ONE_SIGMA] - errors[:, -1 - ONE_SIGMA]) / 2


def test_the_fit_finds_a_built_in_model_again(tmp_path):
    ego, truth = steady_traffic(20_000)
    seen = observe(ERROR_MODELS["lidar"], ego, truth, np.random.default_rng(0)).assign(drive="a")
    found = fitted(tmp_path, ego, truth.drop(columns="id"), {"lidar": seen})[1]()
    known = built_in_profile("lidar")
    for zone, band in ((Zone.IN_PATH, 2), (Zone.IN_PATH, 6), (Zone.BEHIND, 3)):
        assert sigma(found, zone, band) == pytest.approx(sigma(known, zone, band), rel=0.08)
        assert found.miss_share[0][zone][band] == pytest.approx(known.miss_share[2][zone][band], rel=0.15)
        assert found.miss_seconds[0][zone][band] == pytest.approx(known.miss_seconds[2][zone][band], rel=0.15)
    assert max(found.error_seconds) < 0.04 and found.latency == 0
    assert found.ghost_rate[0] == pytest.approx(known.ghost_rate[2], rel=0.2)
    assert found.ghost_seconds == pytest.approx(known.ghost_seconds, rel=0.2)
    assert np.array(found.ghosts)[[0, 2], MIDDLE] == pytest.approx(np.array(known.ghosts)[[0, 2], MIDDLE], rel=0.2)


def test_bias_slow_noise_latency_field_of_view_and_margin(tmp_path):
    ego, truth = steady_traffic(6000, [(31.5, 0.0)])
    kept = np.exp(-0.1 / 0.8)
    wander = lfilter([np.sqrt(1 - kept**2)], [1, -kept], np.random.default_rng(0).normal(0, 0.3, len(truth)))
    seen = truth.assign(x=truth["x"] + 2 + wander, time=truth["frame"] / 10).drop(columns="frame")
    rig = {"sensors": {"radar": {"latency": 0.2, "field_of_view": {"from": -0.5, "to": 0.5, "range": 90}}}}
    result, profile = fitted(tmp_path, ego, truth, {"radar": seen}, rig)
    found = profile()
    assert found.errors[Zone.IN_PATH][3][0][MIDDLE] == pytest.approx(2, rel=0.05)
    assert found.errors[Zone.BEHIND][3][0][MIDDLE] == pytest.approx(-2, rel=0.05)
    assert sigma(found, Zone.IN_PATH, 3)[0] == pytest.approx(0.3, rel=0.2)
    assert found.error_seconds[0] == pytest.approx(0.8, rel=0.25)
    assert found.latency == pytest.approx(0.2, abs=0.002)
    assert [(view.start, view.span, view.range) for view in found.fields_of_view] == [(-0.5, 1.0, 90)]
    margin = result["sensors"]["radar"]["margin"]
    assert (found.margin, found.curable_margin) == (margin["metres"], margin["curable_metres"])
    assert any("beyond 40 m" in warning for warning in found.warnings)


def test_the_vote_keeps_what_sensors_get_wrong_together(tmp_path):
    ego, truth = steady_traffic(1000, [(25.0, 0.0)])
    phase = truth["frame"] % 100
    shared_ghost = truth[phase < 5].assign(id="ghost", x=60.0)
    own_ghost = truth[phase > 50].assign(id="other", x=90.0)
    sensors = {
        "a": pd.concat([truth[phase >= 10].assign(x=25.1), shared_ghost]),
        "b": pd.concat([truth[phase >= 20].assign(x=25.4), shared_ghost]),
        "c": pd.concat([truth.assign(x=26.5), own_ghost]),
    }
    profile = fitted(tmp_path, ego, truth, sensors)[1]
    vote = profile()
    assert (vote.miss_share[0][0][2], vote.miss_seconds[0][0][2]) == pytest.approx((0.1, 1.0))
    assert (vote.ghost_rate[0], vote.ghost_seconds) == pytest.approx((0.1, 0.5))
    assert vote.errors[0][2][0][MIDDLE] == pytest.approx(0.4, rel=0.03)
    assert profile("b").miss_share[0][0][2] == pytest.approx(0.2)
