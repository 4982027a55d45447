"""Q(s, a) = V(s) + an advantage per factor + a low-rank term that couples lane with longitudinal goal."""

import torch
from torch import Tensor, nn

from duecare.actions import space
from duecare.actions.space import CARS, GOALS_PER_CAR, LANES, LATERALS, LEVELS, LONGITUDINALS, MIXINGS
from duecare.envs.sim.observation import CAR_FEATURES, EGO_FEATURES, HELD_SCALE
from duecare.models.qnet.settings import NetworkSettings

_PLAIN_GOALS = LONGITUDINALS - space.FIRST_SPEED  # those that name no car
_AIM, _LANE_OFFSET, _HELD_GOAL, _HELD_LEVEL = map(EGO_FEATURES.index, ("aim", "lane_offset", "held_goal", "held_level"))
_LENGTHWAYS = 0.5  # the share of the steadiness that the longitudinal goal and the level each get


class QNetwork(nn.Module):
    """Every car goes through the same layers and gives the values of its own goals, so their order does not matter."""

    targets: Tensor

    def __init__(self, settings: NetworkSettings) -> None:
        super().__init__()
        self.settings = settings
        width = settings.width
        car_width = settings.car_width
        per_goal = 1 + settings.rank
        self.car_input = nn.Linear(len(CAR_FEATURES), car_width)
        self.ego_to_car = nn.Linear(len(EGO_FEATURES), car_width, bias=False)
        self.car_embedding = nn.Linear(car_width, car_width)
        self.trunk = nn.Sequential(
            nn.Linear(len(EGO_FEATURES) + car_width, width),
            nn.LayerNorm(width),
            nn.ReLU(),
            nn.Linear(width, width),
            nn.LayerNorm(width),
            nn.ReLU(),
        )
        self._parts = [1, LATERALS, MIXINGS, LEVELS, LANES * settings.rank, _PLAIN_GOALS * per_goal]
        self.head = nn.Linear(width, sum(self._parts))
        self.scene_to_car = nn.Linear(width, car_width)
        self.car_head = nn.Linear(car_width, GOALS_PER_CAR * per_goal)
        self.keep_aim = nn.Linear(width, 1)
        targets = [step + position for step in space.LANE_STEPS for position in space.POSITIONS]
        self.register_buffer("targets", torch.tensor(targets), persistent=False)
        with torch.no_grad():  # advantages start small beside the rewards that they must tell apart
            for layer in (self.head, self.car_head, self.keep_aim):
                layer.weight *= 0.1
                layer.bias.zero_()

    def forward(self, observations: Tensor) -> Tensor:
        """(n, OBSERVATION_SIZE) to the terms of duecare.models.qfactors, (n, TERMS). V is folded into the levels'."""
        count = len(observations)
        rank = self.settings.rank
        ego = observations[:, : len(EGO_FEATURES)]
        cars = observations[:, len(EGO_FEATURES) :].reshape(count, CARS, len(CAR_FEATURES))
        present = cars[:, :, :1]
        embedded = self.car_embedding((self.car_input(cars) + self.ego_to_car(ego)[:, None]).relu()).relu() * present
        scene = self.trunk(torch.cat([ego, embedded.sum(1)], 1))

        value, lateral, mixing, level, lanes, plain_goals = self.head(scene).split(self._parts, 1)
        car_goals = self.car_head((embedded + self.scene_to_car(scene)[:, None]).relu())
        goals = torch.cat([car_goals.flatten(1), plain_goals], 1).view(count, LONGITUDINALS, 1 + rank)
        lanes = nn.functional.pad(lanes.view(count, LANES, rank), (1, 0), value=1.0)  # 1 × a goal's own advantage
        lane_goals = lanes @ goals.transpose(1, 2)
        lateral = lateral + self.keep_aim(scene) * self._present_aim(observations)
        return torch.cat([lateral, lane_goals.flatten(1), mixing, level + value], 1)

    def preferences(self, observations: Tensor) -> Tensor:
        """The terms to drive by. Deciding ten times a second, a near tie would otherwise make the car dither."""
        return self(observations) + self.held_bonus(observations)

    def held_bonus(self, observations: Tensor) -> Tensor:
        """What `preferences` adds to the terms of the goals and the level that the ego already has."""
        goal = _is_held(observations[:, _HELD_GOAL], _PLAIN_GOALS)
        goals = nn.functional.pad(goal, (space.FIRST_SPEED, 0)).repeat(1, LANES)
        level = nn.functional.pad(_is_held(observations[:, _HELD_LEVEL], LEVELS), (MIXINGS, 0))
        held = torch.cat([self._present_aim(observations), _LENGTHWAYS * goals, _LENGTHWAYS * level], 1)
        return self.settings.steadiness * held

    def _present_aim(self, observations: Tensor) -> Tensor:
        """1 for the lateral goal that the ego is already heading for, of shape (n, 16)."""
        aim = observations[:, _AIM] + observations[:, _LANE_OFFSET] / 2
        return ((aim[:, None] - self.targets).abs() < 0.1).float()


def _is_held(feature: Tensor, choices: int) -> Tensor:
    counts = torch.arange(1, choices + 1, device=feature.device)
    return ((HELD_SCALE * feature[:, None] - counts).abs() < 0.5).float()
