import numpy as np

from duecare.actions.mask import expand
from duecare.envs.settings import SimSettings
from duecare.experiments.generalisation import NarrowWorlds
from duecare.experiments.geometric import GeometricWorlds
from duecare.experiments.runs import Worlds
from duecare.experiments.signal_to_noise import gap_and_noise
from duecare.models.baselines import Random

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
