import numpy as np
import pandas as pd
import pytest

from duecare.actions.mask import expand
from duecare.envs.settings import SimSettings
from duecare.evaluation.batch import drive_batch
from duecare.evaluation.episodes import run_episodes
from duecare.experiments.closed_loop import PERFECT, Sensor, drive_on, fused
from duecare.experiments.generalisation import NarrowWorlds
from duecare.experiments.geometric import GeometricWorlds
from duecare.experiments.runs import Worlds
from duecare.experiments.signal_to_noise import gap_and_noise
from duecare.models.baselines import Random
from duecare.rss.situation import Body
from duecare.sensing.error_models import ERROR_MODELS, WEATHER, observe

WORST = SimSettings(traffic="worst", evasion=False)


def started(kind, count, settings):
    worlds = kind(count, settings)
    for world in range(count):
        worlds.reset(world, world)
    return worlds


def test_geometric_masks_allow_at_most_100_actions_and_none_needs_the_shield():
    worlds, random, counts = started(GeometricWorlds, 8, WORST), np.random.default_rng(0), []
    for _ in range(60):
        allowed = [np.flatnonzero(row) for row in expand(worlds.masks)]
        counts += [len({(action // 15) for action in row.tolist()}) for row in allowed]
        actions = np.array([random.choice(row) for row in allowed])
        before = worlds.episodes["interventions"].copy()
        worlds.step(actions, 1)
        assert (worlds.episodes["interventions"] == before).all()
        worlds.step(actions, 5)
    assert 0 < min(counts) < max(counts) == 100


def test_narrow_worlds_never_have_four_lanes():
    lanes = [set(started(kind, 40, SimSettings()).scenes["lane_max"] + 1) for kind in (Worlds, NarrowWorlds)]
    assert lanes == [{2, 3, 4}, {2, 3}]


def test_collisions_are_counted_when_a_world_restarts():
    worlds, policy = started(Worlds, 20, SimSettings(traffic="worst", shield=False)), Random()
    for _ in range(30):
        worlds.step(policy.act(worlds.scenes, worlds.masks, worlds.observations), 10)
    collided = worlds.episodes["collided"].sum()
    for world in range(20):
        worlds.reset(world, world)
    assert worlds.ended == 20 and worlds.collisions == collided > 0


def test_gap_and_noise_by_hand():
    found = gap_and_noise(np.array([[-1.0], [3.0], [1.0]]), own=1)
    assert found == {"gap": 3.0, "noise": 2.0, "ratio": 1.5, "agreement": 0.5}


def test_perfect_sensing_in_the_loop_is_the_simulator_itself():
    direct = drive_batch("highway", Random(), WORST, 1, 64, None, range(16)).episodes
    looped = drive_on(PERFECT, Random().afresh(0), WORST, range(16))
    unshielded = run_episodes("highway", Random(), WORST.model_copy(update={"shield": False}), range(16)).episodes
    assert unshielded["collided"].any() and not looped["collided"].any()
    for name in ("distance", "interventions", "jerk_squares"):
        assert looped[name].tolist() == direct[name].tolist()


def test_a_sensor_in_the_loop_errs_as_often_as_in_a_log():
    model, fog, random = ERROR_MODELS["lidar"], WEATHER.index("fog"), np.random.default_rng(0)
    bodies = Body.zeros((2000, 2))
    bodies["s"][:, 1], bodies["speed"] = 100.0, 20.0
    sensor = Sensor(model, bodies.shape, random)
    seen = np.array([sensor.sense(bodies, np.full(2000, fog))[1] for _ in range(100)])[30:]
    frames = np.arange(150_000)
    ego = pd.DataFrame({"time": frames / 10, "speed": 20.0, "weather": "fog"})
    truth = pd.DataFrame({"frame": frames, "id": "1", "x": 100.0, "y": 0.0, "vx": 20.0, "vy": 0.0})
    ghost = observe(model, ego, truth, random)["kind"].notna()
    assert 1 - seen[:, :, 1].mean() == pytest.approx(1 - (~ghost).sum() / len(frames), rel=0.1)
    assert seen[:, :, 2:].sum(axis=2).mean() == pytest.approx(ghost.sum() / len(frames), rel=0.2)


def test_the_vote_keeps_what_two_sensors_report_and_no_ghost():
    seen = np.array([[1, 1, 1, 1, 0], [1, 0, 0, 1, 0], [1, 1, 0, 0, 0]], bool)
    reports = [(np.full((4, 1, 5), value), row[None]) for value, row in zip((1.0, 2.0, 9.0), seen, strict=True)]
    motion, present = fused(reports)
    assert present.tolist() == [[True, True, False, False, False]]
    assert motion[0, 0, :2].tolist() == [2.0, 5.0]
