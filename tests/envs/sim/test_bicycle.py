"""Vehicles are cars, judged from their tracks alone."""

import numpy as np
import pytest

import duecare
from duecare.actions import encode, space
from duecare.rss.conditions import GRIP

ON_LANES = ["exit", "merge", "two-way", "junction", "roundabout"]
ON_OPEN_GROUND = ["parking", "crossing"]  # in `crossing`, every third seed


def as_cars(tracks):
    """Per vehicle: its rear axle's worst slip in 2 s, the sharpest curve of that axle's path, its top acceleration."""
    for _, track in tracks[tracks["kind"] != "pedestrian"].groupby(["drive", "id"]):
        centre = track["x"].to_numpy() + 1j * track["y"].to_numpy()
        heading = np.unwrap(track["heading"])
        rear = centre - 0.3 * track["length"].to_numpy() * np.exp(1j * heading)
        step = np.diff(rear) * np.exp(-0.5j * (heading[1:] + heading[:-1]))
        slip = np.convolve(np.abs(step.imag), np.ones(20))
        curvature = np.abs(np.diff(heading)) / np.maximum(np.abs(step), 1e-6)
        yield slip.max(), curvature.max(), np.abs(np.diff(centre, 2)).max(initial=0) / 0.1**2


def driven(policy, scenario, **settings):
    result = duecare.evaluate(policy, scenario, episodes=4, tracks=True, workers=1, **settings)
    return result, np.max(list(as_cars(result.tables["tracks"])), axis=0)


@pytest.mark.parametrize(("traffic", "condition"), [("worst", "dry"), ("reckless", "icy")])
@pytest.mark.parametrize("scenario", ON_LANES + ON_OPEN_GROUND)
def test_no_slip_no_tighter_than_the_lock_and_within_the_grip(scenario, traffic, condition):
    _, (slip, curvature, accel) = driven("random", scenario, traffic=traffic, condition=condition)
    assert slip < 0.01 and curvature <= 0.2 and accel <= 9.81 * GRIP[condition]


def choosing(*wanted):
    return lambda observation, mask: next((action for action in wanted if mask[action]), mask.argmax())


def test_a_standing_car_stays_where_it_is():
    result, _ = driven(choosing(encode(13, space.FIRST_SPEED, aggressiveness=2)), "highway", vehicles=1)
    for _, ego in result.tables["tracks"].groupby("drive"):
        standing = ego[ego["vs"] == 0]
        assert len(standing) > 100 and np.ptp(standing[["x", "y", "heading"]].to_numpy(), axis=0).max() == 0


@pytest.mark.parametrize("condition", ["dry", "icy"])
def test_a_policy_that_never_slows_is_slowed_for_the_turn_and_charged_for_cornering(condition):
    fastest = encode(9, space.SLOW_FOR_SIGN - 1, aggressiveness=2)
    result, (_, _, accel) = driven(choosing(fastest), "roundabout", vehicles=1, condition=condition)
    assert 0.5 < accel / (9.81 * GRIP[condition]) <= 1
    tracks = result.tables["tracks"].groupby("drive")
    felt = np.concatenate([np.diff(ego["x"] + 1j * ego["y"], 2) / 0.1**2 for _, ego in tracks])
    assert result["accel_rms"] == pytest.approx(np.sqrt(np.mean(np.abs(felt) ** 2)), rel=0.1)


def test_cornering_counts_on_open_ground_too():
    result, _ = driven("idm", "parking", vehicles=1)
    tracks = result.tables["tracks"].query("automated").groupby("drive")
    felt = np.concatenate([np.diff(ego["vx"] + 1j * ego["vy"]) / 0.1 for _, ego in tracks])
    pedals = np.concatenate([np.diff(ego["vs"]) / 0.1 for _, ego in tracks])
    assert result["accel_rms"] == pytest.approx(np.sqrt(np.mean(np.abs(felt) ** 2)), rel=0.03)
    assert result["accel_rms"] > 1.1 * np.sqrt(np.mean(pedals**2))
