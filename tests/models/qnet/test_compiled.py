import subprocess
import sys

import numpy as np
import pytest
import torch

from duecare.envs.settings import SimSettings
from duecare.envs.sim.simulator import Simulator
from duecare.models.qnet.network import QNetwork
from duecare.models.qnet.policy import driving_policy
from duecare.models.qnet.settings import NetworkSettings


@pytest.mark.parametrize(
    "settings", [NetworkSettings(), NetworkSettings(width=5, car_width=3, rank=4, steadiness=2, stand_ins=False)]
)
def test_the_kernel_prefers_what_torch_prefers(settings):
    torch.manual_seed(0)
    network = QNetwork(settings).requires_grad_(False)
    for weight in network.parameters():
        weight += 0.1 * torch.randn_like(weight)
    policy, sim = driving_policy(network), Simulator("exit", 8, SimSettings())
    for world in range(8):
        sim.reset(world, world)
    random = np.random.default_rng(0)
    for _ in range(10):
        expected = network.preferences(torch.tensor(sim.observations)).numpy()
        assert policy.preferences(sim.observations) == pytest.approx(expected, abs=1e-4, rel=1e-6)
        assert policy.terms(sim.observations) == pytest.approx(
            network(torch.tensor(sim.observations)).numpy(), abs=1e-4
        )
        sim.step(random.integers(14400, size=8), 5)


def test_the_pretrained_network_is_evaluated_without_torch():
    program = "import sys, duecare; duecare.evaluate('pretrained', 'exit', episodes=1, duration=2, workers=1); "
    subprocess.run([sys.executable, "-c", program + "assert 'torch' not in sys.modules"], check=True)
