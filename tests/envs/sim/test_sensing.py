import copy
import json
import pickle

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import duecare
from duecare.core.errors import InputError
from duecare.envs.settings import SimSettings
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import AUTOPILOT, EGO
from duecare.evaluation.batch import drive_batch
from duecare.models.baselines import Idm, Random
from duecare.rss.situation import longitudinal_gap, safe_longitudinal_gap
from duecare.sensing.built_in import built_in_profile
from duecare.sensing.error_models import ERROR_MODELS, WEATHER, observe
from duecare.sensing.error_profile import PROFILES, SCORES


def stored(folder, like="perfect", **changes):
    """The folder of a validation with one sensor, whose figures are filled with `changes`."""
    profile = built_in_profile(like).model_dump()
    for name, value in changes.items():
        is_table = isinstance(profile[name], list) and name not in ("fields_of_view", "weather_shares")
        profile[name] = np.broadcast_to(value, np.shape(profile[name])).tolist() if is_table else value
    folder.mkdir(exist_ok=True)
    (folder / PROFILES).write_text(json.dumps({"format_version": 1, "sensors": {"own": profile}, "vote": None}))
    return folder


def driven(scenario="highway", policy=Idm, seeds=range(8), worlds=8, **settings):
    return drive_batch(scenario, policy(), SimSettings(**settings), 1, worlds, None, False, seeds).episodes


def started(worlds=1, **settings):
    sim = Simulator("highway", worlds, SimSettings(**settings))
    for world in range(worlds):
        sim.reset(world, world)
    return sim


def tick(sim):
    sim.step(np.full(len(sim.episodes), AUTOPILOT), 1)
    return sim.state.bodies, sim.sensing.beliefs.bodies, sim.sensing.senses.targets["reported"]


@pytest.mark.parametrize("scenario", ["highway", "two-way", "signal", "roundabout", "occlusion"])
def test_perfect_sensing_is_the_simulator_itself(scenario):
    plain = driven(scenario, Random, range(3), traffic="worst")
    sensed = driven(scenario, Random, range(3), traffic="worst", sensing="perfect")
    pd.testing.assert_frame_equal(sensed[plain.columns], plain)
    assert not sensed[["lapses", "false_alarms"]].any(axis=None)


def test_a_blind_ego_sees_nobody_and_is_blamed_on_the_truth(tmp_path):
    blind = stored(tmp_path, miss_share=1.0)
    assert not started(sensing=blind).scenes["count"].any()
    episodes = driven(traffic="worst", sensing=blind)
    assert episodes["at_fault"].sum() >= 2 and episodes["lapses"].sum() > 0
    assert not episodes["traffic_collisions"].any() and not driven(traffic="worst")["collided"].any()


def test_an_episode_depends_on_its_seed_alone():
    together = driven(sensing="camera", seeds=range(4), worlds=2)
    alone = driven(sensing="camera", seeds=[3])
    pd.testing.assert_frame_equal(together[3:].reset_index(drop=True), alone)
    assert alone["distance"][0] != driven(seeds=[3])["distance"][0]


def test_a_copy_goes_on_identically():
    env = gym.make("duecare/Junction-v0", sensing="radar")
    action = np.flatnonzero(env.reset(seed=0)[1]["action_mask"])[0]
    env.step(action)
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env]
    first, *others = ([one.step(action)[0] for _ in range(3)] for one in copies)
    assert all(np.array_equal(first, other) for other in others)


def test_a_sensor_in_the_loop_errs_as_in_a_log(tmp_path):
    model = ERROR_MODELS["lidar"]
    sim = started(48, sensing=stored(tmp_path, "lidar", weather_shares=[0.0, 0.0, 1.0]))
    rows = []
    ghosts = []
    for _ in range(200):
        true, believed, reported = tick(sim)
        others = slice(1, true.shape[1])
        ahead = true["s"][:, others] - true["s"][:, :1]
        slip = (believed["speed"][:, : true.shape[1]] - true["speed"])[:, others]
        rows.append(np.stack([reported[:, others], slip])[:, (ahead > 60) & (ahead < 140)])
        ghosts.append(reported[:, true.shape[1] :].sum(axis=1))
    seen, slip = np.hstack(rows)
    frames = np.arange(100_000)
    ego = pd.DataFrame({"time": frames / 10, "speed": 20.0, "weather": WEATHER[2]})
    truth = pd.DataFrame({"frame": frames, "id": "1", "x": 100.0, "y": 0.0, "vx": 20.0, "vy": 0.0})
    ghost = observe(model, ego, truth, np.random.default_rng(0))["kind"].notna()
    assert 1 - seen.mean() == pytest.approx(1 - (~ghost).sum() / len(frames), rel=0.12)
    assert np.mean(ghosts) == pytest.approx(ghost.sum() / len(frames), rel=0.35)
    assert slip[seen > 0].std() == pytest.approx(model.velocity_noise[0], rel=0.05)


def test_the_built_in_vote_errs_less_than_the_middling_sensor_and_has_no_ghosts():
    vote = built_in_profile("vote")
    sensors = [built_in_profile(name) for name in ERROR_MODELS]
    missed = np.random.default_rng(0).random((200_000, 3)) < [one.miss_share[2][0][4] for one in sensors]
    assert vote.miss_share[2][0][4] == pytest.approx((missed.sum(axis=1) >= 2).mean(), rel=0.05)
    noise = np.random.default_rng(0).normal(0, [one.velocity_noise[0] for one in ERROR_MODELS.values()], (200_000, 3))
    assert vote.errors[0][4][2][list(SCORES).index(1)] == pytest.approx(np.quantile(np.median(noise, 1), 0.8413), 0.02)
    assert not any(vote.ghost_rate)


def test_a_late_report_is_moved_on_at_its_old_velocity(tmp_path):
    sim = started(sensing=stored(tmp_path, latency=0.45), traffic="worst")
    past = [tick(sim)[0][0, 1:].copy() for _ in range(30)]
    believed = sim.sensing.beliefs.bodies[0, 1:]
    assert believed["speed"].tolist() == past[-6]["speed"].tolist() != past[-1]["speed"].tolist()
    assert believed["s"] == pytest.approx(past[-6]["s"] + 0.5 * past[-6]["speed"])


def test_nothing_is_seen_outside_the_field_of_view(tmp_path):
    view = {"start": -np.pi / 2, "span": np.pi, "range": 90.0}
    true, _, reported = tick(started(4, sensing=stored(tmp_path, fields_of_view=[view])))
    ahead = true["s"] - true["s"][:, :1]
    assert reported[(ahead > 5) & (ahead < 85)].all() and not reported[(ahead < -5) | (ahead > 95)].any()


def test_the_margin_adds_to_safe_distances_and_not_to_observed_lengths(tmp_path):
    sim = started(sensing=stored(tmp_path, margin=7.0))
    true = sim.state.bodies[0]
    believed = sim.sensing.beliefs.bodies[0]
    assert longitudinal_gap(believed[EGO], believed[1]) == pytest.approx(longitudinal_gap(true[EGO], true[1]) - 7)
    assert safe_longitudinal_gap(believed[EGO], believed[1]) == safe_longitudinal_gap(true[EGO], true[1])
    assert sim.observations[0, -4] == pytest.approx(true["half_length"][sim.scenes["cars"]["id"][0, -1]] / 5)


def test_the_margin_cures_a_sensor_that_reports_everyone_too_far_off(tmp_path):
    errors = np.zeros((3, 1, 4, 1))
    errors[:2, :, 0] = 12.0
    far = stored(tmp_path, errors=errors, axes="lane", margin=12.0)
    bare, kept = (driven(traffic="worst", sensing=far, sensing_margin=margin) for margin in (0, None))
    assert bare["at_fault"].sum() > kept["at_fault"].sum() == 0


def test_a_null_margin_falls_back_with_a_warning_and_ghosts_can_be_shown(tmp_path):
    haunted = stored(tmp_path / "in", "radar", margin=None, curable_margin=1.5, ghost_rate=1.0)
    result = duecare.evaluate("planner", "merge", episodes=1, sensing=haunted, vehicles=3, workers=1)
    assert result["sensing"] == {"sensor": "own", "margin": 1.5, "latency": 0.0}
    assert any("No margin cures" in warning for warning in result["warnings"])
    assert result.tables["episodes"]["false_alarms"][0] > 0
    assert "error model" in (result.save(tmp_path / "out") / "report.html").read_text()


def test_crossing_keeps_to_lanes_and_says_so():
    sim = Simulator("crossing", 1, SimSettings(sensing="lidar"))
    for seed in range(8):
        sim.reset(0, seed)
    assert "residential" in sim.warnings[0]


@pytest.mark.parametrize(
    ("name", "settings", "said"),
    [
        ("Highway", {"sensing": "sonar"}, "camera, radar, lidar"),
        ("Highway", {"sensing": "camera", "sensor": "radar"}, "built in"),
        ("Highway", {"sensing_margin": 2}, "without sensing"),
        ("Highway", {"sensing": "camera", "sensing_margin": -1}, "sensing_margin"),
        ("Parking", {"sensing": "camera"}, "open ground"),
    ],
)
def test_bad_settings_are_refused(name, settings, said):
    with pytest.raises(InputError, match=said):
        gym.make(f"duecare/{name}-v0", **settings)


@pytest.mark.parametrize(
    ("spoil", "sensor", "said"),
    [
        (lambda file: file.unlink(), None, "first release; validate again"),
        (lambda file: file.write_text("[1"), None, "damaged"),
        (lambda file: file.write_text(file.read_text().replace('_version": 1', '_version": 9')), None, "upgrade"),
        (lambda file: file.write_text(file.read_text().replace('"ghosts": [', '"ghosts": [[], ')), None, "3 × 25"),
        (lambda file: None, "other", "vote, own"),
        (lambda file: None, "vote", "no error model"),
    ],
)
def test_bad_folders_are_refused(tmp_path, spoil, sensor, said):
    spoil(stored(tmp_path) / PROFILES)
    with pytest.raises(InputError, match=said) as refusal:
        gym.make("duecare/Highway-v0", sensing=tmp_path, sensor=sensor)
    assert PROFILES in str(refusal.value)
