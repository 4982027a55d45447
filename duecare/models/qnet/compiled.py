"""Driving by a network that has finished learning. Torch takes seconds to import, so this does without."""

from collections.abc import Mapping

import numpy as np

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
from duecare.models.qnet.factors import FIRST_GOAL, FIRST_LEVEL, FIRST_MIXING, TERMS
from duecare.models.qnet.settings import NetworkSettings
from duecare.models.qnet.stand_ins import HANDICAP, stand_ins
from duecare.models.qnet.steadiness import AIM, HELD_GOAL, HELD_LEVEL, LANE_OFFSET, LENGTHWAYS

_EGO, _CAR = len(EGO_FEATURES), len(CAR_FEATURES)
_TARGETS = np.add.outer(LANE_STEPS, POSITIONS).ravel()
_EPSILON = 1e-5  # LayerNorm's
_LAYERS = (
    *("car_input", "ego_to_car", "car_embedding", "trunk.0", "trunk.1", "trunk.3", "trunk.4"),
    *("head", "scene_to_car", "car_head", "keep_aim"),
)


class CompiledPolicy:
    """QPolicy for a QNetwork, as a kernel. `weights` has the names of its state dict."""

    def __init__(self, settings: NetworkSettings, weights: Mapping[str, np.ndarray]) -> None:
        self._settings = settings
        self._layers = tuple(_as_rows(weights, layer) for layer in _LAYERS)

    def act(self, scenes: Array[Scene], masks: Array[Mask], observations: np.ndarray) -> np.ndarray:
        return factors.best_actions(self.preferences(observations), masks)

    def terms(self, observations: np.ndarray) -> np.ndarray:
        """Q by factor, for the functions of duecare.models.qnet.factors."""
        return self._forward(observations, 0.0)

    def preferences(self, observations: np.ndarray) -> np.ndarray:
        """The terms to drive by."""
        terms = self._forward(observations, self._settings.steadiness)
        if not self._settings.stand_ins:
            terms[:, FIRST_GOAL:FIRST_MIXING] -= HANDICAP * np.tile(stand_ins(observations, np), LANES)
        return terms

    def _forward(self, observations: np.ndarray, steadiness: float) -> np.ndarray:
        terms = np.empty((len(observations), TERMS), np.float32)
        for row, observation in enumerate(np.array(observations, np.float32, order="C")):
            terms[row] = _preferences(observation, self._layers, self._settings.rank, steadiness)
        return terms


def _as_rows(weights: Mapping[str, np.ndarray], layer: str) -> np.ndarray:
    """A row of weights for each input, and then the bias."""
    weight = weights[f"{layer}.weight"]
    bias = weights.get(f"{layer}.bias", np.zeros(len(weight)))
    return np.ascontiguousarray(np.vstack([weight.T, bias]), np.float32)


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
