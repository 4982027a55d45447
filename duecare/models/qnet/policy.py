"""Driving by a Q-network."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import torch

from duecare.actions.mask import Mask
from duecare.actions.scene import Scene
from duecare.core.jit.records import Array
from duecare.models.qnet import factors
from duecare.models.qnet.base import FactorNetwork
from duecare.models.qnet.compiled import CompiledPolicy
from duecare.models.qnet.network import QNetwork


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """The network is too small to gain from more, and on a busy machine they wait for each other."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


class QPolicy:
    """Takes the allowed action of highest value. Arrays in and out are NumPy's, with one row per state."""

    def __init__(self, network: FactorNetwork) -> None:
        self.network = network

    def act(self, scenes: Array[Scene], masks: Array[Mask], observations: np.ndarray) -> np.ndarray:
        return factors.best_actions(self._run(self.network.preferences, observations), masks)

    def best_actions(self, observations: np.ndarray, masks: Array[Mask]) -> np.ndarray:
        return factors.best_actions(self.choices(observations), masks)

    def values(self, observations: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """Q of one action per state, whether it is allowed or not."""
        return factors.values_of(self.terms(observations), actions)

    def choices(self, observations: np.ndarray) -> np.ndarray:
        """The terms, less those of the goals that the network may not choose."""
        return self._run(self.network.choices, observations)

    def terms(self, observations: np.ndarray) -> np.ndarray:
        """Q by factor, for the functions of duecare.models.qnet.factors."""
        return self._run(self.network, observations)

    def _run(self, function: Callable[[torch.Tensor], torch.Tensor], observations: np.ndarray) -> np.ndarray:
        with torch.inference_mode(), one_torch_thread():
            inputs = torch.tensor(observations, dtype=torch.float32, device=self.network.targets.device)
            return function(inputs).cpu().numpy()


def driving_policy(network: FactorNetwork) -> QPolicy | CompiledPolicy:
    """The quickest policy that drives by `network`, whose weights must no longer change."""
    if not isinstance(network, QNetwork):
        return QPolicy(network)
    weights = {name: weight.numpy(force=True) for name, weight in network.state_dict().items()}
    return CompiledPolicy(network.settings, weights)
