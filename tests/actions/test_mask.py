import numpy as np

from duecare.actions import space
from duecare.actions.goals import lateral_profile, lateral_target, longitudinal_profile
from duecare.actions.mask import count_allowed, expand
from duecare.actions.profiles import Profile, mean_accel
from duecare.envs.settings import SimSettings
from duecare.envs.sim.simulator import Simulator
from duecare.models.baselines import Random
from duecare.rss.response import within_lengthways, within_sideways


def narrowed_scenes(count):
    sim, policy, found = (
        Simulator("highway", 32, SimSettings(traffic="worst")),
        Random(),
        {"accel_max": [], "left_max": []},
    )
    for world in range(32):
        sim.reset(world, world)
    while min(map(len, found.values())) < count:
        assert not (sim.episodes["terminated"] | sim.episodes["truncated"]).all()
        sim.step(policy.act(sim.scenes, sim.masks, sim.observations), 3)
        for limit, cases in found.items():
            cases += [(sim.scenes[[w]], sim.masks[[w]]) for w in np.flatnonzero(sim.scenes["box"][limit] <= 0)[:1]]
    return [case for cases in found.values() for case in cases[:count]]


def test_the_masks_shortcuts_agree_with_trying_every_profile():
    profile = Profile.blank()
    for (scene,), masks in narrowed_scenes(4):
        box, ego, mask = scene["box"], scene["ego"], masks[0]
        assert count_allowed(mask) == expand(masks).sum() < space.COUNT
        for goal in np.flatnonzero(mask["longitudinal"].any(axis=0)).tolist():
            for row, level in np.ndindex(space.LANES + 1, space.LEVELS):
                waits = row == space.LANES
                longitudinal_profile(profile, scene, goal, space.OWN_LANE if waits else row, level, 2.0 * waits)
                legal = within_lengthways(box, ego["speed"], mean_accel(profile, 0.1), 0.1, 1e-6)
                assert legal == mask["longitudinal"][row, goal] >> level & 1
        for lateral in np.flatnonzero(mask["lateral"].any(axis=0)).tolist():
            for waits, level in np.ndindex(2, space.LEVELS):
                lateral_profile(profile, scene, lateral_target(scene, lateral), level, 2.0 * waits)
                legal = within_sideways(box, ego["lat_speed"], mean_accel(profile, 0.1), 0.1, 1e-6)
                assert legal == mask["lateral"][waits, lateral] >> level & 1
