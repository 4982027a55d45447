import numpy as np
import pytest
import torch

from duecare.actions import space
from duecare.actions.mask import Mask, expand
from duecare.core.errors import InputError
from duecare.envs.settings import SimSettings
from duecare.envs.sim.observation import OBSERVATION_SIZE
from duecare.envs.sim.simulator import Simulator
from duecare.models.qnet import factors
from duecare.models.qnet.policy import QPolicy
from duecare.training.actor import Actor
from duecare.training.learner import Learner
from duecare.training.loop import History, rounds
from duecare.training.replay_buffer import Transitions
from duecare.training.settings import TrainingSettings


def batch(count, seed=0):
    random = np.random.default_rng(seed)
    masks = Mask.zeros(count)
    for name in Mask.dtype.names:
        masks[name] = random.integers(0, 8, masks[name].shape)
    before, after = random.normal(size=(2, count, OBSERVATION_SIZE)).astype(np.float32)
    actions, rewards = random.integers(0, space.COUNT, count), random.standard_normal(count, np.float32)
    return Transitions(before, actions, rewards, np.full(count, 0.9, np.float32), after, masks)


def same(first, second):
    a, b = first.tensors(), second.tensors()
    return a.keys() == b.keys() and all(torch.equal(a[name], b[name]) for name in a)


def test_the_target_network_values_the_online_networks_allowed_choice():
    learner, sample = Learner(TrainingSettings()), batch(20)
    learner.target = Learner(TrainingSettings(seed=1)).online
    online, target = (
        factors.all_values(QPolicy(network).terms(sample.next_observations))
        for network in (learner.online, learner.target)
    )
    chosen = np.where(expand(sample.next_masks), online, -np.inf).argmax(axis=1)
    np.testing.assert_allclose(learner.targets(sample), sample.rewards + 0.9 * target[range(20), chosen], atol=1e-5)


def test_it_learns_a_best_action_that_depends_on_the_state():
    learner = Learner(TrainingSettings(learning_rate=3e-3))
    for seed in range(120):
        sample = batch(256, seed)
        sample.observations[:, 1:] = 0
        wanted = np.where(sample.observations[:, 0] > 0, space.Aggressiveness.FIRM, space.Aggressiveness.GENTLE)
        rewards = (sample.actions % space.LEVELS == wanted).astype(np.float32)
        learner.learn(sample._replace(rewards=rewards, discounts=0 * sample.discounts), seed / 120)
    chosen = QPolicy(learner.average).best_actions(sample.observations, sample.next_masks)
    assert (chosen % space.LEVELS == wanted).mean() > 0.9


def test_a_restored_learner_goes_on_exactly_as_the_original():
    original, restored = Learner(TrainingSettings(device="cpu")), Learner(TrainingSettings(device="cpu", seed=1))
    original.learn(batch(32), 0.0)
    restored.restore({name: tensor.clone() for name, tensor in original.tensors().items()})
    for learner in (original, restored):
        learner.learn(batch(32, seed=1), 0.5)
    assert same(original, restored)


def test_a_reward_that_is_not_finite_stops_training_before_it_spoils_the_weights():
    learner, sample = Learner(TrainingSettings()), batch(8)
    sample.rewards[0] = np.nan
    with pytest.raises(FloatingPointError):
        learner.learn(sample, 0.0)
    assert same(learner, Learner(TrainingSettings()))


def test_asking_for_a_missing_gpu_is_an_error(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    with pytest.raises(InputError, match="no CUDA device"):
        Learner(TrainingSettings(device="cuda"))


def test_a_seed_and_a_number_of_steps_fix_the_weights():
    def trained(seed):
        learner = Learner(TrainingSettings(steps=500, worlds=8, warm_up_steps=0, batch_size=8, seed=seed, device="cpu"))
        assert list(rounds(Simulator("exit", 8, SimSettings()), learner, History()))[-1] == 1
        return learner

    first = trained(3)
    assert first.rounds > 0 and same(first, trained(3)) and not same(first, trained(4))


def test_exploration_keeps_to_the_mask_and_marks_the_end_of_every_episode():
    simulator = Simulator("exit", 4, SimSettings())
    actor, totals, returns = Actor(simulator, 10, np.random.default_rng(0)), np.zeros(4), []
    for _ in range(130):
        actions = actor.choose(np.zeros((4, factors.TERMS), np.float32), exploration=1.0)
        live = actions >= 0
        assert expand(simulator.masks)[live, actions[live]].all()
        returns += totals[~live].tolist()
        totals = np.where(live, totals + actor.step(actions), 0)
    assert len(returns) >= 4 and actor.returns == pytest.approx(returns)
