"""The `info` of the Gymnasium environments. `reset` and `step` give the same keys."""

import math
import numbers
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from duecare.actions.mask import expand
from duecare.core.errors import InputError
from duecare.envs.action_forms import ActionForm
from duecare.envs.sim.reward import REWARD_TERMS
from duecare.envs.sim.simulator import Simulator

Info: TypeAlias = dict[str, Any]
RewardFunction: TypeAlias = Callable[[dict[str, float], Info], float]


def running_totals(simulator: Simulator) -> dict[str, np.ndarray]:
    """An episode keeps running totals, so a step's info is the change in them."""
    return {name: simulator.episodes[name].copy() for name in ("rewards", "replaced", "interventions")}


def batch_info(simulator: Simulator, form: ActionForm, before: dict[str, np.ndarray]) -> Info:
    """Each entry has a row per world. `before` holds the `running_totals` from before the step."""
    episodes = simulator.episodes
    info: Info = {name: episodes[name].copy() for name in ("success", "collided", "at_fault")}
    info["action"] = form.actions(episodes["action"])
    info["action"][episodes["decisions"] == 0] = form.no_action
    info["action_replaced"] = episodes["replaced"] > before["replaced"]
    info["shield_ticks"] = episodes["interventions"] - before["interventions"]
    info["speed"] = simulator.scenes["ego"]["speed"].copy()
    info["reward_terms"] = dict(zip(REWARD_TERMS, (episodes["rewards"] - before["rewards"]).T, strict=True))
    info["action_mask"] = expand(simulator.masks)
    return info


def world_info(info: Info, world: int) -> Info:
    """One world's part of a batch's info, with Python's own numbers."""
    return {
        name: world_info(rows, world) if isinstance(rows, dict) else rows.item(world) if rows.ndim == 1 else rows[world]
        for name, rows in info.items()
    }


def flagged(info: Info, present: np.ndarray) -> Info:
    """Gymnasium pairs each entry of a vector info with `_name`, which says which worlds have it."""
    values = {name: flagged(value, present) if isinstance(value, dict) else value for name, value in info.items()}
    return values | {f"_{name}": present for name in info}


def own_reward(function: RewardFunction, info: Info) -> float:
    """What a user's function makes of one world's step."""
    reward: object = function(dict(info["reward_terms"]), info)
    if isinstance(reward, np.ndarray | np.generic) and reward.ndim == 0:
        reward = reward.item()
    if not isinstance(reward, numbers.Real) or not math.isfinite(reward):
        raise InputError(f"the function must return one finite number, got {reward!r}", field="reward")
    return float(reward)
