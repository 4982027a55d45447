"""QPolicy's choice in tensor operations alone, from the flat mask that the environments give."""

import numpy as np
import torch
from torch import Tensor, nn

from duecare.actions import space
from duecare.models.qnet import factors
from duecare.models.qnet.base import FactorNetwork


class Decision(nn.Module):
    goal_terms: Tensor
    manner_terms: Tensor

    def __init__(self, network: FactorNetwork) -> None:
        super().__init__()
        self.network = network
        # Two of an action's terms depend only on its goals, and two only on its manner: mixing time and level.
        terms = factors.terms_of(np.arange(space.COUNT)).reshape(-1, space.MIXINGS * space.LEVELS, 4)
        self.register_buffer("goal_terms", torch.tensor(terms[:, 0, :2].T.copy()))
        self.register_buffer("manner_terms", torch.tensor(terms[0, :, 2:].T.copy()))

    def forward(self, observation: Tensor, action_mask: Tensor) -> tuple[Tensor, Tensor]:
        """The action and its Q for each row: -1 and NaN where the mask allows nothing."""
        terms = self.network(observation)
        preferences = terms + self.network.held_bonus(observation) - self.network.handicap(observation)
        preferences = preferences.double()  # as QPolicy adds them up
        goals, manners = self._halves(
            torch.where(preferences.isfinite(), preferences, preferences.new_tensor(factors.WORST))
        )
        scores = (goals[:, :, None] + manners[:, None]).flatten(1)
        allowed = action_mask.bool()
        action = torch.where(allowed, scores, -torch.inf).argmax(1, keepdim=True)

        goals, manners = self._halves(terms)
        value = goals.gather(1, action // manners.shape[1]) + manners.gather(1, action % manners.shape[1])
        found = allowed.gather(1, action)
        return torch.where(found, action, -1)[:, 0], torch.where(found, value, torch.nan)[:, 0]

    def _halves(self, terms: Tensor) -> tuple[Tensor, Tensor]:
        goals, manners = (
            terms.index_select(1, pair[0]) + terms.index_select(1, pair[1])
            for pair in (self.goal_terms, self.manner_terms)
        )
        return goals, manners
