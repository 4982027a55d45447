"""Masked double DQN: the online network picks the next action among those allowed, and the target network values it."""

import copy
from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor, nn

from duecare.core.errors import InputError
from duecare.envs.sim.observation import OBSERVATION_SIZE
from duecare.models.qnet import factors
from duecare.models.qnet.base import FactorNetwork
from duecare.models.qnet.network import QNetwork
from duecare.models.qnet.policy import QPolicy, one_torch_thread
from duecare.training.replay_buffer import Transitions
from duecare.training.settings import TrainingSettings

_LAST_LEARNING_RATE = 0.05  # as a share of the first
_AVERAGED_SHARE = 0.05  # the policy averages the weights over about this share of the rounds so far
_HUBER_DELTA = 30.0  # any narrower and Q tends to the median return, which overlooks rare, large costs
_SOFTNESS = 0.1  # in units of reward: how far below the action taken the caution pushes the others
_FACTORS = np.diff([0, factors.FIRST_GOAL, factors.FIRST_MIXING, factors.FIRST_LEVEL, factors.TERMS]).tolist()


class Learner:
    """`average` is the product: a running mean of the online weights, whose choices are steadier."""

    def __init__(self, settings: TrainingSettings, network: FactorNetwork | None = None) -> None:
        """`network` is a user's or a trained one, to learn in place of a new one of ours."""
        self.settings = settings
        self.device = _device(settings.device)
        self.rounds = 0
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(settings.seed)
            self.online = (network or QNetwork(settings.network)).to(self.device)
        self.target = copy.deepcopy(self.online)
        self.average = copy.deepcopy(self.online)
        self._weights = list(self.online.parameters())
        self.optimiser = torch.optim.Adam(self._weights, settings.learning_rate, fused=True)

    def targets(self, batch: Transitions) -> np.ndarray:
        chosen = QPolicy(self.online).best_actions(batch.next_observations, batch.next_masks)
        return batch.rewards + batch.discounts * QPolicy(self.target).values(batch.next_observations, chosen)

    @one_torch_thread()
    def learn(self, batch: Transitions, share_spent: float) -> float:
        """One update per `batch_size` transitions. Returns the mean loss."""
        settings = self.settings
        self.optimiser.param_groups[0]["lr"] = settings.learning_rate * max(1 - share_spent, _LAST_LEARNING_RATE)
        arrays = (batch.observations, factors.terms_of(batch.actions), self.targets(batch))
        parts = (torch.as_tensor(array, device=self.device).split(settings.batch_size) for array in arrays)
        losses = [self._update(*part) for part in zip(*parts, strict=True)]
        self.rounds += 1
        _move(self.target, self.online, settings.target_rate)
        _move(self.average, self.online, 1 / (1 + _AVERAGED_SHARE * self.rounds))
        return float(np.mean(losses))

    def _update(self, observations: Tensor, taken: Tensor, targets: Tensor) -> float:
        terms = self.online(observations.float())
        values = terms.gather(1, taken).sum(1)
        loss = nn.functional.huber_loss(values, targets, delta=_HUBER_DELTA)
        # Most of 14,400 actions are never tried in a given state, and the argmax would seek out their errors.
        soft_best = sum((factor / _SOFTNESS).logsumexp(1) for factor in terms.split(_FACTORS, 1)) * _SOFTNESS
        self.optimiser.zero_grad()
        (loss + self.settings.caution * (soft_best - values).mean()).backward()
        if nn.utils.clip_grad_norm_(self._weights, 5.0, foreach=True).isfinite():
            self.optimiser.step()
            return loss.item()
        raise FloatingPointError("the gradient is not finite")

    @one_torch_thread()
    @torch.no_grad()
    def require_finite(self) -> None:
        """A step can leave weights that overflow only when they are used. They must not replace good ones."""
        probe = torch.ones(1, OBSERVATION_SIZE, device=self.device)
        if not all(network(probe).isfinite().all() for network in (self.online, self.average)):
            raise FloatingPointError("the values are not finite")

    def tensors(self) -> dict[str, Tensor]:
        """All that has been learnt, by name."""
        tensors = self._networks().state_dict() | {"rounds": torch.tensor(self.rounds)}
        for index, moments in self.optimiser.state_dict()["state"].items():
            tensors |= {f"adam.{index}.{name}": tensor for name, tensor in moments.items()}
        return tensors

    def restore(self, tensors: Mapping[str, Tensor]) -> None:
        networks = self._networks()
        optimiser = self.optimiser.state_dict()
        networks.load_state_dict({name: tensors[name] for name in networks.state_dict()})
        for key, tensor in tensors.items():
            if key.startswith("adam."):
                _, index, name = key.split(".")
                optimiser["state"].setdefault(int(index), {})[name] = tensor
        self.optimiser.load_state_dict(optimiser)
        self.rounds = int(tensors["rounds"])

    def _networks(self) -> nn.Module:
        return nn.ModuleDict({"online": self.online, "target": self.target, "average": self.average})


@torch.no_grad()
def _move(follower: nn.Module, leader: nn.Module, rate: float) -> None:
    for behind, ahead in zip(follower.parameters(), leader.parameters(), strict=True):
        behind.lerp_(ahead, rate)


def _device(name: str) -> torch.device:
    if name == "cuda" and not torch.cuda.is_available():
        raise InputError("PyTorch finds no CUDA device; use cpu or auto", field="training.device")
    return torch.device("cuda" if name != "cpu" and torch.cuda.is_available() else "cpu")
