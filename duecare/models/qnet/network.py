"""Q(s, a) = V(s) + an advantage per factor + a low-rank term that couples lane with longitudinal goal."""

import torch
from torch import Tensor, nn

from duecare.actions.space import CARS, GOALS_PER_CAR, LANES, LATERALS, LEVELS, LONGITUDINALS, MIXINGS
from duecare.envs.sim.observation import CAR_FEATURES, EGO_FEATURES
from duecare.models.qnet.base import PLAIN_GOALS, FactorNetwork
from duecare.models.qnet.settings import NetworkSettings


class QNetwork(FactorNetwork):
    """Every car goes through the same layers and gives the values of its own goals, so their order does not matter."""

    def __init__(self, settings: NetworkSettings) -> None:
        super().__init__(settings)
        width = settings.width
        car_width = settings.car_width
        per_goal = 1 + settings.rank
        self.car_input = nn.Linear(len(CAR_FEATURES), car_width)
        self.ego_to_car = nn.Linear(len(EGO_FEATURES), car_width, bias=False)
        self.car_embedding = nn.Linear(car_width, car_width)
        self.trunk = nn.Sequential(
            nn.Linear(len(EGO_FEATURES) + car_width, width),
            nn.LayerNorm(width),
            nn.ReLU(inplace=True),
            nn.Linear(width, width),
            nn.LayerNorm(width),
            nn.ReLU(inplace=True),
        )
        self._parts = [1, LATERALS, MIXINGS, LEVELS, LANES * settings.rank, PLAIN_GOALS * per_goal]
        self.head = nn.Linear(width, sum(self._parts))
        self.scene_to_car = nn.Linear(width, car_width)
        self.car_head = nn.Linear(car_width, GOALS_PER_CAR * per_goal)
        self.keep_aim = nn.Linear(width, 1)
        with torch.no_grad():  # advantages start small beside the rewards that they must tell apart
            for layer in (self.head, self.car_head, self.keep_aim):
                layer.weight *= 0.1
                layer.bias.zero_()

    def forward(self, observations: Tensor) -> Tensor:
        """V is folded into the terms of the levels."""
        count = len(observations)
        rank = self.settings.rank
        ego = observations[:, : len(EGO_FEATURES)]
        cars = observations[:, len(EGO_FEATURES) :].reshape(count, CARS, len(CAR_FEATURES))
        present = cars[:, :, :1]
        embedded = (
            self.car_embedding(self.car_input(cars).add_(self.ego_to_car(ego)[:, None]).relu_()).relu_() * present
        )
        scene = self.trunk(torch.cat([ego, embedded.sum(1)], 1))

        value, lateral, mixing, level, lanes, plain_goals = self.head(scene).split(self._parts, 1)
        car_goals = self.car_head((embedded + self.scene_to_car(scene)[:, None]).relu_())
        goals = torch.cat([car_goals.flatten(1), plain_goals], 1).view(count, LONGITUDINALS, 1 + rank)
        lanes = nn.functional.pad(lanes.view(count, LANES, rank), (1, 0), value=1.0)  # 1 × a goal's own advantage
        lane_goals = lanes @ goals.transpose(1, 2)
        lateral = lateral + self.keep_aim(scene) * self._present_aim(observations)
        return torch.cat([lateral, lane_goals.flatten(1), mixing, level + value], 1)
