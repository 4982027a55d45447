"""Geometric actions for the very same network and learner.

Ten of the network's lateral outputs stand for the lateral accelerations, and its ten speed outputs for the longitudinal
ones. All else is masked, which leaves 100 actions.
"""

import numpy as np

from duecare.actions import space
from duecare.actions.mask import Mask
from duecare.actions.scene import Scene
from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.envs.sim.geometric import CHOICES, code_of, lateral_accel, longitudinal_accel
from duecare.experiments.runs import Worlds
from duecare.models.qnet.base import FactorNetwork
from duecare.models.qnet.policy import QPolicy
from duecare.rss.response import within_lengthways, within_sideways

FIRST_LATERAL = 4  # which puts no lateral acceleration on the output for the centre of the own lane
_ROUNDING = 1e-6


class GeometricWorlds(Worlds):
    def reset(self, world: int, seed: int) -> None:
        super().reset(world, seed)
        self.masks[world : world + 1] = geometric_masks(self.scenes[world : world + 1])

    def step(self, actions: np.ndarray, ticks: int) -> np.ndarray:
        rewards = super().step(_codes(actions), ticks)
        self.masks[:] = geometric_masks(self.scenes)
        return rewards


class GeometricPolicy:
    def __init__(self, network: FactorNetwork) -> None:
        self._values = QPolicy(network)

    def act(self, scenes: Array[Scene], masks: Array[Mask], observations: np.ndarray) -> np.ndarray:
        return _codes(self._values.best_actions(observations, geometric_masks(scenes)))


def geometric_masks(scenes: Array[Scene]) -> Array[Mask]:
    """Allows the accelerations that keep to each scene's box."""
    masks = Mask.zeros(len(scenes))
    _fill(masks, scenes)
    return masks


@kernel
def _fill(masks: Array[Mask], scenes: Array[Scene]) -> None:
    for row in range(len(scenes)):
        mask = masks[row]
        ego = scenes[row].ego
        box = scenes[row].box
        for index in range(CHOICES):
            if within_sideways(box, ego.lat_speed, lateral_accel(ego.rss, index), TICK, _ROUNDING):
                mask.lateral[0, FIRST_LATERAL + index] = 1
            if within_lengthways(box, ego.speed, longitudinal_accel(ego.rss, index), TICK, _ROUNDING):
                for lane in range(space.LANES):
                    mask.longitudinal[lane, space.FIRST_SPEED + index] = 1


def _codes(actions: np.ndarray) -> np.ndarray:
    """Clipped, since a world whose episode is over is handed action 0."""
    lateral, goal, _, _ = np.unravel_index(actions, space.SHAPE)
    return code_of(np.maximum(lateral - FIRST_LATERAL, 0), np.maximum(goal - space.FIRST_SPEED, 0))
