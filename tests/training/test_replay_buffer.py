import numpy as np
import pytest

from duecare.actions.mask import Mask
from duecare.envs.sim.observation import OBSERVATION_SIZE
from duecare.training.replay_buffer import TERMINATED, TRUNCATED, ReplayBuffer


@pytest.mark.parametrize("n_step", [1, 3, 5])
@pytest.mark.parametrize("capacity", [60, 3000])
def test_transitions_match_a_walk_through_the_episode(n_step, capacity):
    random, worlds, length = np.random.default_rng(0), 3, 100
    actions = random.integers(0, 14400, (length, worlds))
    for world in range(worlds):
        ends = np.cumsum(random.integers(2, 9, length))
        actions[ends[ends < length], world] = random.choice([TERMINATED, TRUNCATED], (ends < length).sum())
    rewards = random.normal(size=actions.shape)
    replay = ReplayBuffer(capacity, worlds, 2, n_step, 0.9)
    for time in range(length):
        masks = Mask.zeros(worlds)
        masks["lateral"] = time
        replay.add(np.array([[time, world] for world in range(worlds)]), masks, actions[time], rewards[time])

    endings = set()
    for observation, action, reward, discount, after, mask in zip(*replay.sample(500, random), strict=True):
        start, world = observation.astype(int)
        end = start
        while end < start + n_step and actions[end, world] >= 0:
            end += 1
        assert action == actions[start, world] >= 0
        assert start >= length - capacity // worlds
        assert list(after) == [end, world] and (mask["lateral"] == end).all()
        assert reward == pytest.approx(rewards[start:end, world] @ 0.9 ** np.arange(end - start), abs=1e-5)
        assert discount == pytest.approx(0 if actions[end, world] == TERMINATED else 0.9 ** (end - start))
        endings.add(min(actions[end, world], 0))
    assert endings == {0, TERMINATED, TRUNCATED}


def test_a_transition_takes_under_a_kilobyte():
    assert ReplayBuffer(1000, 10, OBSERVATION_SIZE, 3, 0.9).rows.nbytes < 1000 * 1000
