"""Against the real SUMO."""

import numpy as np
import pytest

from duecare import InputError
from duecare.actions import encode
from duecare.actions.space import AT_THE_LIMIT, FIRST_SPEED
from duecare.envs.bridges import SumoMotorway

KEEP_LANE = encode(9, AT_THE_LIMIT)


@pytest.mark.parametrize("shield", [True, False])
def test_sumo_does_not_save_the_ego_and_counts_its_collision(shield):
    with SumoMotorway(shield=shield) as env:
        env.reset(seed=0, options={"ramp": False})
        sumo, ego = env._sumo, env._ego
        leader, _ = sumo.vehicle.getLeader(ego, 250)
        sumo.vehicle.setLaneChangeMode(leader, 0)
        sumo.vehicle.setSpeed(leader, 0)
        for _ in range(200):
            scene = env.pilot.simulator.scenes[0]
            get_ahead = encode(9, 6 * int(scene["path_leader"]) + 3, aggressiveness=2)
            _, _, terminated, _, info = env.step(get_ahead)
            if terminated:
                break
        assert (ego in sumo.simulation.getCollidingVehiclesIDList()) == (not shield)
        assert info["collided"] == info["at_fault"] == terminated == (not shield)


def test_the_ego_joins_from_the_ramp_and_a_seed_repeats():
    with SumoMotorway() as env:
        first, _ = env.reset(seed=1, options={"ramp": True})
        vehicle = env._sumo.vehicle
        assert vehicle.getLaneID(env._ego) == "beside_0"
        env._sumo.simulation.setScale(0)  # no more cars enter, so that a gap is sure to come
        while vehicle.getRoadID(env._ego) != "after":
            must_stop = env.pilot.simulator.scenes["must_stop"][0]
            _, _, terminated, truncated, _ = env.step(encode(9, FIRST_SPEED + 11) if must_stop else KEEP_LANE)
            assert not (terminated or truncated)
        assert vehicle.getLaneID(env._ego) == "after_0"
        env._sumo.simulation.setScale(1)
        assert (np.abs(env.pilot.errors).max(axis=0) < (0.05, 0.02, 0.01, 0.01)).all()

        with SumoMotorway() as second, pytest.raises(InputError, match="one simulation"):
            second.reset()
        assert env.observation_space.contains(env.reset()[0])
        assert sum(name.startswith("ego") for name in vehicle.getIDList()) == 1
        assert np.array_equal(env.reset(seed=1, options={"ramp": True})[0], first)
