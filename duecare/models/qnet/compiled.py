"""Driving by a network that has finished learning. For one car, torch's overhead would be most of a decision's time."""

import numpy as np
from torch import nn

from duecare.actions.mask import Mask
from duecare.actions.scene import Scene
from duecare.actions.space import (
    CARS,
    FIRST_SPEED,
    LANE_STEPS,
    LANES,
    LATERALS,
    LEVELS,
    LONGITUDINALS,
    MIXINGS,
    POSITIONS,
)
from duecare.core.jit.kernel import allocating_kernel, kernel
from duecare.core.jit.records import Array
from duecare.envs.sim.observation import CAR_FEATURES, EGO_FEATURES, HELD_SCALE
from duecare.models.qnet import factors
from duecare.models.qnet.base import AIM, HELD_GOAL, HELD_LEVEL, LANE_OFFSET, LENGTHWAYS, FactorNetwork
from duecare.models.qnet.factors import FIRST_GOAL, FIRST_LEVEL, FIRST_MIXING, TERMS
from duecare.models.qnet.network import QNetwork
from duecare.models.qnet.policy import QPolicy

_EGO, _CAR = len(EGO_FEATURES), len(CAR_FEATURES)
_TARGETS = np.add.outer(LANE_STEPS, POSITIONS).ravel()
_EPSILON = 1e-5  # LayerNorm's


def driving_policy(network: FactorNetwork) -> QPolicy:
    """The quickest policy that drives by `network`, whose weights must no longer change."""
    return CompiledPolicy(network) if isinstance(network, QNetwork) else QPolicy(network)


class CompiledPolicy(QPolicy):
    """QNetwork's `preferences` as a kernel for a single observation. A batch goes through torch."""

    def __init__(self, network: QNetwork) -> None:
        super().__init__(network)
        first, first_norm, _, second, second_norm, _ = network.trunk
        layers = [network.car_input, network.ego_to_car, network.car_embedding, first, first_norm, second, second_norm]
        layers += [network.head, network.scene_to_car, network.car_head, network.keep_aim]
        self._layers = tuple(map(_as_rows, layers))

    def act(self, scenes: Array[Scene], masks: Array[Mask], observations: np.ndarray) -> np.ndarray:
        if len(observations) != 1:
            return super().act(scenes, masks, observations)
        return factors.best_actions(self.preferences(observations[0])[None], masks)

    def preferences(self, observation: np.ndarray) -> np.ndarray:
        settings = self.network.settings
        observation = observation.astype(np.float32)
        terms = _preferences(observation, self._layers, settings.rank, settings.steadiness)
        return terms if settings.stand_ins else terms - self._run(self.network.handicap, observation[None])[0]


def _as_rows(layer: nn.Module) -> np.ndarray:
    """A row of weights for each input, and then the bias."""
    weights = {name: weight.numpy(force=True) for name, weight in layer.named_parameters()}
    bias = weights.get("bias", np.zeros(len(weights["weight"])))
    return np.ascontiguousarray(np.vstack([weights["weight"].T, bias]), np.float32)


@allocating_kernel
def _preferences(observation: np.ndarray, layers: tuple[np.ndarray, ...], rank: int, steadiness: float) -> np.ndarray:
    car_input, ego_to_car, car_embedding, first, first_norm, second, second_norm = layers[:7]
    head, scene_to_car, car_head, keep_aim = layers[7:]
    from_ego = _linear(ego_to_car, observation[:_EGO])
    width = len(from_ego)
    embedded = np.empty((CARS, width), np.float32)
    pooled = np.zeros(_EGO + width, np.float32)
    for feature in range(_EGO):
        pooled[feature] = observation[feature]
    for car in range(CARS):
        features = observation[_EGO + car * _CAR : _EGO + (car + 1) * _CAR]
        own = _linear(car_embedding, _rectified_sum(_linear(car_input, features), from_ego))
        for unit in range(width):
            embedded[car, unit] = max(own[unit], 0) * features[0]
            pooled[_EGO + unit] += embedded[car, unit]
    scene = _linear(first, pooled)
    _normalise_and_rectify(first_norm, scene)
    scene = _linear(second, scene)
    _normalise_and_rectify(second_norm, scene)

    heads = _linear(head, scene)  # V, lateral goals, mixing times, levels, the lanes' loadings, plain goals
    first_lane = 1 + LATERALS + MIXINGS + LEVELS
    loadings = heads[first_lane : first_lane + LANES * rank]
    terms = np.empty(TERMS, np.float32)
    from_scene = _linear(scene_to_car, scene)
    for car in range(CARS):
        goals = _linear(car_head, _rectified_sum(embedded[car], from_scene))
        _couple(terms, car * FIRST_SPEED // CARS, goals, loadings)
    _couple(terms, FIRST_SPEED, heads[first_lane + LANES * rank :], loadings)

    aim = observation[AIM] + observation[LANE_OFFSET] / 2
    kept = _linear(keep_aim, scene)[0] + steadiness
    for lateral in range(LATERALS):
        terms[lateral] = heads[1 + lateral] + kept * (abs(aim - _TARGETS[lateral]) < 0.1)
    for goal in range(FIRST_SPEED, LONGITUDINALS):
        if abs(HELD_SCALE * observation[HELD_GOAL] - (goal - FIRST_SPEED + 1)) < 0.5:
            for lane in range(LANES):
                terms[FIRST_GOAL + lane * LONGITUDINALS + goal] += LENGTHWAYS * steadiness
    for mixing in range(MIXINGS):
        terms[FIRST_MIXING + mixing] = heads[1 + LATERALS + mixing]
    for level in range(LEVELS):
        held = abs(HELD_SCALE * observation[HELD_LEVEL] - (level + 1)) < 0.5
        terms[FIRST_LEVEL + level] = heads[1 + LATERALS + MIXINGS + level] + heads[0] + LENGTHWAYS * steadiness * held
    return terms


@allocating_kernel
def _linear(rows: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    outputs = rows[-1].copy()
    for row in range(len(inputs)):
        value = inputs[row]
        for unit in range(len(outputs)):
            outputs[unit] += value * rows[row, unit]
    return outputs


@allocating_kernel
def _rectified_sum(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    outputs = first.copy()
    for unit in range(len(outputs)):
        outputs[unit] = max(first[unit] + second[unit], 0)
    return outputs


@kernel
def _normalise_and_rectify(rows: np.ndarray, values: np.ndarray) -> None:
    mean = 0.0
    for value in values:
        mean += value / len(values)
    variance = _EPSILON
    for value in values:
        variance += (value - mean) ** 2 / len(values)
    scale = variance**-0.5
    for unit in range(len(values)):
        values[unit] = max((values[unit] - mean) * scale * rows[0, unit] + rows[1, unit], 0)


@kernel
def _couple(terms: np.ndarray, first_goal: int, goals: np.ndarray, loadings: np.ndarray) -> None:
    """Each goal comes as its own advantage and then its loadings, which meet those of each lane."""
    rank = len(loadings) // LANES
    for goal in range(len(goals) // (1 + rank)):
        start = goal * (1 + rank)
        for lane in range(LANES):
            value = goals[start]
            for part in range(rank):
                value += loadings[lane * rank + part] * goals[start + 1 + part]
            terms[FIRST_GOAL + lane * LONGITUDINALS + first_goal + goal] = value
