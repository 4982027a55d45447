"""Going on from a policy, on mixed roads, without stand-ins."""

import numpy as np
import pytest
import torch

from duecare import InputError
from duecare.actions import decode, space
from duecare.envs.settings import SimSettings
from duecare.envs.sim.fleet import Fleet
from duecare.envs.sim.simulator import Simulator
from duecare.models.loading import load_trained
from duecare.models.qnet import factors
from duecare.models.qnet.network import QNetwork
from duecare.models.qnet.policy import QPolicy
from duecare.models.qnet.settings import NetworkSettings
from duecare.models.qnet.stand_ins import stand_ins
from duecare.training.checkpoint import Recipe
from duecare.training.settings import TrainingSettings
from duecare.training.starting import starting_point


def test_recordings_start_from_the_pretrained_weights_and_scenarios_from_nothing(tmp_path):
    recipe, network = starting_point(Recipe(scenario=str(tmp_path), training={"learning_rate": 0.002}), None)
    assert torch.equal(network.head.weight, load_trained("pretrained").head.weight)
    training = recipe.training
    assert (training.start_from, training.guided_share, training.learning_rate) == ("pretrained", 0, 0.002)
    assert training.network == network.settings
    assert starting_point(Recipe(scenario="exit"), None)[1] is None
    assert starting_point(Recipe(scenario=str(tmp_path), training={"network": {"width": 8}}), None)[1] is None


def test_a_policy_to_start_from_cannot_be_resized():
    with pytest.raises(InputError, match="brings its own network"):
        starting_point(Recipe(scenario="exit", training={"start_from": "pretrained", "network": {"width": 8}}), None)


def test_each_road_condition_gets_its_share_of_the_worlds():
    fleet = Fleet("highway", 8, SimSettings(), TrainingSettings(wet_share=0.25, icy_share=0.125).variants)
    for world in range(8):
        fleet.reset(world, world)
    assert np.unique(fleet.episodes["grip"], return_counts=True)[1].tolist() == [1, 2, 5]


def test_a_line_is_a_stand_in_until_it_is_near():
    sim = Simulator("junction", 1, SimSettings(vehicles=1))
    sim.reset(0, 0)
    seen = {}
    while not sim.episodes["terminated"][0]:
        to_line = sim.scenes["stop_at"][0] - sim.scenes["ego"]["s"][0]
        seen[float(to_line)] = bool(stand_ins(torch.tensor(sim.observations), torch)[0, space.STOP_AT_LINE])
        sim.step([-1], 5)
    assert {far for metres, far in seen.items() if metres < 30} == {False}
    sim = Simulator("highway", 1, SimSettings())
    sim.reset(0, 0)
    assert stand_ins(torch.tensor(sim.observations), torch)[0, [space.STOP_AT_LINE, space.AT_THE_LIMIT]].tolist() == [
        1,
        0,
    ]


@pytest.mark.parametrize("allowed", [True, False])
def test_a_network_that_loves_a_stand_in_takes_it_only_if_it_may(allowed):
    class Smitten(QNetwork):
        def forward(self, observations):
            terms = torch.zeros(len(observations), factors.TERMS)
            terms[:, factors.FIRST_GOAL + space.STOP_AT_LINE : factors.FIRST_MIXING : space.LONGITUDINALS] = 50
            return terms

    sim = Simulator("highway", 1, SimSettings())
    sim.reset(0, 0)
    policy = QPolicy(Smitten(NetworkSettings(stand_ins=allowed)))
    for actions in (
        policy.act(sim.scenes, sim.masks, sim.observations),
        policy.best_actions(sim.observations, sim.masks),
    ):
        assert (decode(actions[0]).longitudinal == space.STOP_AT_LINE) == allowed
