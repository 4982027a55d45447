"""What every Q-network shares, ours or a user's: it gives Q by factor, and favours the goal in hand when it drives."""

import torch
from torch import Tensor, nn

from duecare.actions import space
from duecare.actions.space import LANES, LATERALS, LEVELS, LONGITUDINALS, MIXINGS
from duecare.envs.sim.observation import HELD_SCALE
from duecare.models.qnet.settings import NetworkSettings
from duecare.models.qnet.stand_ins import HANDICAP, stand_ins
from duecare.models.qnet.steadiness import AIM, HELD_GOAL, HELD_LEVEL, LANE_OFFSET, LENGTHWAYS

PLAIN_GOALS = LONGITUDINALS - space.FIRST_SPEED  # those that name no car


class FactorNetwork(nn.Module):
    """`forward` takes (n, OBSERVATION_SIZE) to the terms of duecare.models.qnet.factors, (n, TERMS)."""

    targets: Tensor
    run_id: str | None = None  # of the MLflow run that trained it, once it is loaded

    def __init__(self, settings: NetworkSettings) -> None:
        super().__init__()
        self.settings = settings
        targets = [step + position for step in space.LANE_STEPS for position in space.POSITIONS]
        self.register_buffer("targets", torch.tensor(targets), persistent=False)

    def preferences(self, observations: Tensor) -> Tensor:
        """The terms to drive by. Deciding ten times a second, a near tie would otherwise make the car dither."""
        return self(observations) + self.held_bonus(observations) - self.handicap(observations)

    def choices(self, observations: Tensor) -> Tensor:
        """The terms to choose by while learning."""
        return self(observations) - self.handicap(observations)

    def handicap(self, observations: Tensor) -> Tensor:
        """What keeps it from choosing a stand-in, if its settings forbid them, while any other goal is allowed."""
        if self.settings.stand_ins:
            return torch.zeros_like(observations[:, :1])
        goals = HANDICAP * stand_ins(observations, torch).repeat(1, LANES)
        return nn.functional.pad(goals, (LATERALS, MIXINGS + LEVELS))

    def held_bonus(self, observations: Tensor) -> Tensor:
        """What `preferences` adds to the terms of the goals and the level that the ego already has."""
        goal = _is_held(observations[:, HELD_GOAL], PLAIN_GOALS)
        goals = nn.functional.pad(goal, (space.FIRST_SPEED, 0)).repeat(1, LANES)
        level = nn.functional.pad(_is_held(observations[:, HELD_LEVEL], LEVELS), (MIXINGS, 0))
        held = torch.cat([self._present_aim(observations), LENGTHWAYS * goals, LENGTHWAYS * level], 1)
        return self.settings.steadiness * held

    def _present_aim(self, observations: Tensor) -> Tensor:
        """1 for the lateral goal that the ego is already heading for, of shape (n, 16)."""
        aim = observations[:, AIM] + observations[:, LANE_OFFSET] / 2
        return ((aim[:, None] - self.targets).abs() < 0.1).float()


def _is_held(feature: Tensor, choices: int) -> Tensor:
    counts = torch.arange(1, choices + 1, device=feature.device)
    return ((HELD_SCALE * feature[:, None] - counts).abs() < 0.5).float()
