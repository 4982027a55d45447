"""The regret of one frame: Q(s, π(s)) − Q(s, π(ŝ)), for a true state s and a sensed one ŝ.

A state is an array of Body of the other road users. One that is in both states has the same id in both.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from duecare.actions import space
from duecare.actions.goals import longitudinal_profile
from duecare.actions.mask import Mask, expand, fill_mask
from duecare.actions.profiles import Profile, state_at
from duecare.actions.scene import Scene, choose_cars, complete_scene, slot_of
from duecare.core.errors import InputError
from duecare.core.jit.kernel import kernel, opaque
from duecare.core.jit.records import Array
from duecare.envs.settings import SimSettings
from duecare.envs.sim.observation import OBSERVATION_SIZE, observe
from duecare.models.baselines import Idm, Random
from duecare.models.loading import load_policy
from duecare.models.planner import Planner
from duecare.rss.response import NOBODY, Danger, begin_danger, open_box, respond
from duecare.rss.situation import Body, dangerous

QFunction = Callable[[Array[Scene], Array[Mask]], np.ndarray]  # (n, 14400), -inf where masked
_REMEMBERED = 256  # states, of 115 kB each


class View(NamedTuple):
    scene: Scene
    q: np.ndarray  # of space.SHAPE


class Regret(NamedTuple):
    value: float  # infinite if the action is masked in truth
    names_ghost: bool


def load_q(policy: str) -> QFunction:
    loaded = load_policy(policy, SimSettings())
    if isinstance(loaded, Idm | Random):
        raise InputError(
            f"PAC needs a Q-function, which '{policy}' has not; give planner or a training run", field="policy"
        )
    if isinstance(loaded, Planner):
        return loaded.scores

    from duecare.models.qnet.factors import all_values

    def learned(scenes: Array[Scene], masks: Array[Mask]) -> np.ndarray:
        observations = np.empty((len(scenes), OBSERVATION_SIZE), np.float32)
        for row, scene in zip(observations, scenes, strict=True):
            observe(row, scene)
        values = all_values(loaded.terms(observations)).reshape(len(scenes), -1)  # type: ignore[attr-defined]
        if not np.isfinite(values).all():
            raise InputError("the network gives values that are not finite", file=policy)
        return np.where(expand(masks), values, -np.inf)

    return learned


def remembering(q: QFunction) -> QFunction:
    """`q`, worked out once for each of the last few hundred states. Its answers must not be changed."""
    known: dict[bytes, np.ndarray] = {}

    def recall(scenes: Array[Scene], masks: Array[Mask]) -> np.ndarray:
        state = scenes.tobytes() + masks.tobytes()
        values = known.pop(state, None)
        known[state] = values = q(scenes, masks) if values is None else values
        if len(known) > _REMEMBERED:
            del known[next(iter(known))]
        return values

    return recall


def view(q: QFunction, road: Array[Scene], others: Array[Body], named: int = NOBODY) -> View:
    """`road` is an array of one Scene, with the ego and the road filled in."""
    scenes = Scene.zeros(1)
    opaque(scenes)[:] = opaque(road)  # with its padding, so that like states have like bytes
    masks = Mask.zeros(1)
    _complete(scenes[0], others, named, masks[0], Danger.blank(), Profile.blank())
    return View(scenes[0], q(scenes, masks).reshape(space.SHAPE))


def regret(q: QFunction, road: Array[Scene], truth: Array[Body], sensed: Array[Body]) -> Regret:
    """An action that names a ghost, or a car that cannot be named in truth, stands for the true action most like it."""
    seen = view(q, road, sensed)
    lateral, goal, mixing, level = space.split(int(seen.q.argmax()))
    slot, rest = divmod(goal, space.GOALS_PER_CAR)
    car = int(seen.scene["cars"][slot]["id"]) if goal < space.FIRST_SPEED else NOBODY
    real = view(q, road, truth)
    if car == NOBODY and goal != space.FIRST_SPEED:
        return _regret_of_speed_goal(q, road, truth, seen, real)
    is_real = car in truth["id"][truth["direction"] > 0]
    if is_real:
        if slot_of(real.scene, car) == NOBODY:
            real = view(q, road, truth, named=car)
        goal = slot_of(real.scene, car) * space.GOALS_PER_CAR + rest
    elif car != NOBODY:
        lane = lateral // space.LANE_POSITIONS
        wait = space.LONGITUDINAL_WAITS[mixing]
        goal = _most_alike(seen.scene, goal, real.scene, lane, level, wait, Profile.zeros(2))
    return Regret(float(real.q.max() - real.q[lateral, goal, mixing, level]), car != NOBODY and not is_real)


def _regret_of_speed_goal(q: QFunction, road: Array[Scene], truth: Array[Body], seen: View, real: View) -> Regret:
    """A speed goal keeps its distance from the cars ahead, so it names them too. It must not borrow the true ones."""
    lateral, goal, mixing, level = action = space.split(int(seen.q.argmax()))
    lane = lateral // space.LANE_POSITIONS
    best = real.q.max()
    value = real.q[action]
    leaders = _leaders(seen.scene, lane)
    if leaders == _leaders(real.scene, lane):
        return Regret(float(best - value), False)
    if not set(leaders) <= {NOBODY, *truth["id"]}:
        wait = space.LONGITUDINAL_WAITS[mixing]
        goal = _most_alike(seen.scene, goal, real.scene, lane, level, wait, Profile.zeros(2))
        return Regret(float(best - real.q[lateral, goal, mixing, level]), True)
    scenes = Scene.zeros(1)
    scenes[0] = view(q, road, truth, named=leaders[0]).scene
    masks = Mask.zeros(1)
    scenes["leaders"][0, lane], scenes["path_leader"] = (slot_of(scenes[0], leader) for leader in leaders)
    fill_mask(masks[0], scenes[0], True, Profile.blank())
    return Regret(float(best - min(value, q(scenes, masks).reshape(space.SHAPE)[action])), False)


def _leaders(scene: Scene, lane: int) -> list[int]:
    """The ids of the next car in that lane and of the next straight ahead."""
    slots = (scene["leaders"][lane], scene["path_leader"])
    return [NOBODY if slot == NOBODY else int(scene["cars"][slot]["id"]) for slot in slots]


def sensitivity(q: QFunction, road: Array[Scene], truth: Array[Body], moved: Array[Body]) -> tuple[float, float]:
    """The largest change in an allowed action's Q when the relevant cars are `moved`, and their largest error.

    The two arrays list the same road users, at their true and their measured positions.
    """
    real = view(q, road, truth)
    relevant = np.isin(truth["id"], real.scene["cars"]["id"][: real.scene["count"]])
    truth = truth[relevant]
    moved = moved[relevant]
    seen = view(q, road, moved)
    goals = np.arange(space.LONGITUDINALS)
    for slot in range(real.scene["count"]):
        other_slot = slot_of(seen.scene, real.scene["cars"][slot]["id"])
        goals[slot * space.GOALS_PER_CAR :][: space.GOALS_PER_CAR] += (other_slot - slot) * space.GOALS_PER_CAR
    other = seen.q[:, goals]
    both = np.isfinite(real.q) & np.isfinite(other)
    lateral = np.abs(moved["d"] - truth["d"]) / road["lane_width"]
    longitudinal = np.abs(moved["s"] - truth["s"]) / np.maximum(np.abs(truth["s"]), 1)
    return float(np.abs(real.q[both] - other[both]).max(initial=0)), float(
        np.maximum(lateral, longitudinal).max(initial=0)
    )


@kernel
def _complete(scene: Scene, others: Array[Body], named: int, mask: Mask, danger: Danger, profile: Profile) -> None:
    """A frame is judged by itself, so each danger counts as first seen and its response as due."""
    open_box(scene.box, scene.ego.rss)
    for other in others:
        if dangerous(scene.ego, other):
            begin_danger(danger, scene.ego, other)
            respond(scene.box, danger.a, scene.ego, other.id)
    choose_cars(scene, others, named)
    complete_scene(scene, others)
    fill_mask(mask, scene, True, profile)


@kernel
def _most_alike(
    seen: Scene, goal: int, real: Scene, lane: int, level: int, wait: float, profiles: Array[Profile]
) -> int:
    """The true state's goal whose speed is closest to that of the sensed state's `goal` over the next seconds."""
    longitudinal_profile(profiles[0], seen, goal, lane, level, wait)
    best = space.FIRST_SPEED
    least = math.inf
    for candidate in range(space.SLOW_FOR_SIGN):
        slot = candidate // space.GOALS_PER_CAR
        if candidate >= space.FIRST_SPEED or (slot < real.count and real.cars[slot].direction > 0):
            longitudinal_profile(profiles[1], real, candidate, lane, level, wait)
            apart = 0.0
            for time in (1.0, 2.0, 4.0, 8.0):
                apart += abs(state_at(profiles[0], time)[1] - state_at(profiles[1], time)[1]) / time
            if apart < least:
                best = candidate
                least = apart
    return best
