"""Collisions and near ones, and which of them nuPlan's rule puts on the ego."""

import math
from enum import IntEnum
from typing import cast

import numpy as np

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.evaluation.scoring.sightings import LEAST_TTC, Driven, Sighting
from duecare.evaluation.scoring.streets import Streets
from duecare.road.rectangles import Rectangle, corners, overlap
from duecare.road.sweep import REAR_AXLE

STANDING = 0.05  # m/s
_BEHIND = math.radians(150)  # from the ego's heading, seen from its rear axle


class Blow(IntEnum):
    """How two bodies meet."""

    NONE = 0
    EXCUSED = 1  # the ego stands, or is hit from behind
    SIDE = 2
    FRONT = 3  # or on something that stands


def collision_metrics(driven: Driven, streets: Streets) -> tuple[bool, bool]:
    """`no_at_fault` and `ttc`. Whoever has touched the ego counts no more after that."""
    near = driven.near
    egos, seen = cast("Array[Rectangle]", driven.ego), cast("Array[Sighting]", near)
    now, soon = np.zeros((2, len(near)), np.int8)
    _find_blows(egos, np.abs(driven.steps) / TICK, seen, now, soon, Rectangle.zeros(3))
    touched = set()
    in_time = True
    for row in np.flatnonzero(now | soon):
        if (who := near["id"][row]) in touched:
            continue
        tick = near["tick"][row]
        if now[row]:
            touched.add(who)
            if _at_fault(now[row], driven.ego[tick : tick + 1], streets):
                return False, False
        elif in_time:
            in_time = not _at_fault(soon[row], driven.ego[tick : tick + 1], streets)
    return True, in_time


def _at_fault(blow: int, ego: np.ndarray, streets: Streets) -> bool:
    return blow == Blow.FRONT or (blow == Blow.SIDE and not streets.in_one_lane(corners(ego)[0] @ (1, 1j)))


@kernel
def _find_blows(
    egos: Array[Rectangle],
    speeds: np.ndarray,
    near: Array[Sighting],
    now: np.ndarray,
    soon: np.ndarray,
    scratch: Array[Rectangle],
) -> None:
    """For each sighting, how they meet, or else how they first would within LEAST_TTC at constant velocities."""
    for row in range(len(near)):
        seen = near[row]
        speed = speeds[seen.tick]
        if overlap(egos[seen.tick], seen.body):
            now[row] = _blow(egos[seen.tick], speed, seen.body, seen.speed, scratch).value
        elif speed > STANDING and not math.isnan(seen.speed) and not _is_behind(egos[seen.tick], seen.body):
            scratch[1] = egos[seen.tick]
            scratch[2] = seen.body
            ego, other = scratch[1], scratch[2]
            ego_step, other_step = speed * TICK * _facing(ego), seen.speed * TICK * _facing(other)
            for _ in range(int(LEAST_TTC / TICK)):
                _move(ego, ego_step)
                _move(other, other_step)
                if overlap(ego, other):
                    soon[row] = _blow(ego, speed, other, seen.speed, scratch).value
                    break


@kernel
def _blow(ego: Rectangle, speed: float, other: Rectangle, other_speed: float, scratch: Array[Rectangle]) -> Blow:
    if speed <= STANDING:
        return Blow.EXCUSED
    if abs(other_speed) <= STANDING:
        return Blow.FRONT
    if _is_behind(ego, other):
        return Blow.EXCUSED
    scratch[0] = ego
    bumper = scratch[0]
    _move(bumper, ego.length / 2 * _facing(ego))
    bumper.length = 0.0
    return Blow.FRONT if overlap(bumper, other) else Blow.SIDE


@kernel
def _is_behind(ego: Rectangle, other: Rectangle) -> bool:
    seen = complex(other.x - ego.x, other.y - ego.y) * _facing(ego).conjugate() + REAR_AXLE * ego.length
    return abs(math.atan2(seen.imag, seen.real)) > _BEHIND


@kernel
def _facing(body: Rectangle) -> complex:
    return complex(math.cos(body.heading), math.sin(body.heading))


@kernel
def _move(body: Rectangle, step: complex) -> None:
    body.x += step.real
    body.y += step.imag
