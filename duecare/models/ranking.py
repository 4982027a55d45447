"""What a policy thought of the actions that it did not take."""

import numpy as np

from duecare.actions import space
from duecare.actions.mask import Mask, expand
from duecare.actions.scene import Scene
from duecare.core.jit.records import Array
from duecare.models.planner import Planner
from duecare.models.policy import Policy
from duecare.models.qnet import factors

_RUNNERS_UP = 3
_BY_AIM = (space.LANES, space.LANE_POSITIONS, space.LONGITUDINALS, space.MIXINGS * space.LEVELS)
_ACTIONS_BY_AIM = np.arange(space.COUNT).reshape(_BY_AIM).swapaxes(1, 2).reshape(space.LANES * space.LONGITUDINALS, -1)


def action_values(
    policy: Policy, scenes: Array[Scene], masks: Array[Mask], observations: np.ndarray
) -> np.ndarray | None:
    """Q of shape (n, 14400), and -inf where an action is masked. None if the policy has no Q."""
    if isinstance(policy, Planner):
        return policy.scores(scenes, masks)
    if terms := getattr(policy, "terms", None):  # a network; QPolicy's module would import torch
        return np.where(expand(masks), factors.all_values(terms(observations)), -np.inf)
    return None


def runners_up(values: np.ndarray, taken: int) -> list[int]:
    """The best action for each of the next best pairs of lane and longitudinal goal, one in another lane if it can be.

    The plain next best would be `taken` over again, a little sooner or more firmly.
    """
    values = np.where(np.isfinite(values), values, -np.inf)
    best = np.take_along_axis(_ACTIONS_BY_AIM, values[_ACTIONS_BY_AIM].argmax(axis=1)[:, None], axis=1)[:, 0]
    best = best[(values[best] > -np.inf) & np.not_equal(_ACTIONS_BY_AIM, taken).all(axis=1)]
    best = best[np.argsort(-values[best], kind="stable")]
    per_lane = space.COUNT // space.LANES
    elsewhere = np.flatnonzero(best // per_lane != taken // per_lane)
    if len(elsewhere) and elsewhere[0] >= _RUNNERS_UP:
        best[_RUNNERS_UP - 1] = best[elsewhere[0]]
    return best[:_RUNNERS_UP].tolist()
